"""The site that `make html` has built, as a reader meets it in Chromium with no network."""

import os
import shutil
from pathlib import Path

import pytest

SITE = Path(__file__).parents[1] / "site"
pytestmark = pytest.mark.browser


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
        page, remote = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.route("http*://**", lambda route: (remote.append(route.request.url), route.abort()))
        yield page
        assert not remote


def test_search(page):
    page.goto((SITE / "index.html").as_uri())
    page.locator(".search-button-field:visible").first.click()
    page.keyboard.type("Viterbi")
    page.keyboard.press("Enter")
    page.locator("ul.search a", has_text="Deciding a sequence").first.click()
    page.get_by_role("heading", name="The Viterbi algorithm").wait_for()
    assert "07_deciding_a_sequence.html" in page.url


@pytest.mark.parametrize("width", [1400, 390])
def test_every_page_fits_the_screen(page, width, tmp_path):
    page.set_viewport_size({"width": width, "height": 900})
    pages, wide = sorted([*SITE.glob("nbs/**/*.html"), *SITE.glob("docs/**/*.html")]), []
    for path in pages:
        page.goto(path.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        if page.evaluate("document.documentElement.scrollWidth") > width:
            wide.append(path.name)
        assert page.evaluate("[...document.querySelectorAll('article img')].every(i => i.alt && !/png$/.test(i.alt))")
        if path.parent.name in ("nbs", "1_method", "2_beyond", "3_howto"):
            assert not [mark for mark in ("#|", "$", "\\(") if mark in page.locator("article").inner_text()], path
            page.screenshot(path=tmp_path / f"{path.stem}.png", full_page=True, animations="disabled")
    assert len(pages) > 100 and not wide
    print(f"The screenshots are in {tmp_path}")


def test_every_equation_is_set(page):
    pages = [path for path in SITE.glob("nbs/**/*.html") if 'class="math' in path.read_text("utf-8")]
    for path in pages:
        page.goto(path.as_uri())
        page.evaluate("MathJax.startup.promise")
        assert page.locator("mjx-container").count() and not page.locator("mjx-merror").count(), path
    assert len(pages) > 20
