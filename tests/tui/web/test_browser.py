"""The screen in a real Chromium."""

from urllib.parse import urlsplit

from fieldkit.logger.client import Client
from tests.tui.web.tablet import TABLET, serving


def test_a_tablet_needs_the_token_taps_through_a_plot_and_survives_a_restart(db, demo, tablet):
    page = tablet.page
    with serving(db) as link, Client(db) as logger:
        home = link.partition("?")[0]
        assert page.goto(home).status == 403
        assert "needs the token" in page.content()

        page.goto(link)
        tablet.sees("Plot R1C1")
        box = page.locator(".xterm-screen").bounding_box()
        assert 0.9 < box["width"] / TABLET["width"] <= 1
        assert 0.9 < box["height"] / TABLET["height"] <= 1

        tablet.tap_through(logger, plots=1)
        assert len(logger.request("readings", plot="R1C1")) == 8
        tablet.sees("Plot R1C2")
        assert 1320 in page.evaluate("tones")

    page.wait_for_selector("#lost")
    assert 440 in page.evaluate("tones")
    tablet.drawn = b""
    with serving(db, urlsplit(link).port):
        tablet.sees("Plot R1C2")
    assert all(url.startswith(home) for url in tablet.requests)
