import pytest

from tests.manual.lists import DOCS, MADE, PAGES


@pytest.mark.parametrize("name", PAGES)
def test_the_page_lists_what_the_code_has(name):
    assert (DOCS / name).read_text("utf-8") == MADE + PAGES[name](), (
        "Run `python -m tests.manual.lists`."
    )
