"""A headless browser."""

import os
import shutil

import pytest

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@pytest.fixture(scope="module")
def browser():
    if not (program := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        stop = pytest.fail if os.environ.get("PVBENCH_NEEDS_BROWSER") else pytest.skip
        stop("there is no Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def page(browser):
    """A tab that must raise no script error, and may ask only loopback."""
    errors, addresses = [], []
    with browser.new_context(viewport={"width": 1100, "height": 900}) as context:
        tab = context.new_page()
        tab.set_default_timeout(90_000)
        tab.on("pageerror", lambda error: errors.append(error))
        tab.on("console", lambda x: "Content Security" in x.text and errors.append(x.text))
        tab.on("request", lambda request: addresses.append(request.url))
        yield tab
    assert errors == []
    assert {address.partition("//")[2][:10] for address in addresses} == {"127.0.0.1:"}
