import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import unavailable


@pytest.fixture
def open_page():
    """Opens a file with the network blocked. At the end, nothing may have been requested or gone wrong."""
    chromium = (
        shutil.which("chromium") or shutil.which("chromium-browser") or unavailable("Chromium is not on the PATH")
    )
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])

        def open_file(path, width=1280):
            page = browser.new_context(offline=True, viewport={"width": width, "height": 900}).new_page()
            page.on(
                "request",
                lambda request: request.url.startswith(("file:", "data:", "about:")) or problems.append(request.url),
            )
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            page.on("pageerror", lambda error: problems.append(error))
            page.goto(Path(path).absolute().as_uri())
            return page

        yield open_file
        browser.close()
    assert problems == []
