"""The reports in a real browser."""

import numpy as np
import pytest

from estimator import Log, Status, Trajectory
from estimator.__main__ import main
from estimator.report.chart import Chart, Line, Panel
from estimator.report.outputs import write_tum
from estimator.report.page import Page
from estimator.report.run import write_report
from scenarios.bench import browser

HOSTILE = "<img src=x onerror=alert(1)><b>&amp; $$x$$ %{y} <!--<script>"
SPIKE, SLIP, GAP = 123_457, 200_001, 150_000
"""Samples of the long run."""
RANGES = """() => [...document.querySelectorAll(".chart")].filter((box) => box.layout.shapes)
    .map((box) => box.layout.xaxis.range)"""
TRACE = """([title, name]) => {
    const titled = (box) => Object.keys(box.layout).find((key) => box.layout[key].title?.text === title);
    const box = [...document.querySelectorAll(".chart")].find(titled), axis = titled(box).replace("axis", "");
    const trace = box.data.find((each) => each.name === name && each.yaxis === axis);
    return { x: [...trace.x], y: [...trace.y], visible: trace.visible, chart: box.dataset.chart };
}"""


@pytest.fixture(scope="module")
def chromium():
    if reason := browser.absence():
        pytest.skip(reason)
    with browser.chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def long_report(walk, tmp_path_factory):
    """Ten minutes, with a spike of one sample, a slip of 50 ms and a gap."""
    count, path = 300_000, tmp_path_factory.mktemp("long") / "report.html"
    records = np.resize(walk.trajectory.records[1000:], count)
    records["t"] = 1.7e9 + np.arange(count) / 500
    records["weight"] = np.where(records["weight"] > 0, 1.0, 0.0)
    records["velocity"][SPIKE, 1] = -7.25
    records["contact"][SLIP - 100 : SLIP + 100, 0], records["weight"][SLIP - 100 : SLIP + 100, 0] = 1, 1.0
    records["weight"][SLIP : SLIP + 25, 0] = 0.125
    records["status"], records["status"][GAP : GAP + 10] = 0, Status.GAP
    metrics = {"filter": "dual-beta-kf", "model": "refined", "settings": {}, "warnings": ["a knock at 246.9 s"]}
    write_report(path, Log(np.resize(walk.log.data[1000:], (count, 47))), Trajectory(records), metrics)
    return path


@pytest.fixture(scope="module")
def desktop(chromium, long_report):
    return browser.visit(chromium, long_report)


@pytest.fixture
def visit(desktop):
    desktop.page.get_by_role("button", name="All", exact=True).click()
    desktop.wait()
    yield desktop
    assert desktop.problems == []


def shared_range(visit):
    visit.wait()
    ranges = np.array(visit.page.evaluate(RANGES))
    assert len(ranges) > 10
    assert (ranges == ranges[0]).all()
    return ranges[0]


def plot_area(visit, title, name):
    """The chart that has this line, and its first panel's place on the screen."""
    chart = visit.page.locator(f"[data-chart='{visit.page.evaluate(TRACE, [title, name])['chart']}']")
    chart.evaluate("(box) => box.scrollIntoView({ block: 'center' })")
    return chart, chart.locator(".nsewdrag").first.bounding_box()


def test_a_spike_of_one_sample_is_drawn_at_its_time_and_height(visit):
    line = visit.page.evaluate(TRACE, ["y (m/s)", "estimate"])
    assert len(line["x"]) < 2000
    assert (line["x"][np.argmin(line["y"])], min(line["y"])) == pytest.approx((SPIKE / 500, -7.25), abs=1e-3)


def test_a_drag_zooms_every_plot_and_a_double_click_undoes_it(visit):
    assert shared_range(visit) == pytest.approx([0, 600], abs=0.01)
    _, area = plot_area(visit, "x (m/s)", "estimate")
    mouse, y = visit.page.mouse, area["y"] + area["height"] / 2
    mouse.move(area["x"] + 0.25 * area["width"], y)
    mouse.down()
    mouse.move(area["x"] + 0.5 * area["width"], y, steps=3)
    mouse.up()
    assert shared_range(visit) == pytest.approx([150, 300], abs=3)
    mouse.dblclick(area["x"] + 50, y, delay=20)
    assert shared_range(visit) == pytest.approx([0, 600], abs=0.01)


def test_links_lead_to_a_warnings_moment_a_span_and_a_slip_with_every_sample(visit):
    page = visit.page
    page.get_by_role("link", name="at 246.9 s").click()
    assert shared_range(visit) == pytest.approx([246.5, 247.3])
    assert 0 <= page.locator("#over-time").bounding_box()["y"] + 1 < 50
    row = page.get_by_role("row").filter(has_text="GAP: samples were missing")
    row.get_by_role("link").click()
    assert shared_range(visit).mean() == pytest.approx(GAP / 500 + 0.01)
    page.get_by_role("link", name="FR at 400.0").click()
    visit.wait()
    weight = page.evaluate(TRACE, ["FR", "weight"])
    low = np.array(weight["x"])[np.isclose(weight["y"], 0.125)]
    assert low == pytest.approx(np.arange(SLIP, SLIP + 25) / 500, abs=2e-4)


def test_the_pointer_shows_values_and_a_click_hides_a_line(visit):
    chart, area = plot_area(visit, "gyro (mrad/s)", "z")
    visit.page.mouse.move(area["x"] + area["width"] / 2, area["y"] + area["height"] / 2, steps=2)
    line = visit.page.evaluate(TRACE, ["gyro (mrad/s)", "z"])
    label = chart.locator(".hoverlayer .legendtext", has_text="z :")
    assert float(label.text_content().split(":")[1].replace("−", "-")) == pytest.approx(np.median(line["y"]), abs=1)
    chart.locator(".infolayer .legendtoggle").last.click()
    chart.locator(".scatterlayer .trace").nth(2).wait_for(state="detached")
    assert visit.page.evaluate(TRACE, ["gyro (mrad/s)", "z"])["visible"] == "legendonly"


def test_on_a_phone_nothing_is_wider_than_the_screen_and_the_buttons_zoom(chromium, long_report):
    visit = browser.visit(chromium, long_report, browser.PHONE)
    assert visit.page.evaluate("[document.documentElement.scrollWidth, innerWidth]") == [375, 375]
    areas = [area.bounding_box() for area in visit.page.locator(".nsewdrag").all()]
    assert min(area["width"] for area in areas) > 240
    for name in ("Zoom in", "Later"):
        visit.page.get_by_role("button", name=name).tap()
    assert shared_range(visit) == pytest.approx([300, 498], abs=0.01)
    assert visit.problems == []
    visit.page.close()


def test_a_comparison_is_sorted_shows_few_lines_and_keeps_a_name_as_text(chromium, saved, walk, tmp_path):
    write_tum(other := tmp_path / f"{HOSTILE}.tum", walk.poses.between(0, 6))
    words = ["compare", saved / "log.csv", "--truth", saved / "truth.tum", "--trajectory", other, "--out", tmp_path]
    main(list(map(str, words)))
    page = (visit := browser.visit(chromium, tmp_path / "report.html")).page

    def column(k):
        return page.locator(f"tbody tr:visible td:nth-child({k})").all_inner_texts()

    assert len(column(1)) <= 5
    assert {HOSTILE, "Dual β-KF, refined", "QEKF, published"} <= set(column(1))
    assert page.locator("[data-chart='1'] .scatterlayer .trace").count() == len(column(1))
    assert HOSTILE in page.locator(".legendtext").all_text_contents()
    page.get_by_role("checkbox").check()
    assert len(column(1)) >= 11
    assert column(2) == sorted(column(2), key=float)
    for _ in range(2):
        page.get_by_role("button", name="Estimated distance").click()
    assert column(7) == sorted(column(7), key=float, reverse=True)
    assert visit.problems == []
    page.close()


def test_text_stays_text_everywhere_and_numbers_arrive_as_they_were(chromium, tmp_path):
    text, values = f"</script></title>{HOSTILE}", np.array([5e6, 5e6 + 0.0123, np.nan, np.inf, 5e6 - 40_000.5])
    page = Page(text, text, start=0.0)
    page.summary([text])
    page.warnings([f"{text} at 1 s"])
    page.table([{text: text}], meanings={text: text})
    page.time_bar()
    lines = [Line(label, np.arange(5.0), values, "#000000") for label in (text, "plain")]
    page.charts(Chart([Panel(text, lines)], x_label=text))
    page.write(tmp_path / "report.html")
    visit = browser.visit(chromium, tmp_path / "report.html")
    area = visit.page.locator(".nsewdrag").bounding_box()
    visit.page.mouse.move(area["x"] + 5, area["y"] + 20, steps=2)
    assert text in visit.page.locator(".hoverlayer .legendtext").first.text_content()
    assert visit.page.title() == text
    assert visit.page.locator("img, b").count() == 0
    assert visit.page.locator(".legendtext, .xtitle, .ytitle").all_text_contents().count(text) == 3
    drawn = visit.page.evaluate("[...document.querySelector('.chart').data[0].y]")
    assert drawn == pytest.approx([*values[:3], np.nan, values[4]], abs=1e-4, nan_ok=True)
    assert visit.problems == []
    visit.page.close()


def test_an_error_and_a_request_are_noticed(chromium, tmp_path):
    (tmp_path / "bad.html").write_text("<img src='absent.png'><script>missing()</script>")
    problems = " ".join(browser.visit(chromium, tmp_path / "bad.html").problems)
    assert "missing is not defined" in problems
    assert "a request for" in problems
