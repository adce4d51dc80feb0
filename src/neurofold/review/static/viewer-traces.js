// A page of EEG. The traces have a canvas of their own, so that moving the cursor does not draw them again.

import {
  EVENT_COLOURS, INK, PX_PER_MM, QUIET, RULE, SELECTED, SHADE,
  blank, box, clamp, clipped, clock, drawScores, elapsed, gaps, multiples, roundUp, short, timeStep, write,
} from "./viewer-canvas.js";

const SIDES = { left: "#12408f", right: "#a11d21" }, OTHER = "#1d6b3a", BAD = "#8a949e";
const TOP = 20, AXIS = 34, SCORES = 30, RIGHT = 78, CHAIN_GAP = 0.45, TICK = 7, TAG = 34;
const LEAST_ROW = 20, ALWAYS_SHOWN = 24;

/** How many of so many traces fit. A clinical montage is never split. */
export function rowsThatFit(traces, height) {
  const fitting = Math.floor((height - TOP - AXIS - SCORES) / LEAST_ROW);
  return Math.min(traces, clamp(fitting, ALWAYS_SHOWN, 256));
}

function median(values) {
  const known = values.filter(Number.isFinite).sort();
  return known[known.length >> 1] ?? 0;
}

export const holds = (trace, channel) => trace.names.includes(channel.trim().toLowerCase());

/** Where everything lies, in CSS pixels. `page` has start_s, length_s and the traces on the screen. */
export function layOut(page, width, height, { hasScores, hasClock }) {
  const { traces, start_s, length_s } = page;
  const left = clamp(16 + 7.5 * Math.max(...traces.map((trace) => trace.label.length)), 76, 160), right = width - RIGHT;
  const axis = height - AXIS + (hasClock ? 0 : 14), bottom = axis - (hasScores ? Math.min(SCORES, height / 20) : 0);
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
  const { pen } = blank(canvas), { left, right, axis, row } = layout;
  pen.font = `${clamp(row, 9, 12)}px system-ui, sans-serif`;
  page.traces.forEach((trace, at) => {
    const line = page.lines[at], baseline = layout.baselines[at];
    const colour = trace.bad ? BAD : trace.kind === "eeg" ? (SIDES[trace.side] ?? INK) : OTHER;
    // Without a low cut, an amplifier's offset would put the trace off the screen.
    let zero = page.low ? 0 : median(line.values), gain = PX_PER_MM / sensitivity, scale = trace.bad ? "marked bad" : "";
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
    const heights = line.values.map((value) => clamp(baseline + (value - zero) * gain, -1e4, 1e4));
    const [first, step] = [left + line.first_s * layout.perSecond, line.step_s * layout.perSecond];
    clipped(pen, left, 0, right, axis, () => drawLine(pen, colour, first, step, heights));
  });
  if (page.traces[0].kind === "eeg") drawScaleBar(pen, layout, sensitivity, unit);
}

/** On a dense screen it is several lines of one pixel, which take half the time of a wider one. */
function drawLine(pen, colour, first, step, heights) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: 0.99 / devicePixelRatio });
  for (let pass = 0; pass < Math.max(Math.round(devicePixelRatio), 1); pass++) {
    pen.beginPath();
    for (let at = 0; at < heights.length; at++) {
      if (Number.isNaN(heights[at])) continue;
      if (Number.isNaN(heights[at - 1])) pen.moveTo(first + at * step, heights[at]);
      else pen.lineTo(first + at * step, heights[at]);
    }
    pen.stroke();
    pen.translate(0.5 / devicePixelRatio, 0.5 / devicePixelRatio);
  }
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
  const { pen } = blank(canvas), { left, right, top, bottom, axis, row, x } = layout, { selected, cursor_s } = shown;
  const rowsOf = (channel) => layout.baselines.filter((_, at) => channel && holds(page.traces[at], channel));
  for (const y of rowsOf(shown.channel)) box(pen, "#fff3b8", 0, y - row / 2, right, row);
  drawTimes(pen, page, layout, recording.clock_s, cursor_s);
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
        if (b > a && event.kind !== "span") box(pen, colour, a, y, b - a, height, 0.055);
        if (b > a) for (const edge of [a, b]) box(pen, colour, edge, y, 1, height, 0.6);
        else drawTicks(pen, colour, a, y, height, 3);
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
    if (selected && onPage(selected.onset_s, selected.stop_s)) drawSelected(pen, selected, span, layout);
    const isOnSelected = [selected?.onset_s, selected?.stop_s].includes(cursor_s);
    for (let y = top; y < axis && !isOnSelected; y += 8) box(pen, INK, x(cursor_s), y, 1, 4, 0.7);
  });
  if (shown.scores) drawScores(pen, shown.scores, x, left, bottom + 3, right, axis);
  for (const y of [top, bottom, axis]) box(pen, RULE, left, y, right - left, 0);
  write(pen, `${Number((layout.perSecond / PX_PER_MM).toPrecision(2))} mm/s`, left - 8, 10, QUIET, "right");
  if (selected?.stop_s > selected?.onset_s) write(pen, `${(selected.stop_s - selected.onset_s).toFixed(2)} s`, right + 8, 10, SELECTED);
}

function drawSelected(pen, { onset_s, stop_s, edge }, span, { top, bottom }) {
  const [a, b] = span(onset_s, stop_s);
  if (onset_s === stop_s) {
    box(pen, SELECTED, a - 14, top, 28, bottom - top, edge ? 0.14 : 0.08);
    return drawTicks(pen, SELECTED, a, top, bottom - top, edge ? 4 : 2);
  }
  for (const [at, name] of [[a, "start"], [b, "end"]]) {
    const width = edge === name ? 4 : 2;
    box(pen, SELECTED, at - width / 2, top, width, bottom - top, 0.75);
  }
}

/** For a marker, since a line through it would hide the spike. */
function drawTicks(pen, colour, x, top, height, width) {
  for (const y of [top, top + height - TICK]) box(pen, colour, x - width / 2, y, width, TICK);
}

/** A line each second, and each fifth of one, while there is room. */
function drawTimes(pen, { start_s, length_s }, { left, right, top, bottom, axis, perSecond, x }, clock_s, cursor_s) {
  const tagged = x(cursor_s) >= left && x(cursor_s) <= right ? Math.max(x(cursor_s), left + TAG) : NaN;
  const each = (step_s) => multiples(step_s, start_s, start_s + length_s);
  if (perSecond > 60) for (const time_s of each(0.2)) box(pen, "#eef1f4", x(time_s), top, 0, bottom - top);
  for (const time_s of each(Math.max(timeStep(8 / perSecond), 1))) box(pen, "#b4bec8", x(time_s), top, 0, axis + 3 - top);
  for (const time_s of each(Math.max(timeStep(62 / perSecond), 1))) {
    const align = x(time_s) < left + 22 ? "left" : "center";
    const middle = x(time_s) + (align === "left" ? 22 : 0);
    if (!(Math.abs(middle - tagged) < TAG + 26)) write(pen, elapsed(time_s), x(time_s), axis + 11, INK, align);
    if (clock_s !== null) write(pen, clock(clock_s + time_s), x(time_s), axis + 25, QUIET, align);
  }
  box(pen, INK, tagged - TAG, axis + 2, 2 * TAG, 16);
  write(pen, elapsed(cursor_s, 2), tagged, axis + 11, "#fff", "center", 2 * TAG - 4);
  write(pen, "elapsed", left - 8, axis + 11, INK, "right");
  if (clock_s !== null) write(pen, "clock", left - 8, axis + 25, QUIET, "right");
}
