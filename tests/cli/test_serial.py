import runpy
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main
from fieldkit_drivers.serial.bringup import Trial
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.transcript import read_transcript
from fieldkit_simulators.cropscan import CropscanSimulator
from fieldkit_simulators.scene import Scene
from tests.drivers.serial.bench import PATIENCE_S, Wire, wait_for

TRANSCRIPT = """# from a meter
0.500 received "#001;42,1\\r"
3.000 received "#002;3"
3.020 received "8,5\\r"
6.000 received "#003;4"
9.000 received "0,0\\r"
"""
PROFILE = """based_on = "spad502"
[record]
row = "#{number};{value}"
decimal = ","
terminator = "\\r"
"""


class Chatterer(Wire):
    tick_s = 0.01

    def tick(self):
        self.send(b"N 1 SPAD 42.1\r\n")


def run(*arguments):
    return CliRunner().invoke(main, ["serial", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "meter.txt").write_text(TRANSCRIPT)
    (tmp_path / "meter.toml").write_text(PROFILE)
    return tmp_path


def test_listening_finds_text_and_sends_nothing():
    with Chatterer() as meter:
        result = run("listen", meter.address, "--seconds", 0.3)
    assert (result.exit_code, meter.heard) == (0, b"")
    assert "text at" in result.stdout and "SPAD 42.1" in result.stdout


def test_listening_to_silence_fails_with_advice():
    with Wire() as wire:
        result = run("listen", wire.address, "--baud", 300, "--baud", 1200, "--seconds", 0.02)
    assert result.stdout.count("silence") == 2
    assert result.exit_code == 1 and "null-modem" in result.stderr


@pytest.mark.parametrize(
    ("data", "verdict"),
    [
        (bytes.fromhex("53 50 41 44 a0 b4 b2 2e b1 8d 0a"), "text at 2400 7E1"),  # SPAD 42.1
        (bytes.fromhex("d3 d0 c1 c4 20 34 32 ae 31 0d 8a"), "text at 2400 7O1"),
        (bytes.fromhex("00 80 f8 00 78 fe 1e 00 e0 98"), "binary, or the wrong baud"),
    ],
)
def test_parity_is_told_from_the_top_bit(data, verdict):
    assert Trial(LineSettings(2400), data).verdict == verdict


def test_a_recording_ends_whole_at_ctrl_c(folder):
    path = folder / "new.txt"
    with Chatterer() as meter:
        command = [
            sys.executable,
            "-m",
            "fieldkit",
            "serial",
            "record",
            meter.address,
            "--out",
            path,
        ]
        with subprocess.Popen(
            command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as recorder:
            try:
                wait_for(lambda: path.exists() and path.read_text().count("42.1") > 2)
            finally:
                recorder.send_signal(signal.SIGINT)
            assert recorder.wait(PATIENCE_S) == 0
    traffic = read_transcript(path)
    assert b"N 1 SPAD 42.1\r\n" * 2 in b"".join(each.data for each in traffic)
    assert traffic[0].seconds <= traffic[-1].seconds
    assert meter.heard == b""


def test_a_recorded_dialogue_holds_both_sides_and_replays(folder):
    with CropscanSimulator(Scene(), speed=0) as dlc:
        profile = dlc.driver_options["profile"]
        run(
            "record",
            dlc.address,
            "--profile",
            profile,
            "--scans",
            1,
            "--seconds",
            0.2,
            "--out",
            "t",
        )
    sent = [each.data for each in read_transcript(folder / "t") if each.direction == "sent"]
    assert b"".join(sent) == b"\r\r\r\r1 "
    result = run("replay", "t", "--profile", "msr5")
    assert result.exit_code == 0 and "reflectance 1 1 1 1 1" in result.stdout


def test_replay_shows_what_parses_and_why_the_rest_does_not():
    before = run("replay", "meter.txt", "--profile", "spad502")
    after = run("replay", "meter.txt", "--profile", "meter.toml")
    assert before.exit_code == 1 and "0 parsed, 4 unparsed" in before.stderr
    assert "has no terminator '\\r\\n'" in before.stdout and "does not fit" in after.stdout
    assert "spad 42.1 number=1" in after.stdout and "spad 38.5 number=2" in after.stdout
    assert "2 parsed, 2 unparsed" in after.stderr  # three seconds of silence broke the last


def test_replay_takes_a_raw_capture_or_a_transcript_saved_by_windows(folder):
    (folder / "putty.log").write_bytes(b"#001;42,1\r")
    (folder / "wide.txt").write_text(TRANSCRIPT, encoding="utf-16", newline="\r\n")
    for name in ("putty.log", "wide.txt"):
        assert "spad 42.1" in run("replay", name, "--profile", "meter.toml").stdout


def test_a_damaged_transcript_names_its_line(folder):
    (folder / "meter.txt").write_text(TRANSCRIPT + '9.5 received "open\n')
    assert "meter.txt, line 7" in run("replay", "meter.txt", "--profile", "spad502").stderr


def test_a_made_test_passes_alone_and_fails_on_another_value(folder):
    run("make-test", "meter.txt", "--profile", "meter.toml", "--out", "test_meter.py")
    (folder / "meter.toml").unlink()
    made = runpy.run_path("test_meter.py")
    assert made["EXPECTED"] == [[42.1], [38.5], b"#003;4", b"0,0\r"]
    made["test_the_transcript_gives_its_readings"]()
    made["EXPECTED"][0] = [42.2]
    with pytest.raises(AssertionError):
        made["test_the_transcript_gives_its_readings"]()


def test_no_test_is_made_of_a_transcript_without_a_reading():
    assert "proves nothing" in run("make-test", "meter.txt", "--profile", "spad502").stderr


def test_a_profile_is_copied_but_never_over_a_file(folder):
    assert "msr5-millivolts" in run("profile").stdout
    assert run("profile", "spad502", "--out", "mine.toml").exit_code == 0
    assert "[record]" in (folder / "mine.toml").read_text()
    assert run("profile", "spad502", "--out", "meter.toml").exit_code == 1
    assert (folder / "meter.toml").read_text() == PROFILE


def test_a_recording_that_cannot_start_leaves_no_file(folder):
    result = run("record", folder / "absent", "--out", "new.txt")
    assert "Plug the instrument in" in result.stderr and not (folder / "new.txt").exists()
