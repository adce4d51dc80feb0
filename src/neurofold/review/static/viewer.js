// A viewer of EEG and spectra. It binds no keys, and draws only the events and scores that it is handed.

import { blank, clamp } from "./viewer-canvas.js";
import { drawOverview, overviewTime } from "./viewer-overview.js";
import { Settings, Toolbar, element } from "./viewer-settings.js";
import { Source } from "./viewer-source.js";
import { drawSpectrum, spectrumName } from "./viewer-spectrum.js";
import { drawPaper, drawTraces, holds, layOut, rowsThatFit } from "./viewer-traces.js";

const GRIP_PX = 6, PATIENCE_MS = 100, WHEEL_PX = 60;

export class Viewer {
  events = [];
  scores = null;
  #root; #source; #toolbar; #parts;
  #settings = new Settings();
  // What is asked for. `#recording` is null until the server has described it.
  #name = null; #recording = null; #asked = {}; #start_s = 0; #cursor_s = 0; #firstRow = 0; #spectrum = null;
  #selected = null; #dragged = null;
  // What is on the screen, and the number of the latest request: no earlier one is drawn.
  #drawn = null; #layout = null; #tracesBottom = null; #ticket = 0; #loading = null; #latest = null;

  constructor(root, { base = "viewer/", fetch = window.fetch } = {}) {
    this.#root = root;
    this.#source = new Source(base, fetch);
    this.#toolbar = new Toolbar((name, value) => this.set(name, value), (by) => this.turn(by));
    const paper = element("canvas", { role: "img" }), traces = element("canvas", { className: "viewer-traces", ariaHidden: "true" });
    const message = element("p", { className: "viewer-message", role: "alert" });
    const sheet = element("div", { className: "viewer-paper" }, paper, traces, message);
    const overview = element("canvas", { className: "viewer-overview", role: "img", ariaLabel: "The whole recording" });
    this.#parts = { paper, traces, message, sheet, overview };
    root.classList.add("viewer");
    root.replaceChildren(this.#toolbar.element, sheet, overview);
    this.#listen();
  }

  /** Resolves to whether it was drawn. Another recording clears the events, the scores and the selection. */
  show(name, { time = null, until = null, channel = null, spectrum = null } = {}) {
    if (name !== this.#name) {
      [this.events, this.scores, this.#selected, this.#firstRow] = [[], null, null, 0];
      [this.#name, this.#recording] = [name, null];
      this.#clear();
    }
    this.#asked = { time, until, channel, isNew: true };
    [this.#spectrum, this.#cursor_s] = [spectrum, time ?? 0];
    if (this.#recording) this.#place();
    return this.#update();
  }

  setEvents(events) {
    this.events = [...(events ?? [])].sort((a, b) => a.onset_s - b.onset_s);
    this.#draw();
  }

  setScores(scores) {
    this.scores = scores ?? null;
    this.#draw();
  }

  /** With an `edge`, "start" or "end", that one is drawn bold and the page follows it. */
  select(event) {
    this.#selected = event ? { ...event } : null;
    this.#follow({ start: event?.onset_s, end: event?.stop_s }[event?.edge]);
  }

  get cursor() {
    return this.#cursor_s;
  }

  setCursor(time_s) {
    this.#cursor_s = clamp(time_s, 0, this.#recording?.duration_s ?? Infinity);
    this.#follow(this.#cursor_s);
  }

  moveCursor(by_s) {
    this.setCursor(this.#cursor_s + by_s);
  }

  /** By pages or parts of one, or from one spectrum to the next. */
  turn(pages) {
    if (this.#isEeg) return this.#moveTo(this.#start_s + pages * this.#length_s);
    const order = this.#spectra;
    if (order.length) return this.set("spectrum", order[clamp(order.indexOf(this.#spectrum) + Math.sign(pages), 0, order.length - 1)]);
  }

  goTo(time_s) {
    if (!this.#isEeg) return;
    this.#cursor_s = clamp(time_s, 0, this.#recording.duration_s);
    this.#startAround(this.#cursor_s);
    return this.#update();
  }

  step(setting, by) {
    if (!this.#isEeg) return;
    if (setting === "channels") return this.set(setting, this.#rows.first + by * this.#rows.count);
    return this.set(setting, this.#settings.stepped(setting, by));
  }

  set(setting, value) {
    if (setting === "spectrum") this.#spectrum = value;
    else if (setting === "channels") this.#firstRow = value;
    else this.#settings.set(setting, value);
    if (setting === "length" && this.#isEeg) this.#startAround(this.#cursor_s);
    if (setting === "montage" && this.#isEeg) this.#scrollToChannel();
    return this.#update();
  }

  get state() {
    const state = { recording: this.#name, kind: this.#recording?.kind ?? null, cursor_s: this.#cursor_s };
    if (!this.#isEeg) return { ...state, spectrum: this.#drawn?.spectrum ?? null, spectra: this.#drawn?.spectra.length ?? 0 };
    const { length, ...settings } = this.#settings.values;
    return { ...state, ...settings, start_s: this.#start_s, length_s: length, duration_s: this.#recording.duration_s };
  }

  /** The settings in words. */
  get text() {
    if (this.#isEeg) return this.#settings.text;
    return this.#drawn ? spectrumName(this.#drawn) : "";
  }

  get #isEeg() {
    return this.#recording?.kind === "eeg";
  }

  get #length_s() {
    return this.#settings.values.length;
  }

  /** Those of a recording with several, after their median. */
  get #spectra() {
    return this.#drawn?.spectra?.length > 1 ? [null, ...this.#drawn.spectra] : [];
  }

  /** The montage's traces, and which of them are on the screen. */
  get #rows() {
    const { montage } = this.#settings.values, { traces } = this.#recording.montages.find(({ name }) => name === montage);
    const count = rowsThatFit(traces.length, this.#parts.sheet.clientHeight);
    return { traces, count, first: clamp(this.#firstRow, 0, traces.length - count) };
  }

  #bounded(start_s) {
    return Number(clamp(start_s, 0, Math.max(Math.ceil(this.#recording.duration_s - this.#length_s), 0)).toFixed(3));
  }

  /** On a whole second where it can. An event too long for the page shows its start. */
  #startAround(from_s, to_s = from_s) {
    const length_s = this.#length_s, unit_s = length_s < 5 ? 0.1 : 1;
    const start_s = to_s - from_s < 0.8 * length_s ? (from_s + to_s - length_s) / 2 : from_s - 0.2 * length_s;
    this.#start_s = this.#bounded(Math.round(start_s / unit_s) * unit_s);
  }

  #moveTo(start_s) {
    const before_s = this.#start_s;
    this.#start_s = this.#bounded(start_s);
    this.#cursor_s = clamp(this.#cursor_s + this.#start_s - before_s, 0, this.#recording.duration_s);
    return this.#update();
  }

  #follow(time_s) {
    if (!this.#isEeg || !(time_s < this.#start_s || time_s > this.#start_s + this.#length_s)) return this.#draw();
    this.#startAround(time_s);
    this.#update();
  }

  /** Go to what `show` asked for, under a montage that has its channel. */
  #place() {
    const { time, until, channel } = this.#asked;
    this.#asked.isNew = false;
    if (!this.#isEeg) return;
    this.#startAround(time ?? 0, until ?? time ?? 0);
    this.#cursor_s = clamp(this.#cursor_s, 0, this.#recording.duration_s);
    const has = ({ traces }) => channel && traces.some((trace) => holds(trace, channel));
    const other = !has(this.#rows) && this.#recording.montages.find(has);
    if (other) this.#settings.prefer("montage", other.name);
    this.#scrollToChannel();
  }

  #scrollToChannel() {
    const { traces, first, count } = this.#rows, { channel } = this.#asked;
    const row = channel ? traces.findIndex((trace) => holds(trace, channel)) : -1;
    if (row >= 0 && (row < first || row >= first + count)) this.#firstRow = row - Math.floor(count / 2);
  }

  /** Resolves once the latest request for this recording is drawn, since a resize may overtake the caller's. */
  async #update() {
    if (this.#name === null) return false;
    const name = this.#name;
    let work = (this.#latest = this.#load(++this.#ticket));
    while ((await work) === null) work = this.#latest;
    return name === this.#name && work;
  }

  /** Whether it was drawn, or null if it was overtaken. */
  async #load(ticket) {
    const isStale = () => ticket !== this.#ticket;
    this.#root.dataset.ready = "false";
    try {
      if (!this.#recording) {
        const recording = await this.#source.recording(this.#name);
        if (isStale()) return null;
        this.#recording = recording;
        if (this.#isEeg) this.#settings.fit(recording);
      }
      this.#parts.overview.hidden = !this.#isEeg;
      if (this.#isEeg) this.#showMenus(); // The toolbar's height settles how many rows fit.
      if (this.#asked.isNew) this.#place();
      // A key that is held down must not queue up pages that nobody will see.
      await Promise.race([this.#loading, new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
      if (isStale()) return null;
      const loading = this.#isEeg ? this.#page(this.#start_s) : this.#source.spectrum(this.#name, this.#spectrum);
      this.#loading = loading.catch(() => {});
      const drawn = await loading;
      if (isStale()) return null;
      [this.#drawn, this.#tracesBottom, this.#parts.message.textContent] = [drawn, null, ""];
      this.#root.dataset.ready = "true";
      this.#showMenus();
      this.#draw();
      if (this.#isEeg) this.#prefetch(isStale);
      return true;
    } catch (error) {
      if (isStale()) return null;
      this.#clear();
      [this.#parts.message.textContent, this.#root.dataset.ready] = [error.message, "error"];
      return false;
    }
  }

  async #page(start_s) {
    const { traces, first, count } = this.#rows, { montage, low, high, notch, length } = this.#settings.values;
    // A lowest and a highest value for each pixel, rounded up so that a small resize asks for nothing new.
    const points = clamp(1024 * Math.ceil((2 * this.#parts.sheet.clientWidth * devicePixelRatio) / 1024), 1024, 16384);
    const query = { recording: this.#name, start: start_s, length, montage, low, high, notch, first, count, points };
    return { start_s, length_s: length, low, traces: traces.slice(first, first + count), lines: await this.#source.page(query) };
  }

  async #prefetch(isStale) {
    for (const by of [1, -1]) {
      if (!isStale()) await this.#page(this.#bounded(this.#start_s + by * this.#length_s)).catch(() => {});
    }
  }

  #showMenus() {
    if (!this.#isEeg) {
      const options = this.#spectra.map((number, at) => [number, at ? `${at} of ${this.#drawn.spectra.length}` : "median"]);
      return this.#toolbar.show(options.length ? { spectrum: { title: "Spectrum", options, value: this.#spectrum } } : {});
    }
    const { traces, first, count } = this.#rows, menus = this.#settings.menus, last = traces.length - count;
    if (last) {
      const screens = Array.from({ length: Math.ceil(traces.length / count) }, (_, at) => Math.min(at * count, last));
      const firsts = [...new Set([...screens, first])].sort((a, b) => a - b);
      const options = firsts.map((row) => [row, `${row + 1} to ${row + count} of ${traces.length}`]);
      menus.channels = { title: "Traces", options, value: first };
    }
    this.#toolbar.show(menus);
  }

  #clear() {
    [this.#drawn, this.#layout, this.#parts.message.textContent] = [null, null, ""];
    for (const name of ["paper", "traces", "overview"]) blank(this.#parts[name]);
  }

  #draw() {
    const { paper, traces, sheet, overview } = this.#parts, page = this.#drawn;
    if (!page || !sheet.clientWidth) return;
    if (this.#isEeg) {
      const { events, scores } = this, selected = this.#dragged ?? this.#selected;
      const shown = { events, scores, selected, cursor_s: this.#cursor_s, channel: this.#asked.channel };
      this.#layout = layOut(page, sheet.clientWidth, sheet.clientHeight, { hasScores: Boolean(scores), hasClock: this.#recording.clock_s !== null });
      if (this.#tracesBottom !== this.#layout.bottom) {
        drawTraces(traces, page, this.#layout, this.#settings.values.sensitivity, this.#recording.unit);
        this.#tracesBottom = this.#layout.bottom;
      }
      drawPaper(paper, page, this.#layout, this.#recording, shown);
      drawOverview(overview, this.#recording, page, shown);
    } else {
      drawSpectrum(paper, page);
    }
    paper.ariaLabel = `${this.#isEeg ? `EEG from ${page.start_s} s` : "MR spectroscopy"}: ${this.text}`;
    this.#tell("viewerchange", this.state);
  }

  #tell(type, detail) {
    this.#root.dispatchEvent(new CustomEvent(type, { detail, bubbles: true }));
  }

  #listen() {
    const { sheet, overview } = this.#parts;
    new ResizeObserver(() => this.#update()).observe(sheet);
    const watchDensity = () => matchMedia(`(resolution: ${devicePixelRatio}dppx)`).addEventListener("change", () => {
      this.#update(); // The window has moved to another screen.
      watchDensity();
    }, { once: true });
    watchDensity();
    overview.onpointerdown = overview.onpointermove = (event) => {
      if (event.buttons !== 1 || !this.#isEeg) return;
      this.goTo(overviewTime(event.offsetX, overview.clientWidth, this.#recording.duration_s));
    };
    sheet.onpointerdown = (event) => event.button === 0 && this.#layout && this.#drag(event);
    let rolled = 0;
    sheet.addEventListener("wheel", (event) => {
      if (!this.#isEeg || event.ctrlKey) return;
      event.preventDefault();
      rolled += event.deltaY + event.deltaX;
      if (Math.abs(rolled) < WHEEL_PX) return;
      const { traces, first, count } = this.#rows, way = Math.sign(rolled);
      rolled = 0;
      if (count < traces.length && Math.abs(event.deltaY) > Math.abs(event.deltaX)) this.set("channels", first + 4 * way);
      else this.turn(way / 10);
    }, { passive: false });
  }

  /** A click sets the cursor. A drag moves the selected event's edge that it began on, or else spans a new one. */
  #drag(down) {
    const { sheet } = this.#parts, { x, time, left, right } = this.#layout, selected = this.#selected;
    const across = (event) => clamp(event.clientX - sheet.getBoundingClientRect().left, left, right);
    const timeOf = (event) => Math.min(time(across(event)), this.#recording.duration_s);
    const isOn = (time_s) => Math.abs(x(time_s) - across(down)) <= GRIP_PX;
    const edge = selected && isOn(selected.onset_s) ? "start" : selected && isOn(selected.stop_s) ? "end" : null;
    const finish = () => (sheet.onpointermove = sheet.onpointerup = sheet.onpointercancel = this.#dragged = null);
    sheet.setPointerCapture(down.pointerId);
    sheet.onpointermove = (event) => {
      if (!this.#layout || (!this.#dragged && Math.abs(event.clientX - down.clientX) < GRIP_PX / 2)) return;
      const moved_s = timeOf(event), fixed_s = { start: selected?.stop_s, end: selected?.onset_s }[edge] ?? timeOf(down);
      const other_s = edge && selected.onset_s === selected.stop_s ? moved_s : fixed_s; // A marker moves whole.
      this.#dragged = { onset_s: Math.min(moved_s, other_s), stop_s: Math.max(moved_s, other_s), edge };
      this.#draw();
    };
    sheet.onpointercancel = () => (finish(), this.#draw());
    sheet.onpointerup = (event) => {
      const dragged = this.#dragged;
      finish();
      if (!this.#layout) return;
      this.setCursor(timeOf(event));
      this.#tell(dragged ? "viewerdrag" : "viewercursor", dragged ?? this.state);
    };
  }
}
