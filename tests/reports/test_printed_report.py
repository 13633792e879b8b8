"""The calculation report in a real browser, and on paper."""

import os
import shutil
import subprocess

import pytest

import geordb_xl as gx
from geordb_xl.core.findings import finding
from geordb_xl.reports.document import Bars, Column, Figure, Listing, Panel, Report, Section, Table
from geordb_xl.reports.render.html_page import html_page
from tests.books import footing
from tests.chromium import CHROMIUM, PAPERS, browser, filled_share


@pytest.fixture(scope="module")
def tab():
    if not CHROMIUM or not shutil.which("pdftoppm"):
        (pytest.fail if os.environ.get("GEORDB_REQUIRE_CHROMIUM") else pytest.skip)("needs Chromium and Poppler")
    with browser() as opened:
        yield opened


@pytest.mark.slow
def test_the_wall_needs_nothing_else_and_prints_on_a_few_well_filled_pages(tab, example, tmp_path):
    book = example("retaining_wall")
    gx.run(book)
    assert tab.open(gx.report(book).files[0]) == []
    assert tab.evaluate("document.querySelectorAll('script, img, image').length") == 0
    assert tab.evaluate("document.querySelectorAll('figure > svg').length") >= 6
    for paper in PAPERS:
        assert tab.too_wide(paper) == []
        sheets = tab.printed(paper, tmp_path)
        assert len(sheets) <= 7 and min(filled_share(sheet, paper) for sheet in sheets[:-1]) > 0.5
        first = subprocess.run(["pdftotext", "-l", "1", tmp_path / f"{paper}.pdf", "-"], capture_output=True, text=True)
        wanted = (
            "Meets the target",
            "a = 0.2, b_h = 1.8",
            "Figure 1.",
            "direct samples",
            "Open findings",
            "Page 1 of",
        )
        assert [words for words in wanted if words not in first.stdout] == []


def test_the_browser_would_notice_a_request_or_a_wide_element(tab, tmp_path):
    (page := tmp_path / "page.html").write_text('<img src="beside.png"><p style="width: 30cm">wide</p>')
    assert tab.open(page) == [(tmp_path / "beside.png").as_uri()]
    assert tab.too_wide("A4") == ["P: wide"]


def test_a_users_text_stays_text(tab, tmp_path):
    names = ["<img src=beside.png>", '"></svg><b id="x">{{ 7*7 }}', "</style><i>&amp; url(#a)"]
    book = footing(tmp_path, {"A3": names[0], "A8": names[0], "A12": names[1], "A16": names[2], "Model!A4": names[1]})
    book = book.rename(tmp_path / "a';}&lt.xlsx")
    gx.run(book)
    assert tab.open(gx.report(book).files[0]) == []
    assert tab.evaluate("document.querySelectorAll('img, i, #x, script').length") == 0
    text = tab.evaluate("document.body.innerText")
    assert all(name in text for name in [*names, book.name])
    assert names[0] in tab.evaluate("[...document.querySelectorAll('svg text')].map(e => e.textContent)")


def test_wide_tables_and_long_words_stay_on_the_page(tab, tmp_path):
    word = "W" * 300
    numbers = Table("Numbers", [Column(f"mode {n}", "probability") for n in range(30)], [[n * 1e-5 for n in range(30)]])
    tight = Table("Tight", [Column("overturning", "exact")] * 8, [[-1.234567891e-100] * 8])
    texts = Table(word, [Column(word), Column("黏聚力" * 9, "code"), Column("x", "number")], [[word, word * 9, 1.0]])
    figure = Figure("bars", word, [Panel([Bars([word], [1])], word, title=word)], word)
    blocks = [numbers, tight, texts, figure, Listing(word, word), word]
    described = Report(
        command="report",
        title=word,
        summary=[word],
        data={},
        facts=[("Workbook", word)],
        findings=[finding("twin", word)],
        headline=[("Design", word)],
        sections=[Section("Blocks", blocks)],
    )
    (page := tmp_path / "page.html").write_text(f"<!DOCTYPE html>{html_page(described)}", encoding="utf-8")
    tab.open(page)
    assert tab.too_wide("A4") == []
    assert all(f"{n * 1e-5:.2e}" in tab.evaluate("document.body.innerText") for n in range(1, 30))
