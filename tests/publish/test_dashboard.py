"""The dashboard in real Chromium."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from support import KEYS, LABELS, both_sides


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser, published):
    """Every test also fails on a console error, a dialog or a request for anything but the page."""
    page, faults, address = browser.new_page(), [], (published / "publish/dashboard.html").as_uri()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((address, "blob:")) or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.goto(address)
    yield page
    page.close()
    assert faults == []


def column(page, panel, number):
    return page.locator(f"#{panel} tbody tr > :nth-child({number})").all_inner_texts()


def test_each_filter_changes_the_figures_to_the_published_ones(page, published):
    rows = pd.concat([both_sides(published, name)[1] for name in ("index", "cells")]).set_index(KEYS).sort_index()
    choice, seen = dict.fromkeys(KEYS, "all") | {"period": "2000-2004", "time": 5}, set()
    steps = {
        "time": 1,
        "period": "1990-1994",
        "area": "District 1",
        "cancer": "=1+1",
        "sex": "male",
        "age_group": "65-74",
    }
    for key, value in steps.items():
        page.select_option(f"#{key}", str(value))
        choice[key] = value
        figure = f"{100 * rows.loc[tuple(choice.values()), 'estimate']:.1f}"
        assert page.inner_text("#headline strong") == f"{figure}%"
        assert figure in column(page, "trend", 3)
        assert float(figure) in page.evaluate("document.querySelector('#trend .chart').data[0].y")
        seen.add(figure)
    assert len(seen) == len(steps)


def test_a_suppressed_group_shows_no_figure(page):
    page.select_option("#cancer", "rare")
    assert "suppressed" in page.inner_text("#headline")
    assert set(column(page, "trend", 3)) == {""}


def test_labels_stay_text_on_screen_on_hover_and_in_the_download(page):
    assert page.inner_text("h1") == "<i>Ours</i> & theirs"
    assert set(LABELS) <= set(column(page, "ranking", 1))
    assert "A & B" in page.locator("#ranking .ytick").all_text_contents()
    page.locator("#ranking .point").first.hover(force=True)
    assert f"{column(page, 'ranking', 3)[0]}%" in page.text_content("#ranking .hovertext")
    with page.expect_download() as download:
        page.click("#ranking button")
    table = pd.read_csv(download.value.path(), dtype=str, keep_default_na=False)
    assert table["Survival, %"].tolist() == column(page, "ranking", 3)
    assert "'=1+1" in table["Cancer"].tolist()


def test_it_works_by_keyboard_and_fits_a_phone(page):
    before = page.inner_text("#headline")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    assert page.input_value("#area") == "District 1"
    assert page.inner_text("#headline") != before
    reached = [page.keyboard.press("Tab") or page.evaluate("document.activeElement.tagName") for _ in range(11)]
    assert reached == ["SELECT"] * 5 + ["DIV", "BUTTON"] * 3
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert column(page, "funnel", 3)[0] == "below"
