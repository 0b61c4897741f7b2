"""Choosing the plan on the set-up screen: one that is stored, a file to import, or a new grid."""

from pathlib import PurePath

from fieldkit.errors import FieldkitError
from fieldkit.logger.client import Refused
from fieldkit.logger.messages import Choices
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.browser import open_files
from fieldkit.tui.screens.page import Cancelled, Page
from fieldkit.tui.widgets.rows import Item


async def choose_plan(page: Page, present: str) -> str:
    """Gives the name of the trial to walk, or "" if an undo has withdrawn the `present` one."""
    choices: Choices = await page.session.ask("choices")
    rows = [
        *(Item(f"trial {x}", x, "A plan that is here already") for x in choices["trials"]),
        *(Item(f"file {x}", f"Import {PurePath(x).name}", x) for x in choices["plan_files"]),
        Item("grid", "Make a grid…", "So many rows and columns"),
        Item("path", "Import another file…", "CSV, xlsx or GeoJSON on the box"),
    ]
    if page.app.is_web:
        rows.insert(-2, Item("tablet", "Send a file from this tablet…", "Opens the page Files"))
    if present:
        rows.append(Item("undo", "Undo the last change…", f"To the plan of {present}"))
    kind, _, name = (await dialogs.choose(page, "Plan", rows)).partition(" ")
    match kind:
        case "tablet":
            open_files(page)
            raise Cancelled  # the browser leaves this screen
        case "file":
            return await _import(page, name)
        case "path":
            return await _import_typed_path(page)
        case "undo":
            return await _undo(page, present)
        case "grid":
            return await _make_grid(page)
    return name


async def _trials(page: Page) -> list[str]:
    choices: Choices = await page.session.ask("choices")
    return choices["trials"]


async def _import(page: Page, path: str) -> str:
    try:
        return str(await page.session.do("import_plan", path=path))
    except Refused as refusal:
        if not refusal.choices:
            raise
        rows = [Item(trial, trial, effect) for trial, effect in refusal.choices.items()]
    trial = await dialogs.choose(page, f"Which trial is {PurePath(path).name}?", rows)
    return str(await page.session.do("import_plan", path=path, trial=trial))


async def _import_typed_path(page: Page) -> str:
    path = ""
    while True:
        path = await dialogs.ask_text(page, "Plan", "The path of the file on the box.", path)
        try:
            return await _import(page, path)
        except FieldkitError as refusal:
            page.session.news.refuse(str(refusal))


async def _undo(page: Page, trial: str) -> str:
    await dialogs.confirm(
        page, f"Undo the last change to the plan of {trial}", "Every reading keeps its plot."
    )
    await page.session.do("undo_plan", trial=trial)
    return trial if trial in await _trials(page) else ""


async def _make_grid(page: Page) -> str:
    trial = await dialogs.ask_required(page, "Grid", "The trial's name.")
    if trial.casefold() in map(str.casefold, await _trials(page)):
        await dialogs.confirm(
            page, f"Replace the plan of {trial}", "For another trial, choose another name."
        )
    rows, columns = await _ask_count(page, "rows"), await _ask_count(page, "columns")
    return str(await page.session.do("grid_plan", trial=trial, rows=rows, columns=columns))


async def _ask_count(page: Page, of: str) -> int:
    while not (text := await dialogs.ask_text(page, "Grid", f"How many {of}?")).isdecimal():
        page.session.news.refuse(f"{text!r} is not a whole number.")
    return int(text)
