"""The manual's examples print what it shows, and its links and commands lead somewhere."""

import re
import shlex
from pathlib import Path

import click
import pytest

from fieldkit.cli.main import main
from tests.manual.examples import blocks_of, follow, unchecked_blocks

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
PAGES = [README, ROOT / "NOTICE.md", *sorted(ROOT.glob("docs/**/*.md"))]


def pages_with(is_wanted):
    pages = [x for x in PAGES if any(map(is_wanted, blocks_of(x.read_text("utf-8"))))]
    return pytest.mark.parametrize("page", pages, ids=lambda x: str(x.relative_to(ROOT)))


@pages_with(lambda block: block.is_run)
def test_examples_print_what_the_page_shows(page, tmp_path):
    follow(page.read_text("utf-8"), tmp_path)


def test_no_example_escapes_its_check():
    assert [(x.name, text) for x in PAGES for text in unchecked_blocks(x.read_text("utf-8"))] == []


def unknown_words(line):
    """The subcommands and options in a command line that fieldkit does not have."""
    command, words = main, shlex.split(line, comments=True)
    while isinstance(command, click.Group) and words and not words[0].startswith("-"):
        _, command, words = command.resolve_command(click.Context(command), words)
    known = {"--help", *(name for x in command.params for name in x.opts + x.secondary_opts)}
    return [word for word in words if word.startswith("--") and word.split("=")[0] not in known]


@pytest.mark.parametrize("page", PAGES, ids=lambda x: str(x.relative_to(ROOT)))
def test_commands_that_are_not_run_here_have_real_options(page):
    text = page.read_text("utf-8")
    typed = "".join(x.text for x in blocks_of(text) if x.language == "console").replace("\\\n", "")
    in_sentences = re.findall(r"`fieldkit\s([^`|>&]*)", text)
    for line in re.findall(r"(?m)^\$ (?:sudo )?fieldkit ([^|>&\n]*)", typed) + in_sentences:
        assert unknown_words(line) == [], line


@pytest.mark.parametrize("page", PAGES, ids=lambda x: str(x.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


def test_the_readme_leads_to_every_page_and_shows_its_pictures():
    readme = README.read_text("utf-8")
    assert [x.name for x in PAGES[1:] if f"({x.relative_to(ROOT)})" not in readme] == []
    first, second = re.findall(r'<img src="(.*?)"', readme)
    assert (ROOT / first).exists() and (ROOT / second).exists()
