"""What a screen asks of the browser that shows it. web/static/page.js is the other end."""

import json

from fieldkit.errors import FieldkitError
from fieldkit.tui import words
from fieldkit.tui.screens.page import Page


def open_files(page: Page) -> None:
    if not page.app.is_web:
        raise FieldkitError("Files is a page of the browser. Run `fieldkit serve` for it.")
    page.app.open_url("/files")


async def take_photo(page: Page) -> None:
    """Opens the camera. The logger fixes the plot first, so the photograph may come late."""
    if not page.app.is_web:
        raise FieldkitError("A photograph needs the tablet's browser. Here, skip the step.")
    state = page.session.seen()
    step, plot = state["step"], state["plot"]
    token = await page.session.do("ask_photo", token=step["token"])
    subject = words.joined(f"Plot {plot['id']}" if plot else "", step["title"])
    page.app.open_url(f"photo:{json.dumps({'token': token, 'subject': subject})}")
