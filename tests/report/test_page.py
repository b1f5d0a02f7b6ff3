import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pytest

from bmsdp.report.page import render_report
from bmsdp.report.text import plain
from tests.report.records import AWKWARD_NAMES, awkward_records, record

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_holds_its_figures_and_is_the_same_every_time():
    runs = [record(), record("G22", seconds=9.0), record(solver="scs", status="time_limit")]
    report = render_report(runs)
    outside = [address for address in Page(report.html).addresses if not address.startswith("#")]
    embedded = [base64.b64decode(address.removeprefix("data:image/svg+xml;base64,")) for address in outside]
    assert embedded == list(report.figures.values())
    assert len(embedded) == 4
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        assert render_report(runs[::-1]) == report


def test_names_stay_text_in_the_page_and_its_figures():
    report = render_report([*awkward_records(), record(solver="_hidden")])
    page = Page(report.html.encode().decode())
    assert "script" not in page.tags
    assert {plain(name) for name in AWKWARD_NAMES} <= set(page.texts)
    drawn = set(ElementTree.fromstring(report.figures["time-size.svg"]).itertext())
    assert {"_hidden", *map(plain, AWKWARD_NAMES[:-1])} <= drawn


def test_a_folder_of_failures_has_reasons_and_no_figures():
    report = render_report([record(status="failed", message="it broke"), record("G2", status="skipped")])
    assert set(report.figures.values()) == {None}
    assert "rtr on G1: failed (it broke)" in Page(report.html).texts


def test_zeros_survive_logarithmic_axes():
    report = render_report([record(seconds=0.0, gap=0.0, lambda_min=0.0, bound=0.0)])
    assert all(report.figures.values())
