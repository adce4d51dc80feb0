"""The review's page, in Chromium."""

from dataclasses import replace

import pytest
from selenium.webdriver import ActionChains, Keys

from neurofold.serving.access import Access
from tests.browser import MARKUP, Browser
from tests.serving.callers import until

pytestmark = pytest.mark.xdist_group("browser")


class Page(Browser):
    def ready(self):
        until(lambda: self["body"].get_attribute("data-ready") == "true")
        return self

    def keys(self, *keys):
        """Each after the page is done with the one before. A tuple is a key with Shift or Ctrl."""
        for key in keys:
            if isinstance(key, tuple):
                ActionChains(self.driver).key_down(key[0]).send_keys(key[1]).key_up(key[0]).perform()
            else:
                self.press(key)
            self.ready()

    def send(self, key, code, **more):
        """A key as another layout, or a finger that stays on it, would send it."""
        event = {"type": "keyDown", "key": key, "code": code, **more}
        self.driver.execute_cdp_cmd("Input.dispatchKeyEvent", event)
        self.ready()

    def sign_in(self, *keys):
        until(lambda: self.driver.switch_to.active_element == self["#name"])
        self.press(*keys, Keys.ENTER)
        return self.ready()

    @property
    def place(self):
        return int(self["#place"].text.split()[1])

    @property
    def errors(self):
        return [line["message"] for line in self.driver.get_log("browser")]


@pytest.fixture
def visit(chromium):
    """Opens a tab of its own, which knows no reader."""
    first = chromium.current_window_handle

    def opened(running):
        chromium.switch_to.new_window("tab")
        chromium.set_window_size(1366, 900)
        chromium.get_log("browser")
        chromium.get(running.url)
        page = Page(chromium)
        watch = "addEventListener('viewerchange', (event) => (window.shown = event.detail), true)"
        page.run(watch)
        return page

    yield opened
    for handle in set(chromium.window_handles) - {first}:
        chromium.switch_to.window(handle)
        chromium.close()
    chromium.switch_to.window(first)


def said(running):
    return [(row.action, row.new_label) if row.new_label else row.action for row in running.rows]


def test_classes_are_judged_and_undone_across_a_reload_and_names_stay_text(start, visit, classes):
    running = start(classes)
    page = visit(running).sign_in(f"{MARKUP}Ada")
    assert classes.items[0].label in page["#question"].text and "It gives 3%." in page["#opinion"].text
    assert classes.items[0].recording in page["#place"].text and page["#reader"].text == f"{MARKUP}Ada"
    page.keys("a", "r", "2", "l", "ars", Keys.ENTER)
    assert "is not a label" in page["#prompt-refusal"].text and page.count("img, u, body script") == 0
    page.keys(Keys.BACKSPACE * 3 + "1", Keys.ENTER, "s")
    first, second = classes.classes
    assert said(running) == ["accept", "reject", ("relabel", second), ("relabel", first), "skip"]
    assert page["#count"].text == "4 of 5 judged, 1 skipped" and "The queue is done" in page["#status"].text
    page.driver.refresh()
    page.ready().keys("u", "u")
    assert page.place == 4 and page["#count"].text == "3 of 5 judged"
    page.keys("p")
    assert page["#decided"].text == f"You relabelled it as “{second}”."
    assert {(row.reader, row.blind, row.model) for row in running.rows} == {
        (f"{MARKUP}Ada", False, "model/3")
    }
    assert [line for line in page.errors if "/decisions" not in line] == []


def test_only_a_fresh_plain_key_judges_on_any_layout(start, visit, classes):
    running = start(classes)
    page = visit(running).sign_in("Ada")
    page.send("a", "KeyA", autoRepeat=True)
    for modifier in (1, 2, 4):  # Alt, Ctrl and Meta.
        page.send("a", "KeyA", modifiers=modifier)
    page.send("q", "KeyA")  # French.
    assert said(running) == []
    press = "document.body.dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true}))"
    page.run(f"for (const key of 'ar') {press}")
    page.ready().send("к", "KeyR")  # Russian.
    page.send("é", "Digit2")  # French.
    page.send("A", "KeyQ")  # French, with Caps Lock.
    assert said(running) == ["accept", "reject", ("relabel", classes.classes[1]), "accept"]

    before = page.run("return shown")
    page.keys(Keys.RIGHT, Keys.UP, "m", "f", "h", "t")
    changed = ("start_s", "sensitivity", "montage", "low", "high", "notch")
    until(lambda: all(page.run("return shown")[name] != before[name] for name in changed))
    assert page.errors == []


def test_events_are_moved_and_added(start, visit, events):
    running = start(events)
    page = visit(running).sign_in("Ada")
    left, right = (Keys.SHIFT, Keys.LEFT), (Keys.SHIFT, Keys.RIGHT)
    page.keys("i", left, Keys.RIGHT * 2, "o", right, Keys.ENTER)
    page.keys("o", Keys.RIGHT, Keys.ESCAPE, "a")
    page.keys("g", "0:50", Keys.ENTER, "e", Keys.LEFT, "o", right, Keys.ENTER)
    assert [(row.item.kind, row.action, row.event) for row in running.rows] == [
        ("mark", "move", (11.2, 16)),
        ("detection", "accept", (24, 26)),
        ("added", "add", (49.9, 52)),
    ]
    assert page.place == 3 and page.count("#queue li") == 4
    page.keys("u")
    assert page.place == 3 and page.count("#queue li") == 3
    page["#answers [name=Accept]"].click()
    assert "The queue is done" in page.ready()["#status"].text and page.errors == []


def test_a_marker_has_one_time(start, visit, events):
    running = start(replace(events, instants=True, items=(replace(events.items[0], stop_s=12),)))
    page = visit(running).sign_in("Ada")
    page.keys("i", Keys.LEFT * 3, Keys.ENTER, "e", "g", "30", Keys.ENTER, Keys.ENTER)
    assert [row.event for row in running.rows] == [(11.97, 11.97), (30, 30)]


def test_two_readers_of_spectra_one_of_them_blind(start, visit, spectra):
    running = start(spectra, reader="Ada")
    page = visit(running).sign_in()
    page.keys(Keys.RIGHT, *"aaaaa")
    assert page.run("return shown.kind") == "spectra" and page.errors == []
    page = visit(start(spectra, blind=True, access=Access(token="sesame")))
    until(lambda: page.driver.switch_to.active_element == page["#token"])
    page.press("sesame", Keys.ENTER)
    page.sign_in("Ben")
    assert not page["#blind"].is_enabled() and page["#count"].text == "0 of 5 judged"
    assert not any(text in page["body"].text for text in ("Ada", "disputed", "3%"))
    page.keys("a", "r", "p")
    assert "Ada accepted it" in page["#decided"].text and "in 50% of cases" in page["#agreement"].text
    assert {(row.reader, row.blind) for row in running.rows} == {("Ada", False), ("Ben", True)}


def test_without_the_server_it_says_so_and_stays_until_a_restart(start, visit, classes):
    running = start(classes)
    page = visit(running).sign_in("Ada")
    running.stop()
    page.keys("a")
    assert page["#refusal"].text.startswith("Not stored. The server cannot be reached") and page.place == 1
    start(classes, port=int(running.url.rpartition(":")[2]))
    page.keys("a")
    assert said(running) == ["accept"] and page.place == 2 and page["#refusal"].text == ""
