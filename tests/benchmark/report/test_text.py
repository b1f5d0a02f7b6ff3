import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from bmsdp.benchmark.report.text import for_latex, for_markdown, for_spreadsheet, plain

PIECES = [*"a1_*`\\[]()<>|&#~!:-+=. ", "amp;", "http://", ":100:"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
@example("[a](b) ![c](d) __e__ f_g")
@example("random:100:300")
@example(":a::b:")
def test_a_markdown_parser_reads_a_table_cell_back_as_the_name(name):
    parser = MarkdownIt().enable(["table", "strikethrough"])
    tokens = parser.parse(f"| x | y |\n|-|-|\n| {for_markdown(name)} | z |")
    *_, cell, neighbour = (token for token in tokens if token.type == "inline")
    assert {child.type for child in cell.children} <= {"text", "code_inline"}
    assert "".join(child.content for child in cell.children) == name.strip()
    assert neighbour.content == "z"


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", " =a", "007", "1e5", "1-2", "TRUE", "mar1"])
def test_a_spreadsheet_is_told_that_a_name_is_text(name):
    assert for_spreadsheet(name) == "'" + name


@pytest.mark.parametrize("name", ["G14", "rtr-inc", "delaunay_n15.mtx", "./mine.py:solve"])
def test_ordinary_names_are_left_alone(name):
    assert for_spreadsheet(name) == for_markdown(name) == plain(name) == name


def test_control_characters_are_spelled_out():
    assert plain("é\x1b[2J\n\u202e") == r"é\x1b[2J\n\u202e"


def test_latex_keeps_accents_and_names_what_it_cannot_set():
    assert for_latex("é图--") == r"\'{e}{[}U+56FE{]}-{}-"
