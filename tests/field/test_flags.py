import re
from pathlib import Path

from fieldkit.field.flags import FLAGS, Effect

ROOT = Path(__file__).parents[2]


def test_every_flag_that_the_manual_lists_is_in_the_table():
    listed = set()
    for page in ROOT.glob("docs/*.md"):
        for table in re.findall(r"(?m)^\| Flag \|.*\n((?:\|.*\n)+)", page.read_text()):
            for row in table.splitlines():
                listed.update(re.findall(r"`([a-z_]+)`", row.split("|")[1]))
    assert len(listed) > 40
    assert listed - FLAGS.keys() == set()


def test_the_views_leave_out_of_means_the_flags_that_the_table_does():
    codes = {code for code, flag in FLAGS.items() if Effect.NO_MEAN in flag.effects}
    for script in ("store/readings_2.sql", "lab/database/postgres_2.sql"):
        [listed] = re.findall(r"code IN \((.*?)\)", (ROOT / "fieldkit" / script).read_text())
        assert set(re.findall(r"\w+", listed)) == codes
