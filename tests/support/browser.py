"""Headless Chromium. A machine without it skips these tests, except in CI, where that is a failure."""

import os
import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def executable():
    found = next(filter(None, map(shutil.which, _NAMES)), None)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("a browser test: chromium is not on PATH")
    return found


@contextmanager
def visit(address, width=1400):
    """A page that can reach nothing but this address. Any error in it, or other request, fails the test."""
    # Imported here, so that a file's other tests can run where Playwright is not installed.
    from playwright.sync_api import sync_playwright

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
        page = browser.new_page(
            viewport={"width": width, "height": 1100}, offline=address.startswith("file:")
        )
        page.set_default_timeout(90_000)
        page.route("**/*", screen)
        page.on("console", note_error)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", dismiss)
        page.goto(address)
        yield page
        browser.close()
    assert not faults, faults


PHONE = 375
"""The width of a small phone's screen, in px."""


def parts_cut_off(page):
    """The charts that are wider than the screen, and the titles, labels and legends that leave their charts."""
    return page.evaluate(
        """() => [...document.querySelectorAll(".chart")].flatMap((chart) => {
            const box = chart.getBoundingClientRect();
            const isOutside = (part) => {
                const rect = part.getBoundingClientRect();
                return rect.left < box.left - 2 || rect.right > box.right + 2 || rect.bottom > box.bottom + 2;
            };
            const parts = chart.querySelectorAll(".main-svg, .gtitle, .xtitle, .legendtext, .xtick text, .ytick text");
            const outside = [...parts].filter(isOutside).map((part) => part.textContent);
            return box.left < 0 || box.right > document.documentElement.clientWidth ? ["a chart"] : outside;
        })"""
    )
