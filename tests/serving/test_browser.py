"""The page at `/`, in Chromium."""

import pytest
from selenium.webdriver import Keys
from selenium.webdriver.support.ui import Select

from neurofold.serving.access import Access
from tests.browser import Browser
from tests.readers.files import write
from tests.serving.callers import as_brainvision, as_text, begin, exported, until

pytestmark = pytest.mark.xdist_group("browser")
MARKUP = "<img src=x onerror=alert(1)>"


class Page(Browser):
    def choose(self, folder, *files):
        for name, content in files:
            (folder / name).write_bytes(content)
        self["#files"].send_keys("\n".join(str(folder / name) for name, _ in files))

    def send(self):
        self["#send"].click()
        return self.outcome()

    def outcome(self):
        until(lambda: self["#send"].is_enabled())
        return self["#refusal"].text or self["#answers"].text

    def typed(self):
        return self.run("return [...document.querySelectorAll('.fields [name]')].map(f => f.value).join('')")

    def framed(self, expression):
        """Evaluated on the document of the first answer's page, which is `page`."""
        start = "const page = document.querySelector('iframe').contentDocument; return "
        until(lambda: self.run(start + "page.URL.startsWith('blob:') && page.readyState == 'complete'"))
        return self.run(start + expression)


@pytest.fixture
def visit(chromium):
    def opened(running, width=1280):
        chromium.set_window_size(width, 1000)
        chromium.get_log("browser")
        chromium.get(running.url)
        return Page(chromium)

    return opened


@pytest.fixture
def file(sweep):
    return sweep.name, sweep.read_bytes()


def test_a_dropped_file_gets_its_page_on_a_tablet(start, visit, file):
    running = start()
    page = visit(running, width=768)
    drop = """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(arguments[1])], arguments[0]));
        document.querySelector('#drop').dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true}))"""
    page.run(drop, file[0], list(file[1]))
    label = running.post(file).json()["predictions"][0]["label"]
    until(lambda: page.count("#chosen li"))
    assert label in page.send() and page["#answers strong"].text == f"uncertain (leans to {label})"
    assert "sweep.edf" in page.framed("page.body.innerText")
    assert page.framed("page.querySelector('figure img').getBoundingClientRect().height") > 50
    until(lambda: page.framed("page.documentElement.scrollHeight <= page.defaultView.innerHeight"))
    assert page.run("return document.documentElement.scrollWidth <= innerWidth")
    assert min(page[each].size["height"] for each in ("#send", "#chosen button", "select", ".button")) >= 44
    loaded = page.run("return performance.getEntriesByType('resource').map(entry => entry.name)")
    assert set(loaded) == {f"{running.url}/home.js", f"{running.url}/predict"}
    assert page.driver.get_log("browser") == []


def test_a_dropped_folder_is_sent_with_its_paths(start, visit, file, tmp_path):
    for name, content in (*as_brainvision(), (".hidden.edf", b"x")):
        write(tmp_path / "ward" / "night" / name, content)
    page = visit(start())
    dragged = {"items": [], "files": [str(tmp_path / "ward"), str(write(tmp_path / file[0], file[1]))]}
    for step in ("dragEnter", "dragOver", "drop"):
        event = {"type": step, "x": 400, "y": 300, "data": dragged | {"dragOperationsMask": 1}}
        page.driver.execute_cdp_cmd("Input.dispatchDragEvent", event)
    until(lambda: page["#status"].text == "4 files chosen.")
    assert page.count("#chosen li") == 2
    said = page.send()
    assert "ward/night/sweep.vhdr" in said and said.count("Answer: ") == 2
    assert "Read with ward/night/sweep.eeg" in said and "ward/night/.hidden.edf: is hidden" in said


def test_by_keyboard_from_the_token_to_an_answer_with_a_rate(start, visit, tmp_path):
    page = visit(start(access=Access(token="sesame")))
    until(lambda: page.driver.switch_to.active_element == page["#token"])
    page.press("wrong", Keys.ENTER)
    until(lambda: "not this server's token" in page["#refusal"].text)
    page.press(Keys.BACKSPACE * 5, "sesame", Keys.ENTER)
    until(lambda: page.count("#upload"))
    assert page.press(Keys.TAB, Keys.TAB) == page["#files"]
    page.choose(tmp_path, ("a.csv", as_text()))  # The file dialog is the system's.
    names = [page.press(Keys.TAB).accessible_name for _ in range(6)]
    assert names == [
        "Remove a.csv",
        "Case, if you like: a pseudonym, never a name",
        "Sampling rate in Hz",
        "Unit",
        "Cap, for numbered channels",
        "Get the answer",
    ]
    page.press(Keys.ENTER)
    assert 'Fill in "Sampling rate"' in page.outcome() and page.press("").text == "Answers"
    Select(page["select"]).select_by_value("uV")
    page["#case"].send_keys("P-1")
    page["[name=rate_hz]"].send_keys("255,75", Keys.ENTER)
    assert "Answer: " in page.outcome() and page.press(Keys.TAB).tag_name == "summary"
    assert "Case P-1, id " in page.outcome() and "a sampling rate of 255.75 Hz, the unit uV" in page.outcome()
    assert page.typed() == ""
    page.choose(tmp_path, ("next.csv", b"x"))
    assert page["#chosen"].text.count(".csv") == 1 and page["#case"].get_property("value") == ""

    # Nor does what was typed for a refused file reach the next, unless it is typed again.
    page["[name=rate_hz]"].send_keys("95", Keys.ENTER)
    assert "No answer" in page.outcome() and page.typed() == "95"
    page["#case"].send_keys("P-3")
    page.choose(tmp_path, ("third.csv", b"x"))
    assert page["#chosen"].text.count(".csv") == 1 and page.typed() == "P-3"


def test_many_answers_get_a_table_and_a_print_without_frames(start, visit, file, tmp_path):
    page = visit(start())
    page.choose(tmp_path, ("a10.edf", file[1]), ("a9.edf", b"x"), ("a9.pdf", b"x"))
    (tmp_path / "B").mkdir()
    page.choose(tmp_path / "B", ("a10.edf", b"x"))
    page.send()

    def column(number):
        return [
            cell.text
            for cell in page.driver.find_elements("css selector", f"#overview td:nth-child({number})")
        ]

    assert column(1) == ["a9.edf", "a10.edf", "choice 2/a10.edf"]
    assert page["#skipped"].text.startswith("a9.pdf: ")
    page["#overview th:nth-child(3) button"].click()
    assert column(1)[0] == "a10.edf" and column(2)[1:] == ["refused"] * 2
    page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        copy = page[".printed"].shadow_root.find_element("css selector", "figure img")
        assert copy.is_displayed() and not page["iframe"].is_displayed()
    finally:
        page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_refusals_are_in_plain_words_and_can_be_mended(start, visit, held, file, tmp_path):
    running = start(limit=100_000, workers=1, max_queue=0)
    page = visit(running)
    assert page.send() == "Choose a file first."
    page.choose(tmp_path, ("long.edf", bytes(200_000)))
    assert "200 kB, and this server takes 100 kB" in page.send()
    page["#chosen button"].click()
    header, *companions = as_brainvision()
    page.choose(tmp_path, header)
    with begin(running, file):
        running.until_queue(scoring=1)
        assert "The server is busy" in page.send()
        held.go.set()
        running.until_queue()
    assert "its companion file sweep.eeg is missing" in page.send()
    page.choose(tmp_path, *companions)
    assert "Answer: " in page.send() and page.count("article") == 1


def test_progress_shows_and_can_be_cancelled(start, visit, held, file, tmp_path):
    running = start()
    page = visit(running)
    page.choose(tmp_path, file)
    page["#send"].click()
    until(lambda: "Waiting for the answer" in page["#status"].text)
    assert page["#progress"].is_displayed()
    page["#cancel"].click()
    until(lambda: running.metric("refusals_total", reason="gone") == 1)
    assert page["#status"].text == "Cancelled." and not page["#progress"].is_displayed()


def test_names_labels_and_the_card_stay_text(start, visit, file, tmp_path):
    classes = [f"{MARKUP}a", "</script><u>b"]
    card = f"# Name\n\n| Site |\n| --- |\n| {MARKUP} |\n\n![x](/picture) [y](javascript:alert(1)) <script>"
    page = visit(start(exported(tmp_path, card=card, edit=lambda info: info.update(classes=classes))))
    page.choose(tmp_path, (f"{MARKUP}.edf", file[1]), (f"{MARKUP}.csv", b"x"))
    said = page.send()
    assert all(text in said for text in (f"{MARKUP}.edf", f"{MARKUP}.csv", *classes))
    assert page["#card td"].text == MARKUP and classes[1] in page[".answer"].text
    assert page.count("img, main script, #card a, .answer u") == 0
    assert f"{MARKUP}.edf" in page.framed("page.body.innerText")
    assert page.framed("page.querySelectorAll('[onerror], script, u').length") == 0
