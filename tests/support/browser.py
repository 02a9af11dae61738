"""Drives the app in headless Chromium."""

import contextlib
import os
import re
import shutil
import subprocess
import sys

import pytest

from cellward import tree

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "microsoft-edge")
PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 800}
PATIENCE_MS = 30_000  # for a loaded machine; nothing waits this long when all is well


@contextlib.contextmanager
def chromium():
    """CELLWARD_BROWSER names the browser, and makes it an error if that is missing."""
    wanted = os.environ.get("CELLWARD_BROWSER")
    path = next(filter(None, map(shutil.which, [wanted] if wanted else NAMES)), None)
    assert path or not wanted, f"CELLWARD_BROWSER is {wanted}, which is not installed"
    if not path:
        pytest.skip("no browser: install Chromium, or name one in CELLWARD_BROWSER")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@contextlib.contextmanager
def new_page(browser, **options):
    """A page in a fresh profile. No script on it may fail."""
    with browser.new_context(**{"viewport": DESKTOP, **options}) as context:
        context.set_default_timeout(PATIENCE_MS)
        errors = []
        context.on("weberror", lambda event: errors.append(event.error))
        yield context.new_page()
        assert not errors


@contextlib.contextmanager
def app(*arguments, listen="127.0.0.1:0"):
    """Runs `cellward app`, and gives the link that it prints."""
    command = [sys.executable, "-m", "cellward", "app", "--no-browser", "--listen", listen]
    environment = os.environ | {"PYTHONPATH": str(tree.ROOT / "tools")}
    with subprocess.Popen(
        [*command, *map(str, arguments)], stdout=subprocess.PIPE, text=True, env=environment
    ) as process:
        try:
            yield re.search(r"http://\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def reading(page, label):
    """The value that stands with a label."""
    return page.locator(f"div:has(> dt:text-is('{label}')) > dd").first


def number(locator):
    return float(re.search(r"-?[\d.]+", locator.inner_text().replace("\u2212", "-"))[0])


def press(scope, label):
    scope.get_by_role("button", name=label, exact=True).click()


def go_to(page, screen):
    page.get_by_role("navigation").get_by_role("link", name=screen).click()


def setting(page, name):
    """A setting's input, found as an owner would find it."""
    page.get_by_role("searchbox").wait_for()
    page.locator(f"#setting-{name}").wait_for(state="attached")
    page.get_by_role("searchbox").fill(name)
    return page.locator(f"#setting-{name}")
