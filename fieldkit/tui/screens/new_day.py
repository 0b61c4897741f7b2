"""The morning's question: a new visit, or more of the last one."""

from fieldkit.tui import words
from fieldkit.tui.screens import dialogs
from fieldkit.tui.screens.page import Page
from fieldkit.tui.screens.set_up import SetUp
from fieldkit.tui.widgets.rows import Item


async def offer_visit(page: Page) -> None:
    """Asks whether to start today's visit or to go on with the last, and does it."""
    session, state = page.session, page.session.seen()
    if (visit := state["visit"]) is None:
        return
    same = words.joined(visit["trial"], visit["protocol"], visit["operator"])
    done = "{done} of {total} plots are done".format(**state["progress"])
    rows = [
        Item("new", "Start today's visit", same),
        Item("old", f"Go on with the visit of {visit['name']}", done),
        Item("other", "Something else…", "Another trial, protocol or operator"),
    ]
    match await dialogs.choose(page, "A new day", rows):
        case "new":
            await session.do(
                "start_visit",
                trial=visit["trial"],
                protocol=visit["protocol"],
                operator=visit["operator"],
            )
        case "old":
            await session.do("resume_visit", id=visit["id"])
        case _:
            page.open(SetUp(session))
