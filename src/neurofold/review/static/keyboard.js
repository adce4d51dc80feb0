// From a key press to a command. Only letters, digits and named keys are used, since every layout has those.
import { element } from "./words.js";

const SIGNS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", PageUp: "PgUp", PageDown: "PgDn", Escape: "Esc" };

// A Latin letter counts by what is printed on the key. Any other letter, and a digit, counts by its place:
// a Greek keyboard has no A, and a French one has its digits under Shift.
function nameOf(event) {
  const shift = event.shiftKey ? "Shift+" : "";
  if (/^[a-z]$/i.test(event.key)) return shift + event.key.toUpperCase();
  if (/^\d$/.test(event.key)) return event.key;
  if (/^Digit\d$/.test(event.code)) return event.code.at(-1);
  if (/^Key[A-Z]$/.test(event.code) && /^[\p{L}\p{M}]+$/u.test(event.key)) return shift + event.code.at(-1);
  return shift + event.key;
}

// `commands()` gives those that apply now, each as { keys: { name: action }, words, repeats }.
export function listen(commands) {
  document.addEventListener("keydown", (event) => {
    const presses = ["Enter", " "].includes(event.key);
    // Held down, either would press a button or send a form again and again.
    if (presses && event.repeat && !(event.key === " " && event.target.matches("input"))) return event.preventDefault();
    if (event.ctrlKey || event.altKey || event.metaKey || event.isComposing) return;
    if (event.target.closest("input, select, textarea, dialog[open]") || (presses && event.target.closest("button"))) return;
    const name = nameOf(event);
    const command = commands().find((one) => name in one.keys);
    if (!command) return;
    event.preventDefault();
    if (command.repeats || !event.repeat) command.keys[name](event);
  });
}

export const keycap = (name) => element("kbd", {}, name.replace(/\w+$/, (key) => SIGNS[key] ?? key));

// Its keys can be clicked. They are not in the order of Tab, since the key itself is quicker.
export function legend({ keys, words }) {
  const names = Object.keys(keys).filter((name, at) => at === 0 || !name.startsWith("Shift+") || !(name.slice(6) in keys));
  const buttons = names.map((name) => element("button", { tabIndex: -1, onclick: keys[name], ariaLabel: `${name}: ${words}` }, keycap(name)));
  return element("span", {}, ...buttons, ` ${words}`);
}
