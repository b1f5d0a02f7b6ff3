"""The report in Chromium, on a phone's screen."""

import shutil

import pytest

from bmsdp.benchmark.report.folder import read_bounds
from bmsdp.benchmark.report.html import render_report
from bmsdp.benchmark.report.text import plain
from tests.benchmark.report.records import AWKWARD_NAMES, awkward_cuts, awkward_records, record, write_bounds

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
playwright = pytest.importorskip("playwright.sync_api")

PHONE = 390
RUNS = [
    *(record(graph, seconds=seconds) for graph, seconds in [("G1", 30.0), ("G2", 4.0), ("G10", 100.0)]),
    *(record(graph, "scs", seconds=seconds) for graph, seconds in [("G1", 9.0), ("G10", 200.0)]),
    record("G2", "scs", status="time_limit"),
    record("G1", "greedy.py:solve", seconds=0.001, gap=0.2),
]


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])


def opened(browser, folder, records):
    """The page, having asked for nothing but itself and raised no error."""
    path = folder / "report.html"
    path.write_text(render_report({"": records}, read_bounds([folder])).html, encoding="utf-8")
    page = browser.new_page(viewport={"width": PHONE, "height": 800}, has_touch=True, offline=True)
    events = []
    for kind in ("request", "pageerror", "console", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.goto(path.as_uri())
    assert [getattr(event, "url", event) for event in events] == [path.as_uri()]
    return page


@pytest.fixture(scope="module")
def loaded(browser, tmp_path_factory):
    return opened(browser, tmp_path_factory.mktemp("page"), RUNS)


@pytest.fixture
def page(loaded):
    loaded.reload()
    return loaded


def graphs(table):
    return [text.split()[0] for text in table.locator("tbody th:visible").all_inner_texts()]


def test_it_opens_with_its_findings_and_says_what_each_solver_is(page):
    findings = page.locator(".findings")
    assert findings.bounding_box()["y"] < 200
    assert "rtr was the fastest to solve 2 of the 3 graphs" in findings.inner_text()
    assert "greedy.py:solve solved 0 of 1, with gaps of up to 20.0%" in findings.inner_text()
    assert [text.split()[1] for text in page.locator("dd").all_inner_texts()[:3]] == [
        "trust",
        "conic",
        "plug-in",
    ]


def test_the_fastest_is_marked_and_is_never_a_wide_gap(page):
    marked = page.locator(".table").last.locator("td.best div:nth-child(3)")
    assert marked.all_inner_texts() == ["9.0", "4.0", "100.0"]


def test_a_table_sorts_by_number_with_words_last(page):
    table = page.locator(".table").last
    for heading, order in [
        ("rtr", "G2 G1 G10"),
        ("rtr", "G10 G1 G2"),
        ("scs", "G1 G10 G2"),
        ("scs", "G10 G1 G2"),
        ("Graph", "G1 G2 G10"),
    ]:
        table.get_by_role("button", name=heading).click()
        assert graphs(table) == order.split()


def test_a_table_filters_graphs_and_rows(page):
    table = page.locator(".table").last
    table.get_by_role("searchbox").fill("g10, time limit")
    assert (graphs(table), table.locator("output").inner_text()) == (["G2", "G10"], "2 of 3")
    table.get_by_role("combobox").select_option(label="Time [s]")
    assert table.locator("tbody tr").last.inner_text().split() == [
        "G10",
        "Time",
        "[s]",
        "100.0",
        "200.0",
        "-",
    ]


def test_the_first_column_stays_in_view(page):
    table = page.locator(".scroll").first
    assert table.evaluate("box => (box.scrollLeft = 300, box.scrollLeft)") == 300
    assert table.locator("tbody th").first.bounding_box()["x"] == pytest.approx(
        table.bounding_box()["x"], abs=2
    )


def test_a_touched_point_names_its_graph_and_the_legend_hides_it(page):
    figure = page.locator("figure", has_text="Accuracy against time")
    point = figure.locator('[aria-label^="G2, rtr"]')
    point.tap()
    assert page.locator("#tip").inner_text() == "G2, rtr: 4.0 s, gap 1e-10"
    figure.get_by_role("button", name="rtr").click()
    assert not point.is_visible()


def test_a_figure_of_many_graphs_shows_a_few_until_the_rest_are_asked_for(browser, tmp_path):
    traced = [record(f"g{number}", trace=[[0.5, 1e-2], [2.0, 1e-10]]) for number in range(8)]
    figure = opened(browser, tmp_path, traced).locator("figure", has_text="Gap against time")
    assert figure.locator("svg:visible").count() == 6
    figure.get_by_text("2 more").tap()
    assert figure.locator("svg:visible").count() == 8


def test_awkward_names_stay_text_and_fit_a_phone(browser, tmp_path):
    write_bounds(tmp_path, *((name, 5, 7.5, 6, False) for name in AWKWARD_NAMES[:3]))
    page = opened(browser, tmp_path, [*awkward_records(), *awkward_cuts()])
    assert page.locator("script").count() == 1
    names = {plain(name) for name in AWKWARD_NAMES}
    for selector in ("thead button", "tbody th"):
        assert names <= set(page.locator(selector).all_text_contents())
    points = page.locator("svg [aria-label]").evaluate_all(
        "all => all.map(x => x.getAttribute('aria-label'))"
    )
    assert all(any(point.startswith(f"{name}, {name}: ") for point in points) for name in names)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE
    assert max(each.bounding_box()["width"] for each in page.locator("tbody th").all()) < PHONE / 2
    scales = page.locator("svg").evaluate_all("all => all.map(svg => svg.getScreenCTM().a)")
    assert 10 * min(scales) > 11  # The pixels of 10-point text.
