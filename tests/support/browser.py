"""Headless Chromium. A machine without it skips these tests, except in CI, where that is a failure."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def executable():
    found = next(filter(None, map(shutil.which, _NAMES)), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("a browser test: chromium is not on PATH")
    return found


@contextmanager
def visit(address):
    """A page that can reach nothing but this address. Any error in it, or other request, fails the test."""
    path = executable()
    faults = []

    def screen(route):
        if route.request.url.startswith((address, "blob:")):
            route.continue_()
        else:
            faults.append(f"a request for {route.request.url}")
            route.abort()

    def note_error(message):
        if message.type == "error":
            faults.append(message.text)

    def dismiss(dialog):
        faults.append("a dialog")
        dialog.dismiss()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        page = browser.new_page(viewport={"width": 1400, "height": 1100}, offline=address.startswith("file:"))
        page.set_default_timeout(90_000)
        page.route("**/*", screen)
        page.on("console", note_error)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", dismiss)
        page.goto(address)
        yield page
        browser.close()
    assert not faults, faults
