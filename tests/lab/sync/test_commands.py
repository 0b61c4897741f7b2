import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from fieldkit.cli.main import main
from tests.lab.boxes import count, sql
from tests.lab.servers import PASSWORD_ROLE, database_of


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_sync_and_verify(box, target):
    box.walk(3).walk(2, simulated=True).close()
    first = run("sync", target, "--db", box.path, "--verify")
    assert first.exit_code == 0
    assert "Sent 3 readings" in first.stderr
    assert "Left out 2 simulated readings" in first.stderr
    assert re.search(r"readings +3 +3 +0", first.stdout)
    assert "Sent 2 readings" in run("sync", target, "--db", box.path, "--include-simulated").stderr
    sql(target, "UPDATE readings SET plot = 'x' WHERE seq = 5")
    changed = run("sync", target, "--db", box.path, "--verify")
    assert changed.exit_code == 1
    assert "differs in plot" in changed.stderr


def test_the_target_may_come_from_the_config(box, tmp_path, monkeypatch):
    box.walk(1).close()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FIELDKIT_CONFIG", raising=False)
    assert "Name the lab" in run("sync", "--db", box.path).stderr
    Path("fieldkit.toml").write_text('[sync]\ntarget = "lab.db"\n')
    assert run("sync", "--db", box.path).exit_code == 0
    assert count("lab.db") == 1


def test_a_misspelt_store_creates_nothing(tmp_path):
    assert "no store" in run("sync", tmp_path / "lab.db", "--db", tmp_path / "typo.db").stderr
    assert not list(tmp_path.iterdir())


def test_publish(box, target, tmp_path):
    (plan := tmp_path / "maize.csv").write_text("plot,row,column\nA,1,1\nB,1,2\n")
    box.calibrate()
    box.close()
    result = run("publish", target, "--plan", plan, "--calibration", "wheat", "--db", box.path)
    assert sorted(result.stdout.splitlines()) == ["calibration wheat@1", "plan maize@1"]
    assert "Received the plan maize@1." in run("sync", target, "--db", box.path).stderr


def test_the_documented_role_can_sync_and_do_no_harm(box, postgres, tmp_path, monkeypatch):
    box.busy_day().close()
    owner = postgres.new_database()
    url = postgres.url(database_of(owner), PASSWORD_ROLE)
    with_password = url.replace("@", ":s3cret@")
    page = (Path(__file__).parents[3] / "docs" / "sync.md").read_text("utf-8")
    create, grants = re.search(r"```sql\n(CREATE ROLE.*?;)(.*?)```", page, re.DOTALL).groups()
    sql(owner, f"{create} ALTER ROLE {PASSWORD_ROLE} PASSWORD 's3cret'")
    assert "owner must run" in run("sync", with_password, "--db", box.path).stderr
    assert "is ready" in run("publish", owner).stderr
    sql(owner, grants)

    wrong = run("sync", url.replace("@", ":s3cret2@"), "--db", box.path)
    assert "password authentication failed" in wrong.stderr
    right = run("sync", with_password, "--db", box.path, "--verify")
    assert right.exit_code == 0
    assert "s3cret" not in wrong.output + right.output
    assert not any(b"s3cret" in file.read_bytes() for file in tmp_path.glob("box*"))

    (passwords := tmp_path / "pgpass").write_text(f"*:*:*:{PASSWORD_ROLE}:s3cret\n")
    passwords.chmod(0o600)
    monkeypatch.setenv("PGPASSFILE", str(passwords))
    assert "Nothing new" in run("sync", url, "--db", box.path).stderr
    assert "permission denied" in run("publish", url, "--trial", "wheat").stderr
    for harm in ("DELETE FROM readings", "UPDATE results SET lai = 1", "DROP TABLE flags"):
        with pytest.raises(Exception, match=r"permission denied|must be owner"):
            sql(url, harm)


def test_a_misspelt_calibration_publishes_no_plan(tmp_path):
    (plan := tmp_path / "maize.csv").write_text("plot,row,column\nA,1,1\n")
    lab = tmp_path / "lab.db"
    assert "'typo'" in run("publish", lab, "--plan", plan, "--calibration", "typo").stderr
    assert "published nothing yet" in run("publish", lab).stderr
