// Draws the state of the review: the item, the queue beside it, and the events in the viewer.
import { keycap, legend } from "./keyboard.js";
import { DONE, byId, clock, done, element, joined, setText, span } from "./words.js";

const KINDS = { label: "Label", mark: "Mark", detection: "Detection", event: "Event", background: "Search", quality: "Quality", added: "Added" };
const entries = new WeakMap();

export function drawItem({ items, item, progress }) {
  const decision = item && progress.decisions[item.key];
  const where = item && [item.recording, item.subject !== item.recording && `subject ${item.subject}`, item.channel, span(item)];
  const said = decision ? [`You ${done(decision)}.`, ...decision.others.map((other) => `${other.reader} ${done(other)}.`)] : [];
  if (decision?.disputed) said.push("While you disagree, the original stands.");
  setText("place", item ? joined(`Item ${items.indexOf(item) + 1} of ${items.length}`, ...where) : "");
  setText("question", item?.question ?? "The queue is empty.");
  setText("opinion", [item?.why, item?.opinion && `Model: ${item.opinion}`].filter(Boolean).join(" "));
  setText("decided", said.join(" "));
  byId("decided").classList.toggle("disputed", Boolean(decision?.disputed));
}

export function drawSession({ model, notices }) {
  const box = byId("notices");
  document.title = `Review of ${model} · neurofold`;
  setText("model", model);
  box.hidden = !notices.length;
  box.firstChild.textContent = notices.length === 1 ? "1 warning" : `${notices.length} warnings`;
  box.lastChild.replaceChildren(...notices.map((notice) => element("li", {}, notice)));
}

export function drawQueue({ blind, items, item, progress }, visit) {
  const actions = items.map((one) => progress.decisions[one.key]?.action).filter(Boolean);
  const skipped = actions.filter((action) => action === "skip").length;
  setText("reader", progress.reader);
  setText("count", `${actions.length - skipped} of ${items.length} judged${skipped ? `, ${skipped} skipped` : ""}`);
  byId("mode").hidden = !blind;
  Object.assign(byId("progress"), { max: items.length || 1, value: actions.length - skipped });
  byId("agreement").replaceChildren(...progress.agreement.map((sentence) => element("p", {}, sentence)));

  const list = byId("queue");
  items.forEach((one, at) => {
    if (!entries.has(one)) entries.set(one, entry(one, visit));
    if (list.children[at] !== entries.get(one)) list.insertBefore(entries.get(one), list.children[at] ?? null);
    const button = entries.get(one).firstChild;
    const decision = progress.decisions[one.key];
    Object.assign(button, { ariaCurrent: one === item, tabIndex: one === item ? 0 : -1 });
    Object.assign(button.dataset, { action: decision?.action ?? "", disputed: Boolean(decision?.disputed) });
    button.children[1].textContent = decision ? DONE[decision.action] + (decision.disputed ? " ≠" : "") : "";
  });
  while (list.children.length > items.length) list.lastChild.remove();
  entries.get(item)?.scrollIntoView({ block: "nearest" });
}

function entry(item, visit) {
  const detail = joined(KINDS[item.kind], item.channel, item.onset_s !== null && clock(Math.floor(item.onset_s)), item.reason !== item.kind && item.reason);
  const parts = [element("span", {}, item.recording), element("em"), element("small", {}, detail)];
  return element("li", {}, element("button", { title: item.recording, onclick: () => visit(item) }, ...parts));
}

// Commands with a name are buttons under the question. The others are in the list of keys.
export function drawCommands(commands) {
  const buttons = commands.filter((command) => command.name).map(({ name, keys, words, disabled }) => {
    const [key, onclick] = Object.entries(keys)[0];
    const properties = { onclick, ariaKeyShortcuts: key, ariaDisabled: Boolean(disabled), name };
    return element("button", properties, keycap(key), ` ${name}`, element("small", {}, words));
  });
  const focused = document.activeElement.closest("#answers button, #keys button");
  byId("answers").replaceChildren(...buttons);
  byId("keys").replaceChildren(...commands.filter((command) => !command.name && command.words).map(legend));
  if (focused) (buttons.find((button) => button.name === focused.name) ?? byId("question")).focus();
}

// The items of a recording as the viewer draws them, with what this reader decided.
export function eventsOf({ blind, items, item, progress }) {
  // Those still to come would show a blind reader the detections. In a search, they keep them from adding one twice.
  const isSearched = (one) => item.kind === "background" && one.onset_s <= item.stop_s && one.stop_s >= item.onset_s;
  const isShown = (one) => one.answers.move && (!blind || progress.decisions[one.key] || isSearched(one));
  return items
    .filter((one) => one.recording === item.recording && one.onset_s !== null && (one === item || isShown(one)))
    .map((one) => {
      const decision = progress.decisions[one.key];
      const standing = { mark: "mark", detection: "detection", added: "added" }[one.kind] ?? "span";
      const decided = { reject: "rejected", accept: one.kind === "mark" ? "mark" : "added", move: "added" }[decision?.action];
      const label = one.kind === "background" ? "to search" : decision?.label || one.label;
      return { ...timesOf(one, progress), channel: one.channel, label, kind: (one.answers.move && decided) || standing };
    });
}

export function timesOf(item, progress) {
  const decision = progress.decisions[item.key];
  const { onset_s, stop_s } = decision?.action === "move" ? decision : item;
  return { onset_s, stop_s };
}

// Asks for a line of text, or a choice among `choices`, until `take` accepts it or the reader gives up.
export function prompt(title, choices, take) {
  const give = async (text, event) => {
    event.preventDefault();
    try {
      await take(text, event);
      byId("prompt").close();
    } catch (error) {
      setText("prompt-refusal", error.message);
    }
  };
  const choice = ([key, text]) => element("button", { type: "button", onclick: (event) => give(key, event) }, element("kbd", {}, key), ` ${text}`);
  setText("prompt-title", title);
  setText("prompt-refusal", "");
  byId("choices").replaceChildren(...choices.map(choice));
  byId("typed").value = "";
  byId("prompt-form").onsubmit = (event) => give(byId("typed").value.trim(), event);
  byId("prompt-cancel").onclick = () => byId("prompt").close();
  byId("prompt").showModal();
}
