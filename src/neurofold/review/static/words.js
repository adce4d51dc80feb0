// Whatever comes from a file, a reader or the server is set as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A screen reader would say it again if it were set again.
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function clock(time_s) {
  const ms = Math.round(time_s * 1000);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  const fraction = ms % 1000 ? String((ms % 1000) / 1000).slice(1) : "";
  return `${Math.floor(ms / 3.6e6)}:${two(ms / 6e4)}:${two(ms / 1e3)}${fraction}`;
}

// Of "90", "1:30" or "0:01:30,5". NaN for anything else.
export function secondsOf(text) {
  if (!/^(\d+:){0,2}\d+([.,]\d+)?$/.test(text)) return NaN;
  return text.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
}

export function span({ onset_s, stop_s }) {
  if (onset_s === null) return "";
  return stop_s === onset_s ? clock(onset_s) : `${clock(onset_s)} to ${clock(stop_s)} (${+(stop_s - onset_s).toFixed(3)} s)`;
}

export const DONE = { accept: "accepted", reject: "rejected", relabel: "relabelled", move: "moved", add: "added", skip: "skipped" };

export function done(decision) {
  const detail = { relabel: ` as “${decision.label}”`, move: ` to ${span(decision)}`, add: ` at ${span(decision)}` };
  return `${DONE[decision.action]} it${detail[decision.action] ?? ""}`;
}

export const joined = (...parts) => parts.filter(Boolean).join(" · ");
