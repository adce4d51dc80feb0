// A page of EEG. The traces have a canvas of their own, so that moving the cursor does not draw them again.

import {
  EVENT_COLOURS, INK, PX_PER_MM, QUIET, RULE, SELECTED, SHADE,
  blank, box, clamp, clipped, clock, drawScores, elapsed, gaps, multiples, roundUp, short, timeStep, write,
} from "./viewer-canvas.js";

const SIDES = { left: "#12408f", right: "#a11d21" }, OTHER = "#1d6b3a", BAD = "#8a949e";
const TOP = 20, AXIS = 34, SCORES = 30, RIGHT = 78, CHAIN_GAP = 0.45;
const LEAST_ROW = 20, ALWAYS_SHOWN = 24;

/** How many of so many traces fit. A clinical montage is never split. */
export function rowsThatFit(traces, height) {
  const fitting = Math.floor((height - TOP - AXIS - SCORES) / LEAST_ROW);
  return Math.min(traces, clamp(fitting, ALWAYS_SHOWN, 256));
}

export const holds = (trace, channel) => trace.names.includes(channel.trim().toLowerCase());

/** Where everything lies, in CSS pixels. `page` has start_s, length_s and the traces on the screen. */
export function layOut(page, width, height, hasScores) {
  const { traces, start_s, length_s } = page;
  const left = clamp(16 + 7.5 * Math.max(...traces.map((trace) => trace.label.length)), 76, 160), right = width - RIGHT;
  const axis = height - AXIS, bottom = axis - (hasScores ? SCORES : 0);
  let place = 0;
  const places = traces.map((trace, at) => (place += at && trace.chain !== traces[at - 1].chain ? 1 + CHAIN_GAP : 1));
  const row = (bottom - TOP) / (place + 1), perSecond = (right - left) / length_s;
  return {
    left, right, top: TOP, bottom, axis, row, perSecond,
    baselines: places.map((one) => TOP + one * row),
    x: (time_s) => left + (time_s - start_s) * perSecond,
    time: (x) => start_s + (x - left) / perSecond,
  };
}

/** Voltages have negative up. Any other signal has positive up, and fills its row. */
export function drawTraces(canvas, page, layout, sensitivity, unit) {
  const { pen } = blank(canvas), { left, right, top, bottom, row } = layout;
  page.traces.forEach((trace, at) => {
    const line = page.lines[at], baseline = layout.baselines[at];
    const colour = trace.bad ? BAD : trace.kind === "eeg" ? (SIDES[trace.side] ?? INK) : OTHER;
    let zero = 0, gain = PX_PER_MM / sensitivity, scale = trace.bad ? "marked bad" : "";
    if (trace.kind === "wave") {
      const own = Math.max(roundUp((trace.peak * PX_PER_MM) / Math.min(row, 60) || sensitivity), sensitivity);
      [gain, scale] = [PX_PER_MM / own, `${short(own)} µV/mm`];
    } else if (trace.kind === "level") {
      const known = line.values.filter(Number.isFinite);
      const least = known.reduce((a, b) => Math.min(a, b), Infinity), most = known.reduce((a, b) => Math.max(a, b), -Infinity);
      [zero, gain] = [(least + most) / 2, (-0.8 * Math.min(row, 80)) / (most - least || 1)];
      if (known.length) scale = `${[...new Set([short(least), short(most)])].join(" to ")} ${trace.unit}`;
    }
    write(pen, trace.label, left - 8, baseline, colour, "right", left - 12);
    write(pen, scale, right + 5, baseline, colour, "left", RIGHT - 8);
    clipped(pen, left, top, right, bottom, () => {
      const [first, step] = [left + line.first_s * layout.perSecond, line.step_s * layout.perSecond];
      let isDown = false;
      pen.beginPath();
      line.values.forEach((value, index) => {
        const y = clamp(baseline + (value - zero) * gain, -1e4, 1e4);
        if (!Number.isNaN(y)) pen[isDown ? "lineTo" : "moveTo"](first + index * step, y);
        isDown = !Number.isNaN(y);
      });
      Object.assign(pen, { strokeStyle: colour, lineWidth: Math.max(1 / devicePixelRatio, 0.75), lineJoin: "bevel" });
      pen.stroke();
    });
  });
  if (page.traces.some((trace) => trace.kind === "eeg")) drawScaleBar(pen, layout, sensitivity, unit);
}

function drawScaleBar(pen, { right, top }, sensitivity, unit) {
  const value = roundUp(7 * sensitivity), height = (value / sensitivity) * PX_PER_MM, x = right + 12, y = top + 16;
  box(pen, INK, x, y, 2, height);
  write(pen, "−", x + 1, y - 7, INK, "center");
  write(pen, "+", x + 1, y + height + 8, INK, "center");
  write(pen, `${short(value)} ${unit}`, x + 7, y + height / 2, INK, "left", RIGHT - 21);
}

/** All that lies under the traces. `shown` has the events, scores, selection, cursor and channel. */
export function drawPaper(canvas, page, layout, recording, shown) {
  const { pen, width } = blank(canvas), { left, right, top, bottom, axis, row, x } = layout;
  const rowsOf = (channel) => layout.baselines.filter((_, at) => channel && holds(page.traces[at], channel));
  for (const y of rowsOf(shown.channel)) box(pen, "#fff3b8", 0, y - row / 2, right, row);
  drawTimes(pen, page, layout, recording.clock_s);
  clipped(pen, left - 1, 0, right + 1, axis, () => {
    const stop_s = page.start_s + page.length_s, onPage = (from, to) => to >= page.start_s && from <= stop_s;
    const span = (from, to) => [x(Math.max(from, page.start_s - 1)), x(Math.min(to, stop_s + 1))];
    const lacking = [[0, recording.stretches[0][0]], ...gaps(recording.stretches), [recording.duration_s, Infinity]];
    for (const [from, to] of lacking.filter((gap) => gap[1] > 0 && onPage(...gap))) {
      const [a, b] = span(from, to), seen = [Math.max(a, left), Math.min(b, right)];
      box(pen, b - a > 1 ? SHADE : QUIET, a, top, b - a, bottom - top);
      const words = to === Infinity ? "end of the recording" : "not recorded";
      if (seen[1] - seen[0] > 130) write(pen, words, (seen[0] + seen[1]) / 2, (top + bottom) / 2, QUIET, "center");
    }
    let written = -Infinity;
    for (const event of shown.events.filter((one) => onPage(one.onset_s, one.stop_s))) {
      const [a, b] = span(event.onset_s, event.stop_s), colour = EVENT_COLOURS[event.kind] ?? QUIET;
      const rows = rowsOf(event.channel).map((y) => [y - row / 2, row]);
      for (const [y, height] of rows.length ? rows : [[top, bottom - top]]) {
        if (event.kind !== "span") box(pen, colour, a, y, b - a, height, 0.08);
        for (const edge of [a, b]) box(pen, colour, edge, y, 1, height, 0.6);
      }
      // Detections have their own bar, so that they do not hide the marks that they overlap.
      box(pen, colour, a - 1, top - (event.kind === "detection" ? 3 : 6), b - a + 2, 3);
      const words = [event.kind === "span" ? "" : event.kind, event.label].filter(Boolean).join(": ");
      const at = Math.max(a, left, written + 8);
      if (at < Math.max(b, a + 20)) {
        write(pen, words, at, 7, colour);
        written = at + pen.measureText(words).width;
      }
    }
    if (shown.selected) drawSelected(pen, shown.selected, span, layout);
    box(pen, INK, x(shown.cursor_s), top, 1, axis - top, 0.75);
    if (onPage(shown.cursor_s, shown.cursor_s)) tag(pen, elapsed(shown.cursor_s, 2), x(shown.cursor_s), bottom - 9, INK, layout);
  });
  if (shown.scores) drawScores(pen, shown.scores, x, left, bottom + 3, right, axis);
  for (const y of [top, bottom, axis]) box(pen, RULE, left, y, right - left, 0);
  const speed = `${short(layout.perSecond / PX_PER_MM)} mm/s`;
  write(pen, speed, width - 6, axis + 25, QUIET, "right");
}

function drawSelected(pen, { onset_s, stop_s, edge }, span, layout) {
  const { top, bottom } = layout, [a, b] = span(onset_s, stop_s);
  box(pen, SELECTED, a, top, b - a, bottom - top, 0.05);
  for (const [at, name] of [[a, "start"], [b, "end"]]) {
    const width = edge === name ? 4 : 2;
    // Over a marker's spike, the line must let the traces be seen.
    box(pen, SELECTED, at - width / 2, top, width, bottom - top, a === b ? 0.25 : 0.75);
  }
  const middle = (Math.max(a, layout.left) + Math.min(b, layout.right)) / 2;
  if (b > a && b > layout.left && a < layout.right) tag(pen, `${(stop_s - onset_s).toFixed(2)} s`, middle, top + 9, SELECTED, layout);
}

function tag(pen, text, x, y, colour, { left, right }) {
  const half = pen.measureText(text).width / 2 + 4, middle = clamp(x, left + half, right - half);
  box(pen, colour, middle - half, y - 8, 2 * half, 16);
  write(pen, text, middle, y, "#fff", "center");
}

/** A line each second, and each fifth of one, while there is room. */
function drawTimes(pen, { start_s, length_s }, { left, top, bottom, axis, perSecond, x }, clock_s) {
  const each = (step_s) => multiples(step_s, start_s, start_s + length_s);
  if (perSecond > 60) for (const time_s of each(0.2)) box(pen, "#eef1f4", x(time_s), top, 0, bottom - top);
  for (const time_s of each(Math.max(timeStep(8 / perSecond), 1))) box(pen, "#b4bec8", x(time_s), top, 0, axis + 3 - top);
  for (const time_s of each(Math.max(timeStep(62 / perSecond), 1))) {
    const align = x(time_s) < left + 22 ? "left" : "center";
    write(pen, elapsed(time_s), x(time_s), axis + 11, INK, align);
    if (clock_s !== null) write(pen, clock(clock_s + time_s), x(time_s), axis + 25, QUIET, align);
  }
  write(pen, "elapsed", left - 8, axis + 11, INK, "right");
  if (clock_s !== null) write(pen, "clock", left - 8, axis + 25, QUIET, "right");
}
