// A spectrum against each class's median and range, with ppm from high to low.

import { INK, QUIET, RULE, SHADE, blank, box, multiples, roundUp, short, write } from "./viewer-canvas.js";

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const SIDE = 24, AXIS = 38, LINE = 18;

export function spectrumName({ spectrum, spectra, voxel }) {
  if (spectrum === null) return `median of its ${spectra.length} spectra`;
  const place = voxel ? `, voxel ${voxel.join(", ")}` : "";
  return spectra.length > 1 ? `spectrum ${spectra.indexOf(spectrum) + 1} of ${spectra.length}${place}` : "its spectrum";
}

export function drawSpectrum(canvas, shown) {
  const { pen, width, height } = blank(canvas), { ppm, percentiles } = shown;
  const ranges = shown.ranges.map((range, at) => ({ ...range, colour: COLOURS[at % COLOURS.length] }));
  const known = ranges.filter((range) => range.subjects);
  const legend = [
    [INK, `This recording: ${spectrumName(shown)}`],
    ...(shown.others.length ? [["#b4bec8", "its single spectra"]] : []),
    ...ranges.map(({ colour, label, subjects }) => [colour, `${label}: ${subjects} other subject${subjects === 1 ? "" : "s"}`]),
  ];
  const top = drawLegend(pen, legend, width) + LINE + 6, bottom = height - AXIS;
  const all = [shown.values, ...shown.others, ...known.flatMap((range) => [range.low, range.high])].flat();
  const least = all.reduce((a, b) => Math.min(a, b)), most = all.reduce((a, b) => Math.max(a, b));
  const x = (shift) => SIDE + ((ppm[0] - shift) / (ppm[0] - ppm.at(-1))) * (width - 2 * SIDE);
  const y = (value) => bottom - 6 - ((value - least) / (most - least || 1)) * (bottom - top - 12);
  const points = (values) => values.map((value, at) => [x(ppm[at]), y(value)]);
  const path = (through) => {
    pen.beginPath();
    for (const point of through) pen.lineTo(...point);
  };
  const line = (values, colour, lineWidth, globalAlpha = 1) => {
    path(points(values));
    Object.assign(pen, { strokeStyle: colour, lineWidth, globalAlpha, lineJoin: "round" });
    pen.stroke();
  };

  for (const [name, [high, low]] of Object.entries(shown.metabolites)) {
    if (high > ppm[0] || low < ppm.at(-1)) continue;
    box(pen, high > low ? SHADE : RULE, x(high), top, x(low) - x(high), bottom - top, high > low ? 0.5 : 1);
    write(pen, name, x((high + low) / 2), top - 9, INK, "center");
  }
  box(pen, QUIET, SIDE, bottom, width - 2 * SIDE, 0);
  for (const shift of multiples(roundUp((60 * (ppm[0] - ppm.at(-1))) / width), ppm.at(-1), ppm[0])) {
    box(pen, QUIET, x(shift), bottom, 0, 4);
    write(pen, short(shift), x(shift), bottom + 12, INK, "center");
  }
  write(pen, "ppm", width / 2, bottom + 28, INK, "center");
  const note = `Classes: median, and percentiles ${percentiles[0]} to ${percentiles.at(-1)}`;
  write(pen, note, width - SIDE, bottom + 28, QUIET, "right", width / 2 - 2 * SIDE);
  for (const { low, high, colour } of known) {
    path([...points(low), ...points(high).reverse()]);
    Object.assign(pen, { fillStyle: colour, globalAlpha: 0.13 });
    pen.fill();
    for (const edge of [low, high]) line(edge, colour, 0.7, 0.55); // Overlapping ranges blend to one grey.
  }
  for (const values of shown.others) line(values, QUIET, 0.6, Math.min(0.45, 4 / shown.others.length));
  for (const { median, colour } of known) line(median, colour, 1.4);
  line(shown.values, INK, 2);
}

/** Gives the height of its last line. */
function drawLegend(pen, entries, width) {
  let x = SIDE, y = 14;
  for (const [colour, text] of entries) {
    const wide = pen.measureText(text).width + 42;
    if (x > SIDE && x + wide > width) [x, y] = [SIDE, y + LINE];
    box(pen, colour, x, y - 2, 18, 3);
    write(pen, text, x + 24, y, INK);
    x += wide;
  }
  return y + 6;
}
