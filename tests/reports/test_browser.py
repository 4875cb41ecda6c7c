"""The page in a real browser, at a desk, on a phone and on paper."""

import os
import re
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import volgear as vg
from markets import simulated

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
NAMES = ["plain", '</script><img src=x onerror="alert(1)">', "'\"`${alert(1)}" + "long" * 30]
OPEN_ALL = "document.querySelectorAll('details').forEach(one => one.open = true)"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def results():
    data = simulated(9, 900)
    data = vg.MarketData(data.returns.rename(columns={"SIM1": NAMES[1]}), 260)
    portfolios = {
        name: vg.Portfolio(vg.TSMOM(60), vg.ExAnte(target), costs=vg.Costs(trading_bps=1))
        for name, target in zip(NAMES, (0.10, 0.05, 0.20), strict=True)
    }
    return vg.compare(data, portfolios)


@pytest.fixture(scope="module")
def pages(results, tmp_path_factory):
    folder, first = tmp_path_factory.mktemp("pages"), results["plain"]
    index, holdings = first.data.select(NAMES[1]), {NAMES[1]: 0.5, "SIM2": -0.2}
    report = vg.backtest_report(results, title=NAMES[1], benchmark=index, factors=index)
    (folder / "notebook.html").write_text(f'<meta charset="utf-8">{report._repr_html_()}', "utf-8")
    return {
        "backtest": report.write(folder / "backtest.html"),
        "fund": vg.risk_report(holdings, first.data, folder / "f.html", nav=first.nav, target=0.1),
        "notebook": folder / "notebook.html",
    }


@pytest.fixture
def visit(browser, pages):
    """Opens a page. Any message, error, dialog or further request fails the test."""
    faults, opened = [], []

    def open_page(name="backtest", size=DESKTOP, **options):
        page, address = browser.new_page(viewport=size, **options), pages[name].as_uri()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda fault: faults.append(fault))
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url))
        page.goto(address)
        opened.append(page)
        return page

    yield open_page
    for page in opened:
        page.close()
    assert not faults


def point_at(page, area, across, down=0.5):
    area.scroll_into_view_if_needed()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    box = area.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])


def tip(page):
    names, values = (page.locator(f".tip {tag}").all_text_contents() for tag in ("span", "b"))
    shown = {k: v.replace("−", "-") for k, v in zip(names, values, strict=True)}
    return pd.Timestamp(page.locator(".tip strong").text_content()), shown


@pytest.mark.parametrize("name", ["backtest", "fund"])
@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_nothing_overflows_and_the_menu_stays_in_view(visit, name, size):
    page = visit(name, size)
    if size is DESKTOP:
        box = page.locator(".lead").bounding_box()
        assert box["y"] + box["height"] <= size["height"]
    page.evaluate(OPEN_ALL)
    assert page.evaluate(OVERFLOW) == 0
    link = page.locator("nav a").nth(3)
    link.click()
    assert abs(page.locator(link.get_attribute("href")).bounding_box()["y"]) < 50
    assert link.get_attribute("aria-current") == "true"
    assert page.locator("nav").bounding_box()["y"] == 0


def test_the_pointer_shows_the_true_values(visit, results):
    page = visit()
    for across in (0.3, 0.999):
        point_at(page, page.locator(".area").first, across)
        day, shown = tip(page)
        assert all(float(shown[k][:-1]) == float(f"{r.nav[day]:.4g}") for k, r in results.items())
    assert day >= results["plain"].dates[-2]
    point_at(page, page.locator(".area").nth(2), 0.5)
    day, shown = tip(page)
    assert shown["plain"] == f"{results['plain'].returns[:day][-63:].std() * 260**0.5:.1%}"
    assert shown["Target: plain"] == "10.0%"


def test_a_map_of_weights_gives_them_roughly(visit, results):
    page, weights = visit(), 100 * results["plain"].weights
    page.evaluate(OPEN_ALL)
    for across, down in ((0.2, 0.05), (0.5, 0.5), (0.8, 0.95)):
        point_at(page, page.locator(".strips .area").first, across, down)
        day, shown = tip(page)
        ((asset, text),) = shown.items()
        assert asset == weights.columns[int(9 * down)]
        truth, number = weights[asset].asof(day), float(text.split()[-1][:-1])
        near = number == pytest.approx(truth, abs=1, rel=0.06)
        assert near if text.startswith("about") else truth / number > 0.97


def test_charts_zoom_together_and_hide_a_portfolio(visit, results):
    page = visit()
    wealth, volatility = page.locator(".area").first, page.locator(".area").nth(2)
    labels = lambda: page.locator("#overview .area b").all_text_contents()  # noqa: E731
    drawn = labels()
    point_at(page, wealth, 0.5)
    page.mouse.down()
    point_at(page, wealth, 0.6)
    page.mouse.up()
    point_at(page, volatility, 0.001)
    dates = results["plain"].dates
    assert abs((tip(page)[0] - (dates[0] + (dates[-1] - dates[0]) / 2)).days) < 8
    page.locator(".zoom button", has_text="All").first.click()
    assert labels() == drawn  # the script finds the axes that Python found
    page.locator(".legend [data-name=plain]").first.click()
    point_at(page, volatility, 0.5)
    assert [name for name in tip(page)[1] if not name.startswith("Target")] == NAMES[1:]
    assert page.locator("path[data-name=plain]:not(.off)").count() == 0


def test_tables_sort_by_number(visit):
    table = visit().locator("#performance table").first
    orders = []
    for _ in range(3):
        table.locator("thead th", has_text="Volatility").click()
        orders.append([NAMES.index(k) for k in table.locator("tbody th").all_text_contents()])
    assert orders == [[2, 0, 1], [1, 0, 2], [0, 1, 2]]


def test_it_reads_without_scripts(visit):
    page = visit(java_script_enabled=False)
    assert page.locator(".area path.line").first.bounding_box()["width"] > 300
    assert page.locator("h1").text_content() == NAMES[1]
    assert not page.locator(".hint").is_visible()
    page.locator("summary", has_text="Bootstrap bands").click()
    assert page.locator("#performance table").nth(1).is_visible()


def test_it_prints_whole(visit):
    page = visit(size={"width": 695, "height": 1000})  # A4, within its margins
    assert 6 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 25
    assert page.locator("details[open]").count() == 0
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(OVERFLOW) == 0
    assert all(table.is_visible() for table in page.locator("table").all())
    assert not page.locator("nav").is_visible()


def test_the_menu_works_in_a_notebook(visit):
    frame = visit("notebook").frame_locator("iframe")
    frame.locator("nav a", has_text="Drawdowns").click()
    assert abs(frame.locator("#drawdowns").bounding_box()["y"]) < 50
