"""Green cover, on drawn scenes whose cover is known by construction, and on real photographs."""

import csv
import io
import json
import math
import struct
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image

from fieldkit.cli.cover import cover
from fieldkit.errors import FieldkitError
from fieldkit.image.cover import Circle, cover_of

SOIL, LEAF = (135, 110, 85), (70, 125, 50)


def scene(box=(0, 0, 100, 300), size=(400, 300), ground=SOIL, plant=LEAF):
    image = Image.new("RGB", size, ground)
    image.paste(plant, box)
    noise = np.random.default_rng(0).normal(0, 4, (size[1], size[0], 1))
    return Image.fromarray((np.asarray(image) + noise).clip(0, 255).astype(np.uint8))


def saved(image, form="JPEG", **options):
    image.save(out := io.BytesIO(), form, **options)
    return out.getvalue()


def tags(orientation=1, film_mm=None):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    if film_mm:
        exif[ExifTags.IFD.Exif] = {ExifTags.Base.FocalLengthIn35mmFilm: film_mm}
    return exif


def run(*arguments, code=0):
    result = CliRunner().invoke(cover, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize(
    ("form", "mode"),
    [("JPEG", "RGB"), ("JPEG", "CMYK"), ("PNG", "P"), ("TIFF", "RGB"), ("WEBP", "RGB")],
)
def test_a_quarter_of_leaf_in_any_format(form, mode):
    image = scene().quantize() if mode == "P" else scene().convert(mode)
    assert cover_of(saved(image, form)).cover_pct == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    "ground", [SOIL, (194, 178, 128), (200, 180, 110), (120, 122, 130), (150, 80, 50), (40, 35, 30)]
)
def test_sand_straw_and_other_bare_ground_are_not_green(ground):
    assert cover_of(saved(scene(ground=ground, plant=ground))).cover_pct == 0


@pytest.mark.parametrize("leaf", [LEAF, (35, 70, 35), (150, 190, 70), (80, 130, 110), (0, 255, 0)])
def test_a_closed_canopy_is_all_green(leaf):
    assert cover_of(saved(scene(ground=leaf, plant=leaf))).cover_pct > 99


@pytest.mark.parametrize("form", ["JPEG", "PNG", "TIFF"])
@pytest.mark.parametrize(
    ("orientation", "turn"),
    [
        (3, Image.Transpose.ROTATE_180),
        (6, Image.Transpose.ROTATE_90),
        (8, Image.Transpose.ROTATE_270),
    ],
)
def test_a_rotated_photograph_has_its_mask_upright(form, orientation, turn):
    stored = scene((0, 0, 200, 100)).transpose(turn)
    found = cover_of(saved(stored, form, exif=tags(orientation)))
    assert found.plants.shape == (300, 400)
    assert found.plants[:95, :195].all()
    assert found.cover_pct == pytest.approx(100 / 6, abs=1)


def test_the_circle_leaves_out_the_corners():
    data = saved(scene((150, 100, 250, 200)))
    expected = 100 * 100**2 / (math.pi * 120**2)
    assert cover_of(data, Circle(diameter_share=0.8)).cover_pct == pytest.approx(expected, abs=1)


def test_the_radiometers_circle_follows_the_focal_length():
    # On 36 by 24 mm film at 50 mm, 15 degrees draw a circle of 13.2 mm.
    data = saved(scene(size=(360, 240)), exif=tags(film_mm=50))
    assert cover_of(data, Circle(fov_deg=15)).counted.sum(axis=1).max() == pytest.approx(132, abs=1)
    by_angle = cover_of(saved(scene(size=(360, 240))), Circle(fov_deg=15, camera_fov_deg=39.6))
    assert by_angle.counted.sum(axis=1).max() == pytest.approx(132, abs=1)
    with pytest.raises(FieldkitError, match="wider than the photograph"):
        cover_of(data, Circle(fov_deg=40))
    with pytest.raises(FieldkitError, match="does not state its focal length"):
        cover_of(saved(scene()), Circle(fov_deg=15))


def test_erased_parts_do_not_count():
    image = scene().convert("RGBA")
    image.paste((0, 0, 0, 0), (200, 0, 400, 300))
    assert cover_of(saved(image, "PNG")).cover_pct == pytest.approx(50, abs=1)


def test_a_dark_photograph_is_warned_of():
    assert "too dark" in cover_of(saved(scene(ground=(6, 5, 3)))).warnings[0]
    assert not cover_of(saved(scene())).warnings


def claiming(side_px):
    data = saved(scene())
    at = data.index(b"\xff\xc0") + 5
    return data[:at] + struct.pack(">HH", side_px, side_px) + data[at + 4 :]


def bitmap_claiming(side_px):
    data = saved(scene(), "BMP")
    return data[:18] + struct.pack("<ii", side_px, side_px) + data[26:]


BAD = {
    "empty": (b"", "is empty"),
    "cut JPEG": (saved(scene())[:3000], "cut short"),
    "cut PNG": (saved(scene(), "PNG")[:3000], "cut short"),
    "text": (b"plot,cover\n", "not a whole colour photograph"),
    "HEIC": (b"\0\0\0\x18ftypheic" + bytes(50), "Export it as JPEG"),
    "grey": (saved(scene().convert("L")), "no colour"),
    "tiny": (saved(scene().resize((8, 8))), "too small"),
    "huge JPEG": (claiming(60_000), "limit of 210 megapixels"),
    "large BMP": (bitmap_claiming(10_000), "limit of 65 megapixels"),
    "huge BMP": (bitmap_claiming(60_000), "limit of 65 megapixels"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_is_refused_with_its_cause(name):
    with pytest.raises(FieldkitError, match=BAD[name][1]):
        cover_of(BAD[name][0])


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.sampled_from(["JPEG", "PNG", "WEBP"]), st.integers(0, 400), st.integers(0, 255))
def test_a_damaged_byte_gives_a_cover_or_a_message(form, at, byte):
    data = bytearray(saved(scene((0, 0, 20, 40), (48, 40)), form, exif=tags(6, 26)))
    data[at % len(data)] = byte
    try:
        assert 0 <= cover_of(bytes(data)).cover_pct <= 100
    except FieldkitError as error:
        assert str(error).endswith(".")


def test_the_command_goes_on_past_bad_files_and_keeps_every_mask(tmp_path):
    for day in ("may", "june"):
        (tmp_path / day).mkdir()
        (tmp_path / day / "IMG_1.JPG").write_bytes(saved(scene()))
    (tmp_path / "may" / "cut.jpg").write_bytes(BAD["cut JPEG"][0])
    with (tmp_path / "may" / "film.jpg").open("wb") as file:
        file.truncate(2 * 10**9)
    for _ in range(2):  # The second run finds the masks in the folder.
        result = run(tmp_path, "--masks", tmp_path / "masks", "--format", "csv", code=1)
        rows = list(csv.DictReader(io.StringIO(result.stdout)))
        assert [round(float(row["cover_pct"])) for row in rows] == [25, 25]
    assert "cut.jpg: the photograph is cut short" in result.stderr
    assert "film.jpg: larger than the limit of 100 MB" in result.stderr
    masks = list((tmp_path / "masks").iterdir())
    assert len(masks) == 2
    with Image.open(masks[0]) as picture:
        assert [picture.getpixel((x, 150)) for x in (450, 700)] == [(255,) * 3, (0,) * 3]


@pytest.mark.parametrize(
    "flags", ["--circle 80", "--fov nan", "--fov 25 --circle 1", "--camera-fov 60"]
)
def test_senseless_circles_are_refused(flags):
    assert flags.split()[0] in run("any.jpg", *flags.split(), code=2).stderr


def test_it_needs_no_extra():
    code = "import sys, fieldkit.image.cover; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rasterio", "scipy", "shapely", "matplotlib", "numba"} & set(loaded)


@pytest.mark.parametrize(
    ("name", "most"),
    [pytest.param("photos_ews", 0.8 * 6.3, marks=pytest.mark.soak), ("photos_stubble", 3.3)],
)
def test_real_photographs_beat_canopeos_rule(reference_data, name, most):
    folder = reference_data / "images" / name
    drawn = csv.DictReader(io.StringIO((folder / "cover.csv").read_text()))
    truth = {str(folder / row["file"]): float(row["cover_pct"]) for row in drawn}
    rows = json.loads(run(folder, "--format", "json").stdout)
    assert len(rows) == len(truth)
    assert math.sqrt(np.mean([(x["cover_pct"] - truth[x["file"]]) ** 2 for x in rows])) < most


def test_erased_parts_have_no_say_in_the_rest(reference_data):
    with Image.open(sorted(reference_data.glob("images/photos_ews/*.jpg"))[40]) as photo:
        framed = Image.new("RGBA", (2 * photo.width, photo.height))
        framed.paste(photo)
        whole = cover_of(saved(photo, "PNG")).cover_pct
    assert cover_of(saved(framed, "PNG")).cover_pct == pytest.approx(whole, abs=0.5)


def test_a_tiff_of_another_kind_is_told_how_to_be_saved():
    with pytest.raises(FieldkitError, match="not in 8 or 16-bit RGB"):
        cover_of(b"II*\0" + bytes(100))
