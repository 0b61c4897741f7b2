import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy.optimize import nnls

from fieldkit.core.unmixing import unmix
from fieldkit.image.endmember_tables import spectra_by_band
from fieldkit.image.reader import open_image
from tests.commands import fieldkit, written
from tests.image.cubes import materials, patches, read, rms, write_cube
from tests.image.rasters import write_image

NM = np.arange(450.0, 950, 10)
SHARES = patches(6, 8)
CUBE = np.tensordot(materials(NM).T, SHARES, 1)
NAMES = ["green", "pale", "Soil"]


def spectra_file(folder, nm=NM, factor=1, heading="wavelength", is_across=False):
    cells = np.c_[nm, materials(nm).T * factor].round(6).astype(str)
    cells = np.vstack([[heading, *NAMES], cells])
    return written(folder / "e.csv", "\n".join(map(",".join, cells.T if is_across else cells)))


def unmixed(image, table, *flags, code=0):
    out = image.with_name("out.tif")
    result = fieldkit(
        "image", "unmix", image, "--endmembers", table, "--out", out, *flags, code=code
    )
    return result.stderr if code else read(out)


@pytest.mark.parametrize("count", [2, 5, 12])
def test_it_agrees_with_least_squares_under_a_heavy_weight(count):
    random = np.random.default_rng(count)
    endmembers, pixels = random.random((count, 15)), random.random((15, 40))
    endmembers[-1] = endmembers[0] if count > 5 else endmembers[-1]
    shares, residual = unmix(pixels, endmembers)
    system = np.vstack([endmembers.T, np.full(count, 1e5)])
    peer = np.array([nnls(system, np.r_[pixel, 1e5])[0] for pixel in pixels.T]).T
    assert endmembers.T @ shares == pytest.approx(endmembers.T @ peer, abs=1e-6)
    assert residual == pytest.approx(np.sqrt(((endmembers.T @ peer - pixels) ** 2).mean(axis=0)))
    assert shares.min() >= 0 and shares.sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize(
    "table",
    [
        {},
        {"is_across": True},
        {"factor": 100},
        {"nm": NM[::-1]},
        {"nm": np.arange(400.0, 1000)},
    ],
    ids=["by band", "across", "percent", "descending", "field spectra"],
)
def test_endmembers_are_read_as_people_keep_them(tmp_path, table):
    image = write_cube(tmp_path / "in.tif", CUBE, NM)
    assert unmixed(image, spectra_file(tmp_path, **table)) == pytest.approx(SHARES, abs=0.02)


def table_with(folder, labels, spectra, heading="band", names=NAMES):
    rows = [[heading, *names], *([x, *y] for x, y in zip(labels, spectra.T, strict=True))]
    return written(folder / "e.csv", "\n".join(",".join(map(str, row)) for row in rows))


@pytest.mark.parametrize("fill", [-999, -9999, -1.23e34, 65535, ""])
def test_a_deleted_channel_is_left_out(tmp_path, fill):
    spectra = materials(NM).astype(object)
    spectra[1, 20:23] = fill
    image, table = write_cube(tmp_path / "in.tif", CUBE, NM), table_with(tmp_path, NM, spectra)
    assert unmixed(image, table) == pytest.approx(SHARES, abs=0.001)


@pytest.mark.parametrize("gap", ["", "NA", "inf", -9999, 1e308])
def test_a_first_endmember_with_a_gap_is_not_taken_for_labels(tmp_path, gap):
    spectra = materials(NM).astype(object)
    spectra[0, 20] = gap
    table = table_with(tmp_path, spectra[0], spectra[1:], NAMES[0], NAMES[1:])
    image = write_cube(tmp_path / "in.tif", CUBE, NM)
    assert unmixed(image, table) == pytest.approx(SHARES, abs=0.001)


@pytest.mark.parametrize(
    ("first", "layers"),
    [("4,5,-9999,20,-9999", 3), ("10,11,12,-9999,20", 3), ("1,,3,,5", 2), ("1,2,,4,5", 2)],
)
def test_a_short_first_column_with_gaps_is_labels_only_if_it_counts_rows(tmp_path, first, layers):
    nm, others = np.array([475.0, 560, 668, 717, 840]), np.array([[9, 20, 9, 30, 40], [30] * 5])
    image = write_cube(tmp_path / "in.tif", np.full((5, 2, 2), 0.2, "float32"), nm)
    table = table_with(tmp_path, first.split(","), others, "a", ("b", "c"))
    with open_image([image]) as opened:
        assert len(spectra_by_band(table, opened, 50)[0]) == layers


def test_row_numbers_with_gaps_are_still_labels(tmp_path):
    table = table_with(tmp_path, [n if n % 3 else "" for n in range(len(NM))], materials(NM), "no")
    image = write_cube(tmp_path / "in.tif", CUBE, NM)
    assert unmixed(image, table) == pytest.approx(SHARES, abs=0.001)


@pytest.mark.parametrize(
    ("heading", "label"),
    [("band", "X{nm}"), ("band", "Band {n} ({nm} nm)"), ("band", "B{n}"), ("x", "{um}")],
)
def test_rows_go_by_their_labels_and_not_by_their_order(tmp_path, heading, label):
    labels = [label.format(n=n, nm=nm, um=nm / 1000) for n, nm in enumerate(NM, 1)]
    table = table_with(tmp_path, labels[::-1], materials(NM)[:, ::-1], heading)
    image = write_cube(tmp_path / "in.tif", CUBE, NM)
    assert unmixed(image, table) == pytest.approx(SHARES, abs=0.001)


@pytest.mark.parametrize("nm", [NM, np.arange(400.0, 1000, 2)])
def test_the_unit_of_the_endmembers_can_be_stated(tmp_path, nm):
    image, table = write_cube(tmp_path / "in.tif", CUBE, NM), spectra_file(tmp_path, nm, 10_000)
    found = unmixed(image, table, "--reflectance-unit", "per-10000")
    assert found == pytest.approx(SHARES, abs=0.02)


def test_abundances_that_a_small_residual_does_not_vouch_for(tmp_path):
    def said(spectra, names, *flags):
        table = table_with(tmp_path, NM, spectra, names=names)
        flags = ("--endmembers", table, "--out", tmp_path / "out.tif", *flags)
        return fieldkit("image", "unmix", write_cube(tmp_path / "in.tif", CUBE, NM), *flags).stderr

    assert "Warning" not in said(materials(NM), NAMES)
    assert "of Soil, again, one is a copy" in said(materials(NM)[[0, 1, 2, 2]], [*NAMES, "again"])
    assert "Check that --scale is right" in said(materials(NM), NAMES, "--scale", "0.5")


def test_an_endmember_without_values_is_named(tmp_path):
    spectra = materials(NM).astype(object)
    spectra[1] = ""
    image, table = write_cube(tmp_path / "in.tif", CUBE, NM), table_with(tmp_path, NM, spectra)
    assert "for pale." in unmixed(image, table, code=1)


def test_shade_is_what_is_missing_from_one_and_a_gap_stays_empty(tmp_path):
    cube, expected = 0.6 * CUBE, 0.6 * SHARES
    cube[3, 0, 0] = expected[:, 0, 0] = np.nan
    image = write_cube(tmp_path / "in.tif", cube, NM)
    found = unmixed(image, spectra_file(tmp_path), "--sum", "at-most-one")
    assert found == pytest.approx(expected, abs=1e-3, nan_ok=True)
    assert rms(read(tmp_path / "out_residual.tif")) < 1e-5


def test_the_pure_crop_leaves_out_the_soil_and_can_be_mapped(tmp_path):
    image, crop = write_cube(tmp_path / "in.tif", CUBE, NM), tmp_path / "crop.tif"
    unmixed(image, spectra_file(tmp_path), "--crop-out", crop)
    cover = np.where(SHARES[2] <= 0.8, 1 - SHARES[2], np.nan)
    expected = (CUBE - materials(NM)[2, :, None, None] * SHARES[2]) / cover
    assert read(crop) == pytest.approx(expected, abs=1e-3, nan_ok=True)
    fieldkit("image", "map", crop, "--out", tmp_path / "map.tif", "--field", "ndvi")
    assert np.nanmin(read(tmp_path / "map.tif")) > 0.5


def test_another_scale_or_number_of_bands_is_refused(tmp_path):
    table = spectra_file(tmp_path)
    counts = write_image(tmp_path / "counts.tif", (CUBE * 10_000).astype("uint16"))
    assert "--scale" in unmixed(counts, table, code=1)
    fewer = write_image(tmp_path / "fewer.tif", CUBE[1:])
    assert "each of its 49 bands" in unmixed(fewer, table, code=1)


def test_jasper(tmp_path, reference_data):
    data, out = reference_data / "images/jasper", tmp_path / "out.tif"
    flags = ("--endmembers", data / "endmembers.csv", "--scale", "1/5000", "--out", out)
    fieldkit("image", "unmix", data / "cube.tif", *flags)
    assert rms(read(out) - read(data / "abundances.tif")) == pytest.approx(0.0851, abs=0.0002)


def test_a_stores_canopies_and_sound_soil_are_endmembers(db, tmp_path):
    nm = np.arange(400.0, 1000, 2)
    rows = [["plot", *nm], *([plot, *x] for plot, x in zip("ABC", materials(nm), strict=True))]
    rows.append(["weeds", *1.1 * materials(nm)[0]])
    table = written(tmp_path / "field.csv", "\n".join(",".join(map(str, row)) for row in rows))
    fieldkit("import", table, "--db", db, "--scale", "canopy")
    with closing(sqlite3.connect(db)) as store, store:  # Only the logger records soil.
        triggers = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'readings'"
        for (name,) in store.execute(triggers).fetchall():
            store.execute(f"DROP TRIGGER {name}")
        store.execute("UPDATE readings SET target = 'soil' WHERE plot IN ('C', 'weeds')")
        store.execute(
            "INSERT INTO flags (id, reading_id, code, message) "
            "SELECT 'f', id, 'not_soil', '' FROM readings WHERE plot = 'weeds'"
        )
    image, out = write_cube(tmp_path / "in.tif", CUBE, NM), tmp_path / "out.tif"
    fieldkit("image", "unmix", image, "--db", db, "--out", out)
    assert read(out) == pytest.approx(SHARES, abs=0.02)
