"""The built manual works offline in a real browser. `make docs` builds it."""

from pathlib import Path

import pytest

import pdebench
from report_helpers import opened

SITE = Path(__file__).parents[2] / "out" / "site"
PHONE, DESKTOP = 360, 1280
pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not (SITE / "index.html").is_file(), reason="`make docs` builds the site"),
]


def site(page, width=DESKTOP):
    return opened(SITE / f"{page}.html", width, folder=SITE)


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_every_page_fits_the_width_and_shows_its_pictures(width):
    pages = [path for path in SITE.rglob("*.html") if path.parent.name != "api"]
    assert len(pages) > 50
    too_wide, broken = [], []
    with site("index", width) as page:
        for path in pages:
            page.goto(path.as_uri())
            if page.evaluate("document.documentElement.scrollWidth") > width:
                too_wide.append(path.name)
            images = page.locator("article img")
            broken += images.evaluate_all("all => all.filter(i => !i.naturalWidth).map(i => i.src)")
    assert (too_wide, broken) == ([], [])


def test_equations_are_typeset():
    with site("docs/reference/methods/local-kernel") as page:
        assert page.locator("math mfrac").first.bounding_box()["height"] > 15
        assert "\\frac" not in page.locator("article").inner_text()


def test_search_finds_a_public_name():
    with site("index") as page:
        page.locator("input[name=q]").first.fill("triangulate")
        page.keyboard.press("Enter")
        page.locator("ul.search a", has_text="pdebench.triangulate").first.click()
        assert "Parameters" in page.locator("article").inner_text().title()


def test_the_generated_pages_show_the_code_and_the_results():
    with site("docs/reference/api") as page:
        names = set(page.locator("article td:first-child").all_inner_texts())
        assert names == set(pdebench.__all__)
    with site("docs/reference/commands") as page:
        assert "--no-report" in page.locator("#pdebench-run").inner_text()
    with site("docs/leaderboard") as page:
        for suite in ("standard-2", "vector-1", "moving-1"):
            assert "reconstructed-fem" in page.locator(f"#{suite} table").inner_text()
    with site("examples/README") as page:
        assert page.locator("article img").count() >= 3
