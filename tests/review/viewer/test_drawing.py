"""The viewer in Chromium, measured by its pixels."""

import pytest
from selenium.webdriver import ActionChains

from neurofold.steps.validate import validate
from tests.browser import Browser
from tests.review.viewer.served import served

pytestmark = pytest.mark.xdist_group("browser")

PX_PER_MM = 96 / 25.4
INK = """const canvas = root.querySelector('.viewer-traces'), scale = canvas.width / canvas.clientWidth;
    const [width, height] = [canvas.width / 2, canvas.height];
    const { data } = canvas.getContext('2d').getImageData(width / 2, 0, width, height);
    const rows = Array(height).fill(0);
    for (let at = 3; at < data.length; at += 4) rows[Math.floor(at / 4 / width)] += data[at];
    const found = [rows.findIndex(Boolean), rows.indexOf(Math.max(...rows)), rows.findLastIndex(Boolean)];
    return [scale, ...found.map((row) => row / scale)];"""
"""In the middle half of the page: the highest row with ink, the one with most, and the lowest."""
PICTURES = "return [...root.querySelectorAll('canvas')].map((canvas) => canvas.toDataURL())"


class Page(Browser):
    def do(self, script):
        return self.run(f"return (async () => {{ {script} }})()")

    def click(self, selector, share, drag_px=0):
        """At a share of its width."""
        actions = ActionChains(self.driver, duration=0)
        actions.move_to_element_with_offset(self[selector], (share - 0.5) * self[selector].size["width"], 0)
        actions.click_and_hold().move_by_offset(drag_px, 0).release().perform()


@pytest.fixture
def page(chromium, known_waves):
    chromium.set_window_size(1200, 800)
    chromium.get_log("browser")
    chromium.get(known_waves)
    return Page(chromium)


@pytest.mark.parametrize("density", [1, 2])
def test_70_microvolts_at_7_a_millimetre_are_10_mm_either_way(page, density):
    screen = {"width": 1000, "height": 600, "deviceScaleFactor": density, "mobile": False}
    page.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        scale, top, _, bottom = page.do(
            f"await viewer.show('known'); await viewer.set('sensitivity', 7); {INK}"
        )
    finally:
        page.driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert scale == density and (bottom - top) / PX_PER_MM == pytest.approx(20, abs=0.4)


def test_negative_is_up_and_a_late_answer_is_not_drawn_over_a_newer_page(page):
    _, top, baseline, bottom = page.do(f"""await viewer.show('known');
        viewer.set('low', 0); viewer.set('high', 0); await viewer.set('sensitivity', 20);
        delays_ms[50] = 400;
        viewer.goTo(55);
        await new Promise((resolve) => setTimeout(resolve, 150));
        await viewer.goTo(35);
        await new Promise((resolve) => setTimeout(resolve, 600)); {INK}""")
    assert (baseline - top) / PX_PER_MM == pytest.approx(300 / 20, abs=0.4) and bottom - baseline <= 1


def test_a_turn_needs_no_request_and_keeps_the_cursor_s_place(page):
    found = page.do("""await viewer.show('scalp', {time: 24.5});
        const asked = () => performance.getEntries().filter((one) => one.name.includes('start=30'));
        while (!asked().length) await new Promise(requestAnimationFrame);
        await viewer.turn(1);
        const turned = [viewer.state.start_s, viewer.cursor, asked().length];
        await viewer.turn(9);
        return [...turned, viewer.state.start_s]""")
    assert found == [30, 34.5, 1, 50] and page.driver.get_log("browser") == []


def test_the_mouse_jumps_in_the_overview_and_drags_an_edge(page):
    page.do(
        "await viewer.show('scalp'); root.addEventListener('viewerdrag', (e) => (window.dragged = e.detail))"
    )
    page.click(".viewer-overview", 0.75)
    assert page.run("return viewer.state.start_s") == pytest.approx(40, abs=1)
    page.do("await viewer.goTo(45); viewer.select({onset_s: 42, stop_s: 45})")
    page.click(".viewer-paper", 0.5, drag_px=105)
    assert page.run("return dragged") == {"onset_s": 42, "stop_s": pytest.approx(46, abs=0.05), "edge": "end"}
    page.run("viewer.select({onset_s: 42, stop_s: 53, edge: 'end'})")
    assert page.run("return viewer.state.start_s") == 48


def test_the_model_s_opinion_leaves_no_trace_once_it_is_taken_away(page):
    blind = page.do(f"await viewer.show('scalp'); {PICTURES}")
    told = page.do(f"""viewer.setScores({{onset_s: [2], stop_s: [4], score: [0.9]}});
        viewer.setEvents([{{onset_s: 2, stop_s: 4, kind: 'detection'}}]); {PICTURES}""")
    assert all(one != other for one, other in zip(blind, told, strict=True))
    assert page.do(f"await viewer.show('known'); await viewer.show('scalp'); {PICTURES}") == blind


def test_a_channel_is_scrolled_to_and_a_reader_s_settings_stay(page):
    page.do("await viewer.show('scalp'); await viewer.step('low', 1); await viewer.step('montage', -1)")
    assert page.run("return viewer.state.montage") == "Cz"
    state = page.do("await viewer.show('depth', {channel: 'RH15-RH16'}); return viewer.state")
    assert (state["montage"], state["low"], state["sensitivity"]) == ("Along the shafts", 1, 100)
    assert page["[name=channels] :checked"].text.endswith("to 60 of 60")


def test_a_failure_leaves_its_cause_and_not_the_last_recording(page):
    assert page.do("await viewer.show('scalp'); return viewer.show('replaced')") is False
    assert "has changed" in page["[role=alert]"].text and page.do(INK)[1] < 0


def test_turning_steps_through_a_recording_s_spectra(page, tiny_study, workspace):
    cohort = validate(tiny_study, workspace)
    member = max(cohort.members, key=lambda one: one.facts.spectra)
    with served(cohort, workspace) as url:
        page.driver.get(url)
        median = page.do(f"await viewer.show({member.name!r}); {PICTURES}")
        assert page.do(f"await viewer.turn(1); await viewer.turn(1); {PICTURES}") != median
    assert page.run("return viewer.text") == f"spectrum 2 of {member.facts.spectra}"
    assert page.driver.get_log("browser") == []
