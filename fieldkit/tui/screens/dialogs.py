"""Short exchanges with the operator that several screens start."""

from collections.abc import Iterable, Sequence
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.questions import AskText, Choose, Confirm
from fieldkit.tui.widgets.rows import Item
from fieldkit.words import counted

OTHER = "\0"
"""The id of a row that stands for none of the names beside it."""
_TAKE_BACK = "\1"


async def choose(page: Page, heading: str, rows: Sequence[Item]) -> str:
    return await page.answer_of(Choose(page.session, heading, rows))


async def choose_name(page: Page, heading: str, names: Iterable[str]) -> str:
    return await choose(page, heading, [Item(name, name) for name in names])


async def ask_text(page: Page, heading: str, advice: str, text: str = "") -> str:
    return await page.answer_of(AskText(page.session, heading, advice, text))


async def ask_required(page: Page, heading: str, advice: str, text: str = "") -> str:
    while not (text := await ask_text(page, heading, advice, text)):
        page.session.news.refuse("This cannot be left empty. Type it, or press Cancel.")
    return text


async def ask_and_do(
    page: Page, heading: str, advice: str, op: str, argument: str, **others: Any
) -> tuple[str, Any]:
    """Asks for text and sends it as `argument` of a request. Gives the text and the reply.

    After a refusal it asks again with the same text, so that nothing has to be typed twice.
    """
    text = ""
    while True:
        text = await ask_text(page, heading, advice, text)
        try:
            return text, await page.session.do(op, **{argument: text}, **others)
        except FieldkitError as refusal:
            page.session.news.refuse(str(refusal))


async def confirm(page: Page, action: str, consequence: str) -> None:
    """Returns only if the operator says yes."""
    await page.answer_of(Confirm(page.session, action, consequence))


async def write_note(page: Page, about: str, **subject: str) -> None:
    await ask_and_do(page, "Note", f"A note on {about}.", "note", "text", **subject)
    page.session.news.say("info", f"The note on {about} is saved.")


async def redo(page: Page, plot: str) -> None:
    await confirm(
        page,
        f"Measure plot {plot} again",
        "Its readings become void. They are kept, and Review can restore them.",
    )
    await page.session.do("redo", plot=plot)
    page.session.news.forget("trouble")
    page.go_home()


async def mend_light(page: Page) -> None:
    """Offers to redo or interpolate the plots that were measured while the light changed."""
    state = page.session.seen()
    plots, blended = state["redo"], counted(state["interpolated"], "reading")
    rows = [Item(plot, f"Redo plot {plot}", "Go back and measure it again.") for plot in plots]
    if plots:
        advice = "Between the panels. Right only if the change was steady."
        rows.insert(0, Item(OTHER, f"Interpolate {counted(len(plots), 'plot')}", advice))
    if state["interpolated"]:
        rows.append(Item(_TAKE_BACK, "Undo the interpolation", f"{blended}, back to one panel."))
    if not rows:
        raise FieldkitError("No plot was measured while the light changed.")
    if (plot := await choose(page, "The light changed", rows)) == _TAKE_BACK:
        await page.session.do("undo_interpolation")
        page.session.news.say("info", f"Computing {blended} again, without interpolation.")
        return
    if plot != OTHER:
        await redo(page, plot)
        return
    readings = counted(await page.session.do("interpolate"), "reading")
    page.session.news.forget("trouble")
    page.session.news.say("info", f"Interpolating {readings} between the references.")
