"""The reports in a real browser."""

import itertools
import re

import numpy as np
import pytest

from estimator import Log, Status, Trajectory
from estimator.__main__ import main
from estimator.io.concerns import Concern
from estimator.report.chart import Chart, Line, Panel
from estimator.report.opening import Figure, Level, Verdict
from estimator.report.outputs import write_log, write_tum
from estimator.report.page import Page
from estimator.report.phrases import Link
from estimator.report.run import write_report
from scenarios.bench import browser

pytestmark = pytest.mark.slow
HOSTILE = "<img src=x onerror=alert(1)><b>&amp; $$x$$ %{y} <!--<script>"
SPIKE, SLIP, GAP = 123_457, 200_001, 150_000
"""Samples of the long run."""
RANGES = """() => [...document.querySelectorAll(".chart")].filter((box) => box.layout?.shapes)
    .map((box) => box.layout.xaxis.range)"""
TRACE = """([title, name]) => {
    const titled = (box) => Object.keys(box.layout ?? {}).find((key) => box.layout[key].title?.text === title);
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
    return unfolded(browser.visit(chromium, long_report))


def unfolded(visit):
    visit.unfold()
    return visit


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


def is_in_view(chart):
    """Below the bar that stays at the top."""
    box = chart.bounding_box()
    return box["y"] > 44 and box["y"] + box["height"] <= chart.page.viewport_size["height"]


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
    assert is_in_view(page.locator("#drift .chart").first)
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
    visit.page.locator("#biases").get_by_role("button", name="z", exact=True).click()
    chart.locator(".scatterlayer .trace").nth(2).wait_for(state="detached")
    assert visit.page.evaluate(TRACE, ["gyro (mrad/s)", "z"])["visible"] is False


def test_on_a_phone_nothing_is_wider_than_the_screen_and_the_buttons_zoom(chromium, long_report):
    visit = unfolded(browser.visit(chromium, long_report, browser.PHONE))
    assert visit.page.evaluate("[document.documentElement.scrollWidth, innerWidth]") == [375, 375]
    areas = [area.bounding_box() for area in visit.page.locator(".nsewdrag").all()]
    assert min(area["width"] for area in areas) > 240
    for name in ("Zoom in", "Later"):
        visit.page.get_by_role("button", name=name).tap()
    assert shared_range(visit) == pytest.approx([300, 498], abs=0.01)
    assert visit.problems == []
    visit.page.close()


@pytest.fixture(scope="module")
def troubled(walk, tmp_path_factory):
    """A report of 16 s, with late joints, a gap, a spike, a hole in the truth, and outside poses that stick."""
    folder, data = tmp_path_factory.mktemp("troubled"), np.delete(walk.log.data[:8000], slice(2000, 2050), axis=0)
    data[:250, 7:], data[2500, 1] = np.nan, 500
    write_log(folder / "log.csv", Log(data))
    write_tum(folder / "truth.tum", walk.poses.rows((walk.poses.t < 6) | (walk.poses.t > 7)))
    poses = walk.poses.at(np.arange(0, 16, 0.1))
    poses.position[100:] = poses.position[100]
    write_tum(folder / "poses.tum", poses)
    files = [f"--{name}={folder / name}.tum" for name in ("truth", "poses")]
    main(["run", str(folder / "log.csv"), *files, "--out", str(folder / "out")])
    return folder / "out/report.html"


@pytest.fixture(params=["DESKTOP", "PHONE"])
def reader(request, chromium, troubled):
    yield (visit := browser.visit(chromium, troubled, getattr(browser, request.param)))
    assert visit.problems == []
    visit.page.close()


@pytest.fixture
def phone(chromium, troubled):
    yield (visit := browser.visit(chromium, troubled, browser.PHONE))
    assert visit.problems == []
    visit.page.close()


def view_of(visit):
    visit.wait()
    return visit.page.evaluate(RANGES)[0]


def swipe(visit, *fingers):
    """Each finger goes from one point to another."""
    session = visit.page.context.new_cdp_session(visit.page)
    for share in np.linspace(0, 1, 6):
        places = [np.add(start, share * np.subtract(end, start)) for start, end in fingers]
        points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(places)]
        session.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if share else "touchStart", "touchPoints": points}
        )
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    visit.wait()


def along(area, share):
    return area["x"] + share * area["width"], area["y"] + area["height"] / 2


def test_the_verdict_is_first_and_every_warning_leads_to_its_moment_and_its_plot(reader):
    page = reader.page
    assert page.locator("h2").all_inner_texts()[1:] == ["Warnings", "Evidence", "Details"]
    assert page.locator(".verdict strong").nth(1).bounding_box()["y"] < page.viewport_size["height"] - 50
    expected = {
        "joints start": ("samples", 0.25),
        "gaps in the data": ("samples", 4.05),
        "spikes": ("attitude", 5.1),
        "hole of 1.0 s": ("drift", 6.5),
        "stuck or ran away": ("poses", None),
    }
    items = page.locator("body > .warnings li").all()
    assert all(any(words in item.inner_text() for item in items) for words in expected)
    for item in items:
        (link := item.get_by_role("link").last).click()
        (start, end), section = view_of(reader), link.get_attribute("href")
        assert is_in_view(chart := page.locator(f"{section} .chart").first) and chart.locator(".trace").count()
        for name, moment in (place for words, place in expected.items() if words in item.inner_text()):
            assert section == f"#{name}"
            assert start < moment < end < start + 2 if moment else start > 9


def test_all_resets_the_path_too(reader):
    page = reader.page
    chart, area = plot_area(reader, "y (m)", "start")

    def width():
        reader.wait()
        return np.ptp(chart.evaluate("(box) => box.layout.xaxis.range"))

    before, (x, y) = width(), along(area, 0.4)
    if page.viewport_size == browser.PHONE["viewport"]:
        swipe(reader, ((x, y), (x - 60, y)), ((x + 30, y), (x + 90, y)))
    else:
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 60, y + 60, steps=3)
        page.mouse.up()
    page.get_by_role("button", name="Zoom in").click()
    assert width() < 0.4 * before
    page.get_by_role("button", name="All", exact=True).click()
    assert (width(), *view_of(reader)) == pytest.approx((before, 0, 16), abs=0.01)


def test_on_a_phone_a_tap_reads_a_value_and_keeps_the_zoom(phone, walk):
    phone.page.get_by_text("Position", exact=True).tap()
    phone.wait()
    chart, area = plot_area(phone, "z (m)", "truth")
    swipe(phone, (along(area, 0.5), along(area, 0.75)))
    assert view_of(phone) == pytest.approx([8, 12], abs=0.1)
    for share in (0.25, 0.25, 0.75):  # The first two are as quick as a double click.
        phone.page.touchscreen.tap(*along(area, share))
    shown = chart.locator(".hoverlayer .legendtext", has_text="truth :")
    phone.page.wait_for_timeout(400)
    assert float(shown.text_content().split(":")[1]) == pytest.approx(walk.truth["position"][5500, 0], abs=0.05)
    assert view_of(phone) == pytest.approx([8, 12], abs=0.1)


def test_on_a_phone_a_pinch_zooms_and_a_swipe_up_scrolls(phone):
    _, area = plot_area(phone, "FR", "weight")
    swipe(phone, (along(area, 0.4), along(area, 0.1)), (along(area, 0.6), along(area, 0.9)))
    assert view_of(phone) == pytest.approx([6, 10], abs=0.2)
    top, (x, y) = phone.page.evaluate("scrollY"), along(area, 0.5)
    swipe(phone, ((x, y), (x, y - 150)))
    assert phone.page.evaluate("scrollY") > top + 50
    assert view_of(phone) == pytest.approx([6, 10], abs=0.2)


def test_refused_poses_have_their_own_colour_and_the_theme_follows_the_system(reader):
    page = reader.page
    fills = page.evaluate("document.querySelector('#poses .chart').data.map((t) => [t.name, t.fillcolor])")
    used, refused = ({fill for name, fill in fills if name and name.startswith(word)} for word in ("used", "refused"))
    assert len(used) == len(refused) == 1 and used != refused
    looks = [("body", "backgroundColor"), (".main-svg", "backgroundColor"), ("h1", "color"), (".xtick text", "fill")]
    for scheme, bright in (("light", [True, True, False, False]), ("dark", [False, False, True, True])):
        page.emulate_media(color_scheme=scheme)
        reader.wait()
        colours = [
            page.locator(name).first.evaluate("(e, key) => getComputedStyle(e)[key]", key) for name, key in looks
        ]
        assert [int(re.search(r"\d+", colour)[0]) > 128 for colour in colours] == bright


@pytest.mark.parametrize("device", [browser.DESKTOP, browser.PHONE])
def test_no_label_of_a_log_axis_covers_another_and_no_legend_is_cut_off(chromium, tmp_path, device):
    page = Page("Sweeps", "")
    for most, height in itertools.product((0.00101, 0.004, 0.08, 3.0, 1e7), (120, 360)):
        lines = [Line(f"{most} {'long ' * k}", np.arange(2.0), np.array([0.001, most]), "#000000") for k in range(14)]
        page.charts(Chart([Panel("ATE (m)", lines, 6, log=True)], "categories", "x", ["a", "b"], height))
    page.write(tmp_path / "report.html")
    page = browser.visit(chromium, tmp_path / "report.html", device).page
    boxes = "(all) => all.map((each) => each.getBoundingClientRect().toJSON())"
    for chart in page.locator(".chart").all():
        labels = sorted(chart.locator(".ytick text").evaluate_all(boxes), key=lambda box: box["top"])
        assert len(labels) >= 2 and all(a["bottom"] < b["top"] for a, b in itertools.pairwise(labels))
    entries = page.locator(".legend button").evaluate_all(boxes)
    assert len(entries) == 140 and max(box["right"] for box in entries) <= device["viewport"]["width"]
    page.close()


def test_a_comparison_is_sorted_shows_few_lines_and_keeps_a_name_as_text(chromium, saved, walk, tmp_path):
    write_tum(other := tmp_path / f"{HOSTILE}.tum", walk.poses.between(0, 6))
    words = ["compare", saved / "log.csv", "--truth", saved / "truth.tum", "--trajectory", other, "--out", tmp_path]
    main(list(map(str, words)))
    page = (visit := browser.visit(chromium, tmp_path / "report.html")).page

    def column(k):
        return page.locator(f"tbody tr:visible td:nth-child({k})").all_inner_texts()

    assert len(column(1)) <= 5
    assert {HOSTILE, "Dual β-KF, refined (default)", "QEKF, published"} <= set(column(1))
    assert page.locator("[data-chart='0'] .scatterlayer .trace").count() == len(column(1))
    assert HOSTILE in page.locator(".legend button").all_text_contents()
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
    said = [[text, Link(text, text, 1.0)], Concern(text, text)]
    page.verdict(Verdict(Level.GOOD, text, said, [Figure(text, text, text)], said))
    page.warnings([f"{text} at 1 s"], [text])
    page.values([(text, text, text)])
    page.table([{text: text}], meanings={text: text})
    page.time_bar(text, text)
    page.section("drift", text, text, "open")
    lines = [Line(label, np.arange(5.0), values, "#000000") for label in (text, "plain")]
    page.charts(Chart([Panel(text, lines)], x_label=text))
    page.write(tmp_path / "report.html")
    visit = browser.visit(chromium, tmp_path / "report.html")
    visit.page.locator(".chart").scroll_into_view_if_needed()
    area = visit.page.locator(".nsewdrag").bounding_box()
    visit.page.mouse.move(area["x"] + 5, area["y"] + 20, steps=2)
    assert text in visit.page.locator(".hoverlayer .legendtext").first.text_content()
    assert visit.page.title() == text
    assert visit.page.locator("img, b").count() == 0
    assert visit.page.locator(".legend button, .xtitle, .ytitle").all_text_contents().count(text) == 3
    drawn = visit.page.evaluate("[...document.querySelector('.chart').data[0].y]")
    assert drawn == pytest.approx([*values[:3], np.nan, values[4]], abs=1e-4, nan_ok=True)
    assert visit.problems == []
    visit.page.close()


def test_an_error_and_a_request_are_noticed(chromium, tmp_path):
    (tmp_path / "bad.html").write_text("<img src='absent.png'><script>missing()</script>")
    problems = " ".join(browser.visit(chromium, tmp_path / "bad.html").problems)
    assert "missing is not defined" in problems
    assert "a request for" in problems
