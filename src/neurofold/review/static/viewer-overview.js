// The whole recording in a strip: its scores, events and gaps, and the page's place.

import {
  EVENT_COLOURS, INK, QUIET, RULE, SELECTED, SHADE, blank, box, drawScores, elapsed, gaps, multiples, timeStep, write,
} from "./viewer-canvas.js";

const LEFT = 76, RIGHT = 30, AXIS = 14, LANE = 10;

export const overviewTime = (x, width, duration_s) => ((x - LEFT) / (width - LEFT - RIGHT)) * duration_s;

export function drawOverview(canvas, recording, { start_s, length_s }, shown) {
  const { pen, width, height } = blank(canvas), { duration_s } = recording;
  const right = width - RIGHT, top = 3, bottom = height - AXIS;
  const x = (time_s) => LEFT + (Math.min(time_s, duration_s) / duration_s) * (right - LEFT);
  const bar = (colour, from, to, y, tall, least, opacity) => {
    const wide = Math.max(x(to) - x(from), least);
    box(pen, colour, (x(from) + x(to) - wide) / 2, y, wide, tall, opacity);
  };
  pen.font = "11px system-ui, sans-serif";
  box(pen, "#f7f9fb", LEFT, top, right - LEFT, bottom - top);
  for (const [from, to] of gaps(recording.stretches)) if (to > from) bar(RULE, from, to, top, bottom - top, 0);
  for (const time_s of multiples(Math.max(timeStep((70 * duration_s) / (right - LEFT)), 1), 0, duration_s)) {
    box(pen, SHADE, x(time_s), top, 0, bottom + 3 - top);
    write(pen, elapsed(time_s), x(time_s), bottom + 8, QUIET, "center");
  }
  if (shown.scores) drawScores(pen, shown.scores, x, LEFT, top, right, bottom - 2 * LANE);
  const lanes = [["detections", (event) => event.kind === "detection"], ["marks", (event) => event.kind !== "detection"]];
  lanes.forEach(([name, belongs], at) => {
    const events = shown.events.filter(belongs), y = bottom - (2 - at) * LANE;
    if (events.length) write(pen, name, LEFT - 8, y + LANE / 2, QUIET, "right");
    for (const { kind, onset_s, stop_s } of events) {
      bar(EVENT_COLOURS[kind] ?? QUIET, onset_s, stop_s, y + 2, LANE - 3, 2, kind === "span" ? 0.25 : 1);
    }
  });
  if (shown.selected) bar(SELECTED, shown.selected.onset_s, shown.selected.stop_s, 0, 4, 6);
  const from = x(start_s) - 1, to = Math.max(x(start_s + length_s), from + 3);
  box(pen, INK, from, top, to - from, bottom - top, 0.08);
  for (const edge of [from, to]) box(pen, INK, edge, top, 1, bottom - top);
}
