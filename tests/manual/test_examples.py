import pytest

from tests.manual.examples import agrees, follow, unchecked_blocks

PAGE = """Save this as `a.csv`:

```csv
plot,lai
```

```sh
cat a.csv
```

```text
{shown}
```
"""


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("a  1.5\nb 2\nc 3", True),
        ("a ...\n...\nc 3", True),
        ("...\nc 3\n...", True),
        ("a 1.5\nb 2", False),
        ("a 1.5\nc 3", False),
        ("a ... 3", False),
        ("a 105\n...", False),
    ],
)
def test_shown_output_must_be_all_that_was_printed(shown, is_right):
    assert agrees(shown, "a 1.5\n\nb 2\nc 3\n") == is_right


def test_a_page_uses_the_files_that_it_saves(tmp_path):
    follow(PAGE.format(shown="plot,lai"), tmp_path)
    assert (tmp_path / "a.csv").read_text() == "plot,lai\n"


def test_a_page_that_shows_other_output_fails(tmp_path):
    with pytest.raises(AssertionError, match="Printed:\nplot,lai"):
        follow(PAGE.format(shown="plot,spad"), tmp_path)


@pytest.mark.parametrize(
    "page",
    [
        PAGE.format(shown="..."),
        PAGE.format(shown="plot,lai").replace("```sh", "```bash"),
        PAGE.format(shown="plot,lai").replace("```text", "It prints:\n\n```text"),
    ],
)
def test_an_example_that_could_never_fail_is_found(page):
    assert list(unchecked_blocks(page))
    assert not list(unchecked_blocks(PAGE.format(shown="plot,...")))


def test_a_page_that_uses_a_file_which_it_never_made_fails(tmp_path):
    with pytest.raises(AssertionError, match="failed"):
        follow("```sh\ncat demo.db\n```\n", tmp_path)
