import numpy as np
import pytest
from numpy.testing import assert_allclose
from spectral.io import envi

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import decode_file, file_frame, read_file
from tests.drivers.file_samples import leaf, read

NM = np.arange(400.0, 1001.0, 10)
ECOSTRESS = (
    "Name: Oak leaf\nType: vegetation\nDescription: Picked in\n2016, 2 m up\n"
    "Collection Date: 3/18/2016\nX Units: Wavelength (micrometers)\n"
    "Y Units:Reflectance (percentage)\nNumber of X Values: 61\n\n"
) + "".join(f" {nm / 1000:.4f}\t {100 * leaf(nm):.4f}\n" for nm in NM[::-1])


def test_a_library_that_spectral_wrote(tmp_path):
    header = {"wavelength": list(NM / 1000), "wavelength units": "Micrometers"}
    spectra = np.array([leaf(NM), leaf(NM) / 2])
    envi.SpectralLibrary(spectra, header | {"spectra names": ["oak", "ash"]}).save(
        str(tmp_path / "a")
    )
    frame = file_frame(tmp_path / "a.sli")
    assert len(read_file(tmp_path / "a.hdr")) == 2
    (tmp_path / "a.hdr").unlink()
    found = decode_file(frame)
    assert [(x.name, x.wavelength_nm.tolist()) for x in found] == [
        (n, NM.tolist()) for n in ("oak", "ash")
    ]
    assert_allclose([x.reflectance for x in found], spectra, rtol=1e-6)
    with pytest.raises(DecodeError, match=r"\.sli and \.hdr"):
        read_file(tmp_path / "a.sli")


def test_scaled_integers_with_gaps(tmp_path):
    (tmp_path / "a.sli.hdr").write_text(
        "ENVI\nfile type = ENVI Spectral Library\nsamples = 4\nlines = 1\ndata type = 2\n"
        "byte order = 1\nreflectance scale factor = 10000\ndata ignore value = -1\n"
        "bbl = {1, 1, 1, 0}\nwavelength = {\n 550, 670,\n 800, 1400}\n"
    )
    (tmp_path / "a.sli").write_bytes(data := np.array([120, -1, 4500, 9], ">i2").tobytes())
    assert_allclose(read_file(tmp_path / "a.sli")[0].reflectance, [0.012, np.nan, 0.45, np.nan])
    (tmp_path / "a.sli").write_bytes(data[:-1])
    with pytest.raises(DecodeError, match="8 bytes, and there are 7"):
        read_file(tmp_path / "a.sli")


def test_ecostress():
    (reading,) = read(ECOSTRESS)
    assert (reading.name, str(reading.time.date())) == ("Oak leaf", "2016-03-18")
    assert_allclose([reading.wavelength_nm, reading.reflectance], [NM, leaf(NM)], atol=1e-6)
    with pytest.raises(DecodeError, match="41 of its 61"):
        read("".join(ECOSTRESS.splitlines(keepends=True)[:-20]))
    with pytest.raises(DecodeError, match="emissivity"):
        read(ECOSTRESS.replace("Reflectance", "Emissivity"))


def test_usgs_version_7_finds_its_wavelengths(tmp_path):
    def write(path, title, values):
        path.write_text(f" splib07a Record=1: {title}\n" + "".join(f"{x: .7e}\n" for x in values))

    (folder := tmp_path / "ChapterV").mkdir()
    write(oak := folder / "splib07a_Oak.txt", "Oak   BECKa AREF", [-1.23e34, *leaf(NM[1:])])
    with pytest.raises(DecodeError, match="file of 61 wavelengths"):
        read_file(oak)
    write(tmp_path / "splib07a_Wavelengths_BECK.txt", "Wavelengths BECK", NM / 1000)
    write(tmp_path / "splib07a_Wavelengths_NIC4.txt", "Wavelengths NIC4", NM[:9] / 100)
    (reading,) = decode_file(file_frame(oak))
    assert (reading.name, reading.wavelength_nm.tolist()) == ("Oak BECKa AREF", NM.tolist())
    assert_allclose(reading.reflectance, [np.nan, *leaf(NM[1:])], rtol=1e-6)


def test_usgs_version_6():
    (reading,) = read(
        "USGS Digital Spectral Library splib06a\n\nline 15 title\n-----\nOak W1R1Ba AREF\n"
        "copy of splib05a r 1\n 0.4500 -1.23e34 0.0\n 0.5500 0.12 0.001\n 0.8000 0.48 *******\n"
    )
    assert (reading.name, reading.wavelength_nm.tolist()) == ("Oak W1R1Ba AREF", [450, 550, 800])
    assert_allclose(reading.reflectance, [np.nan, 0.12, 0.48])


def test_numbers_beyond_reason_in_a_header(tmp_path):
    def read_with(line):
        (tmp_path / "a.hdr").write_text(
            "ENVI\nfile type = ENVI Spectral Library\nsamples = 2\nlines = 1\ndata type = 4\n"
            f"wavelength = {{550, 800}}\n{line}\n"
        )
        return read_file(tmp_path / "a.sli")[0]

    (tmp_path / "a.sli").write_bytes(np.array([0.1, 0.5], "<f4").tobytes())
    assert read_with("fwhm = {20, 40}").band_widths_nm.tolist() == [20, 40]
    assert read_with("fwhm = {20, inf}").band_widths_nm is None
    for factor in ("1e-320", "inf", "nan"):
        with pytest.raises(DecodeError, match="is no reflectance scale factor"):
            read_with(f"reflectance scale factor = {factor}")


@pytest.mark.parametrize(
    ("listed", "values", "cause"),
    [
        ("0.55\n1e308", "0.1\n0.5", "not in the unit"),
        ("1\n2\n3\n4", "0.1 9\n0.5 9", "2 values for 4"),
    ],
)
def test_usgs_wavelengths_that_do_not_fit(tmp_path, listed, values, cause):
    (tmp_path / "splib07a_Wavelengths.txt").write_text(
        f"splib07a Record=2: Wavelengths\n{listed}\n"
    )
    (tmp_path / "oak.txt").write_text(f"splib07a Record=1: Oak\n{values}\n")
    with pytest.raises(DecodeError, match=cause):
        read_file(tmp_path / "oak.txt")
