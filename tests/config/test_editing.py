import pytest

from fieldkit.config.editing import with_setting
from fieldkit.errors import FieldkitError


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", '\n[analysis]\npanel = "ü.csv"\n'),
        (
            "[ analysis ] # ours\r\n# panel = 1\r\n",
            '[ analysis ] # ours\npanel = "ü.csv"\n# panel = 1\n',
        ),
        ("[x]\npanel = 1\n[analysis]\n panel='a'", '[x]\npanel = 1\n[analysis]\npanel = "ü.csv"'),
        ("[analysis.indices]\n", '[analysis.indices]\n\n[analysis]\npanel = "ü.csv"\n'),
    ],
)
def test_only_the_one_setting_changes(before, after):
    assert with_setting(before, "analysis", "panel", "ü.csv") == after


def test_a_spelling_that_cannot_be_edited_is_refused():
    with pytest.raises(FieldkitError, match="Under"):
        with_setting('analysis = { scale = "leaf" }', "analysis", "panel", "a.csv")
