import re

import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.registry import make_driver
from fieldkit_drivers.serial.profile import MAX_PROFILE_BYTES, load_profile, shipped_profiles


@pytest.mark.parametrize("name", shipped_profiles())
def test_shipped_profiles_own_up_to_assumptions_and_send_only_sourced_keys(name):
    profile = load_profile(name)
    assert any("layout" in fact for fact in profile.assumed)
    sent = "".join(step.send for step in profile.dialogue.wake) + profile.dialogue.trigger
    assert sent == ("\r\r\r\r1 " if profile.driver == "cropscan" else "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[record\n", "line 2"),
        ("[record]\ndecimels = 1", "record.decimels is not a key. Did you mean decimals?"),
        ("[line]\nbaud = '9600'", "line.baud must be a whole number"),
        ("[line]\nformat = '9X1'", "line.format must be written like 8N1"),
        ("[dialogue]\nquiet_s = nan", "dialogue.quiet_s must be a number"),
        ("[dialogue]\ntrigger = '€'", "not one byte"),
        ("[dialogue]\nwake = [{expect = 'x'}]", "dialogue.wake.send is missing"),
        ("record = 3", "record must be a table"),
        ("[record]\nholds = 'light'", "record.holds must be one of"),
        ("[record]\nrow = '{value'", "is no field"),
        ("[record]\nrow = '{number}{value}'", "two fields touch"),
        ("[record]\nrow = '{spad}'", "needs {value}"),
        ("[record]\nrow = '{plot},{value}'\ndecimal = ','", "could be a decimal comma"),
        ("dump = false\n[record]\nterminator = ''\nuntil_silence = true\ndecimals = 0", "half a"),
        ("[record]\nchecksum = 'sum8'", "go together"),
        ("[record]\ntime_format = '%Q'", "record.time_format"),
        ("[record]\nholds = 'counts'\nchannels = 5000", "channels must be from 1 to 4096"),
        ("[record]\nholds = 'counts'\nchannels = 5", "which row is a record's first"),
        ("dump = false\n[record]\nbinary = 'big-endian'\nrow = '{value:u8}'", "until_silence"),
        pytest.param("#" * MAX_PROFILE_BYTES, "limit of 1 MB", id="large"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, cause):
    path = tmp_path / "mine.toml"
    path.write_text(f'based_on = "spad502"\n{text}', encoding="utf-8")
    with pytest.raises(DecodeError, match=f"mine.toml: .*{re.escape(cause)}"):
        load_profile(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_reads_as_windows_editors_save_it(tmp_path, encoding):
    text = shipped_profiles()["msr5"].read_text(encoding="utf-8")
    (tmp_path / "copy.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_profile(tmp_path / "copy.toml") == load_profile("msr5")


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ("msr6", "Shipped profiles: .*msr5"),
        ("msr5", "for the cropscan driver"),
        (5, "not the name"),
    ],
)
def test_a_wrong_profile_option_is_refused(profile, cause):
    with pytest.raises(DecodeError, match=cause):
        make_driver("spad", "unused", profile=profile)
