// What the viewer's drawings share.

export const PX_PER_MM = 96 / 25.4; // By the definition of CSS.
export const INK = "#1c2630", QUIET = "#55616e", RULE = "#c9d1d9", SHADE = "#e4e8ec", SCORE = "#b45f06";
export const EVENT_COLOURS = { mark: "#007a5a", detection: SCORE, added: "#7b3294", rejected: "#6b7682", span: "#0072b2" };
export const SELECTED = "#c2187a";
const TIME_STEPS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, 86400];

export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
export const short = (number) => String(Number(number.toPrecision(3)));

/** A blank canvas with a pixel for each of the screen's, to be drawn on in CSS pixels. */
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

/** A rectangle on whole pixels of the screen, and at least one of them wide and high. */
export function box(pen, colour, left, top, width, height, opacity = 1) {
  const whole = (length) => Math.round(length * devicePixelRatio) / devicePixelRatio;
  const [x, y, least] = [whole(left), whole(top), 1 / devicePixelRatio];
  pen.globalAlpha = opacity;
  pen.fillStyle = colour;
  pen.fillRect(x, y, Math.max(whole(left + width) - x, least), Math.max(whole(top + height) - y, least));
  pen.globalAlpha = 1;
}

export function write(pen, text, x, y, colour = QUIET, align = "left", room = undefined) {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y, room);
}

export function clipped(pen, left, top, right, bottom, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  draw();
  pen.restore();
}

/** The lowest of 1, 2, 5, 10, 20 and so on that is not below the value. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((digit) => digit * power).find((round) => round >= value * 0.999);
}

export function multiples(step, from, to) {
  const first = Math.ceil(from / step - 1e-6), count = Math.floor(to / step + 1e-6) - first + 1;
  return Array.from({ length: Math.max(count, 0) }, (_, at) => (first + at) * step);
}

export const timeStep = (least_s) => TIME_STEPS_S.find((step) => step >= least_s) ?? 86400 * roundUp(least_s / 86400);

/** As 1:02:03, or 1:02:03.45 with two decimals. */
export function elapsed(time_s, decimals = 0) {
  const rounded = Number(time_s.toFixed(decimals)), minutes = Math.floor(rounded / 60);
  const seconds = (rounded - 60 * minutes).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${seconds}`;
}

export const clock = (time_s) => elapsed(Math.floor(time_s + 1e-6) % 86400).padStart(8, "0");

/** The stretches' gaps, as [from, to]. A join is a gap without a length. */
export const gaps = (stretches) => stretches.slice(1).map(([onset_s], at) => [stretches[at][1], onset_s]);

/** The scores in a lane, where `x` places a time. A column of pixels shows the highest of its scores. */
export function drawScores(pen, scores, x, left, top, right, bottom) {
  const [least, most] = scores.range ?? [0, 1];
  const y = (score) => bottom - clamp((score - least) / (most - least || 1), 0, 1) * (bottom - top);
  const tops = new Float32Array(Math.max(Math.ceil(right - left), 0)).fill(Infinity);
  scores.score.forEach((score, at) => {
    const from = Math.floor(x(scores.onset_s[at]) - left), to = Math.max(Math.floor(x(scores.stop_s[at]) - left), from + 1);
    if (!Number.isFinite(score)) return;
    for (let column = Math.max(from, 0); column < Math.min(to, tops.length); column++) {
      tops[column] = Math.min(tops[column], y(score));
    }
  });
  tops.forEach((high, column) => high < Infinity && box(pen, SCORE, left + column, high, 1, bottom - high, 0.6));
  if (Number.isFinite(scores.threshold)) box(pen, INK, left, y(scores.threshold), right - left, 0, 0.6);
  write(pen, scores.label ?? "score", left - 8, (top + bottom) / 2, SCORE, "right", left - 12);
}
