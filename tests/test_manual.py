"""The built manual, opened from the disk in a browser that can reach nothing else."""

import subprocess
import sys

import pytest
from playwright.sync_api import expect

from tests.support.browser import visit
from tests.support.markets import ROOT

pytestmark = pytest.mark.slow

# Each table and equation whose content passes the edge of its box, and whether a hint shows just above it.
CUT_OFF = """() => [...document.querySelectorAll("article table, article math[display=block]")].flatMap((part) => {
    const box = part.closest(".md-typeset__scrollwrap, .equation") ?? part.parentElement;
    const edge = box.getBoundingClientRect().right + 2;
    if (![...part.querySelectorAll("*")].some((inner) => inner.getBoundingClientRect().right > edge)) return [];
    const above = box.previousElementSibling;
    return [{ kind: part.localName, hinted: !!above?.matches(".scroll-hint") && above.checkVisibility() }];
})"""


@pytest.fixture(scope="module")
def manual(tmp_path_factory):
    pytest.importorskip("material", reason="the manual needs the extra docs")
    folder = tmp_path_factory.mktemp("manual")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-d", folder], cwd=ROOT, check=True)
    return folder


@pytest.mark.parametrize(("width", "start"), [(1280, "index.html"), (390, "tutorials/bidder.html")])
def test_a_search_leads_to_its_page(manual, width, start):
    with visit(manual.as_uri(), width) as page:
        page.goto((manual / start).as_uri())
        if width == 390:
            page.click(".md-header__button[for=__search]")
        page.get_by_role("textbox", name="Search").press_sequentially("unit commitment")
        page.locator(".md-search-result__link[href*='systems.html']").first.click()
        page.wait_for_url("**/systems.html*")
        assert "Power systems" in page.inner_text("article h1")


def test_whatever_a_phone_cuts_off_says_that_there_is_more(manual):
    cut_off = []
    with visit(manual.as_uri(), 390) as page:
        # The page for a missing address is only of use on a server.
        for path in sorted(set(manual.rglob("*.html")) - {manual / "404.html"}):
            page.goto(path.as_uri())
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            assert page.evaluate("document.documentElement.scrollWidth") <= 390, path.name
            cut_off += [part | {"page": path.name} for part in page.evaluate(CUT_OFF)]
    assert {part["kind"] for part in cut_off} == {"table", "math"}
    assert [part for part in cut_off if not part["hinted"]] == []


def test_the_hint_goes_when_there_is_room(manual):
    with visit(manual.as_uri(), 390) as page:
        page.goto((manual / "studies.html").as_uri())
        hint = page.locator("#pay-as-bid-against-uniform + p + .scroll-hint")
        expect(hint).to_be_visible()
        page.set_viewport_size({"width": 1280, "height": 1100})
        expect(hint).to_be_hidden()
