"""The report in a real browser."""

import shutil

import pytest

import lulucf_raster as lr
from tests.helpers import history_project

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed (Debian: apt-get install chromium)")


@pytest.fixture(scope="module")
def visit():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])

        def open_page(folder, width=1100):
            page, troubles = browser.new_context(offline=True, viewport={"width": width, "height": 900}).new_page(), []
            page.on(
                "request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url)
            )
            page.on("console", lambda message: troubles.append(message.text))
            page.goto((folder / "report.html").as_uri())
            assert troubles == [] and page.locator("script").count() == 0
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert not {"nan", "inf", "None"} & set(page.inner_text("body").split())
            return page

        yield open_page
        browser.close()


@pytest.mark.parametrize("width", [1100, 420])
def test_a_runs_report(visit, sample_run, width):
    page = visit(sample_run.out, width)
    headings = page.locator("h2").all_inner_texts()
    assert headings == [
        "Emissions under the Convention",
        "Carbon stocks",
        "Land",
        "Kyoto Protocol",
        "Uncertainty",
        "Zones",
        "Checks and warnings",
        "Inputs and sources",
    ]
    assert (
        f"{sample_run.convention.query('year == 2011')['co2e_gg'].sum():.1f}"
        in page.locator(".card").first.inner_text()
    )
    assert (
        page.locator("img").count() == 6
        and page.locator("table.heat").count() == 2
        and page.locator("path.ribbon").count() > 10
    )
    assert page.locator("svg polygon").count() == 3  # the intervals
    for chart in page.locator("svg[aria-label$='by year']").all():
        assert chart.locator(".axis").all_text_contents() in (["Gg CO₂e", "Year"], ["kha", "Year"])
    if width > 720:
        tops = [card.bounding_box()["y"] for card in page.locator(".card").all()]
        assert tops == [tops[0]] * 3 + [tops[-1]] * 3
        assert page.locator("table.heat thead span:text-is('Settlements')").first.bounding_box()["height"] < 20
    assert "below \u221210" in page.inner_text("main")
    assert page.pdf().count(b"/Type /Page\n") in range(4, 14)


def test_an_overlays_report(visit, sample, tmp_path):
    result = lr.overlay(
        {year: sample.with_name(f"lu_{year}.tif") for year in (1990, 2009)}, tmp_path / "out", report=True
    )
    page, moved = visit(result.out), result.transitions.query("from_class != to_class")
    gain, loss = (moved[moved[end] == 40]["area_ha"].sum() for end in ("to_class", "from_class"))
    cells = page.locator("table:has-text('Gains and losses') tr:has-text('Class 40') td").all_inner_texts()
    assert [float(cell.replace(",", "")) for cell in cells[1:4]] == pytest.approx([gain, loss, gain - loss], abs=0.06)


def test_matrices_share_their_decimals_and_show_no_area_as_zero(visit, tmp_path):
    rows = [[10, 20, 20, 2000], [10, 10, 20, 30.26], [10, 40, 40, 0.2]]
    page = visit(lr.run(history_project(tmp_path, rows, [1990, 2008], (1990, 2004, 2009)), tmp_path / "out").out)
    first, second = (table.locator("td").all_inner_texts() for table in page.locator("table.heat").all())
    assert {"2,000", "<1"} <= set(first) and "30" in second


def test_the_report_of_a_run_in_which_nothing_happens(visit, tmp_path):
    page = visit(lr.run(history_project(tmp_path, [[70, 70, 1]], [1990, 1990]), tmp_path / "out", draws=5).out)
    assert "NE" in page.locator(".card").first.inner_text()
