import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.tui.web.tablet import TABLET, Tablet

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def tablet():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield Tablet(browser.new_page(viewport=TABLET, has_touch=True, is_mobile=True))
        browser.close()
