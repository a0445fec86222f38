"""A report in headless Chromium, offline. Any script error, dialog or request fails the test."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright


@contextmanager
def opened(file, **device):
    if not (browser_path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=browser_path, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page, problems = browser.new_page(offline=True, **device), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.goto(file.as_uri())
        yield page
        assert not problems


def wait_for_charts(section):
    """The page draws them one at a time."""
    section.evaluate(
        "async () => { while (document.body.ariaBusy === 'true') await new Promise(done => setTimeout(done, 50)) }"
    )


def chart(section, title):
    wait_for_charts(section)
    return section.locator("figure:visible", has_text=title).first.locator(".chart")


def drawn(section, title):
    return chart(section, title).evaluate("chart => chart.data")
