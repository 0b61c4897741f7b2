import re
from pathlib import Path

from fieldkit.field.flags import FLAGS, Effect

ROOT = Path(__file__).parents[2]


def test_the_views_leave_out_of_means_the_flags_that_the_table_does():
    codes = {code for code, flag in FLAGS.items() if Effect.NO_MEAN in flag.effects}
    for script in ("store/readings_2.sql", "lab/database/postgres_2.sql"):
        [listed] = re.findall(r"code IN \((.*?)\)", (ROOT / "fieldkit" / script).read_text())
        assert set(re.findall(r"\w+", listed)) == codes
