// The review: which item is shown, and what each key does to it.
import { authorised, get, post, signIn, unlock } from "./door.js";
import { listen } from "./keyboard.js";
import { drawCommands, drawItem, drawQueue, drawSession, eventsOf, prompt, timesOf } from "./panels.js";
import { Viewer } from "./viewer.js";
import { byId, clock, done, secondsOf, setText, span } from "./words.js";

// Nobody judges an item sooner after it appears. A key that comes sooner was meant for the one before.
const GLANCE_MS = 200;

const state = { session: null, blind: false, queued: [], items: [], item: null, progress: null };
let viewer;
let context = null; // The recording's other events and its scores.
let draft = null; // An event that is being moved or added: { action, edge, onset_s, stop_s }.
let shownAt = Infinity;
let saving = false;
let visits = 0;

const seat = () => ({ reader: state.progress.reader, blind: state.blind });
const say = (text) => setText("status", text);
const refuse = (text) => setText("refusal", text);
const setReady = (ready) => (document.body.dataset.ready = ready);

function setProgress(progress) {
  const added = progress.added.map((one) => state.items.find((known) => known.key === one.key) ?? one);
  Object.assign(state, { progress, items: [...state.queued, ...added] });
}

function draw() {
  drawItem(state);
  drawQueue(state, (item) => saving || visit(item));
  drawCommands(commands());
  if (!state.item) return;
  const known = context?.recording === state.item.recording ? context : null;
  viewer.setEvents([...(known?.events ?? []), ...eventsOf(state)]);
  viewer.setScores(known?.scores ?? null);
  viewer.select(draft ?? (state.item.onset_s === null ? null : timesOf(state.item, state.progress)));
}

async function visit(item) {
  const turn = ++visits;
  [state.item, draft, shownAt] = [item, null, Infinity];
  setReady(false);
  refuse("");
  if (!item) return draw();
  const { recording, channel } = item;
  const { onset_s, stop_s } = timesOf(item, state.progress);
  const drawn = viewer.show(recording, { time: onset_s ?? 0, until: stop_s ?? undefined, channel: channel ?? undefined });
  draw();
  try {
    const found = context?.recording === recording ? context : { recording, ...(await get("context", { recording, ...seat() })) };
    await drawn;
    if (turn !== visits) return;
    context = found;
    draw();
  } catch (error) {
    if (turn === visits) refuse(error.message);
  }
  if (turn === visits) await new Promise((resolve) => setTimeout(resolve, GLANCE_MS));
  if (turn !== visits) return;
  shownAt = performance.now();
  setReady(true);
}

function step(by) {
  const item = state.items[state.items.indexOf(state.item) + by];
  say(item ? "" : `This is the ${by > 0 ? "last" : "first"} item.`);
  if (item && !saving) visit(item);
}

// The next item that this reader has not seen, going round from the current one.
function nextOpen() {
  const after = state.items.indexOf(state.item) + 1;
  return [...state.items.slice(after), ...state.items.slice(0, after)].find((one) => !state.progress.decisions[one.key]);
}

function finished() {
  const skipped = state.items.some((one) => state.progress.decisions[one.key].action === "skip");
  return `The queue is done${skipped ? ", but for what you skipped" : ""}. The next run uses ${state.session.table}.`;
}

// The page changes only after the server has said that the row is on disk.
async function store(answer) {
  saving = true;
  setReady(false);
  try {
    const reply = await post("decisions", { ...seat(), item: state.item.key, ...answer });
    setProgress(reply.progress);
    refuse("");
    return reply.item;
  } catch (error) {
    say("");
    throw new Error(`Not stored. ${error.message}`);
  } finally {
    saving = false;
    setReady(shownAt < Infinity);
  }
}

async function decide(action, event, details = {}) {
  if (saving || event.timeStamp < shownAt || event.detail > 1) return say("Too soon: that key or click was ignored.");
  if (action !== "skip" && byId("viewer").dataset.ready === "error") {
    throw new Error("The signal is not shown, so it cannot be judged. Press Home to try again, or skip it.");
  }
  const { item } = state;
  const key = await store({ action, ...details });
  const decision = state.progress.decisions[key];
  const others = decision.others.map((other) => ` ${other.reader} ${done(other)}.`).join("");
  const stored = `Stored for ${item.recording}: you ${done({ ...decision, action })}.${others}`;
  const next = action === "add" ? null : nextOpen();
  say(next || action === "add" ? stored : `${stored} ${finished()}`);
  draft = null;
  if (next) visit(next);
  else draw();
}

async function undo() {
  const key = state.progress.undo;
  if (saving || !key) return say(key ? "Too soon: that key or click was ignored." : "There is nothing to undo.");
  const undone = state.items.find((one) => one.key === key);
  await store({ action: "undo", item: key });
  say(`Undone: your last decision on ${undone.recording}${undone.onset_s === null ? "" : ` at ${span(undone)}`}.`);
  const remaining = [undone, state.item].find((one) => state.items.includes(one));
  if (remaining === state.item && remaining !== undone) draw();
  else visit(remaining ?? nextOpen() ?? state.items.at(-1));
}

function relabel(event) {
  if (saving || event.timeStamp < shownAt) return say("Too soon: that key or click was ignored.");
  const choices = numbered(state.session.classes);
  const labelOf = (text) => choices.find(([number]) => number === text)?.[1] ?? text;
  prompt("The right label", choices, (text, given) => decide("relabel", given, { label: labelOf(text) }));
}

// As [what to type, class]. Where classes are named by numbers, the key 1 must not give the class 0.
function numbered(classes) {
  const areNumbers = classes.some((label) => /^\d+$/.test(label));
  return classes.map((label, at) => [areNumbers ? label : `${at + 1}`, label]);
}

function goTo() {
  prompt("Go to a time, in seconds or as h:mm:ss", [], (text) => {
    const time_s = secondsOf(text);
    if (!(time_s <= state.item.duration_s)) throw new Error(`Give a time between 0 and ${clock(state.item.duration_s)}.`);
    viewer.goTo(time_s);
    viewer.setCursor(time_s);
    if (draft) placeEdge(time_s);
  });
}

function edit(edge) {
  if (saving) return;
  draft = { ...(draft ?? { action: "move", ...timesOf(state.item, state.progress) }), edge };
  placeEdge(edgeTime());
  byId("question").focus();
  draw();
}

function add() {
  if (saving) return;
  const length_s = state.session.instants ? 0 : Math.min(1, state.item.duration_s);
  const onset_s = Math.min(viewer.cursor, state.item.duration_s - length_s);
  draft = { action: "add", onset_s, stop_s: onset_s + length_s };
  edit("start");
}

const edgeTime = () => (draft.edge === "start" ? draft.onset_s : draft.stop_s);

// An edge that reaches the other one pushes it along.
function placeEdge(time_s) {
  const least_s = state.session.instants ? 0 : 0.01;
  const within = (value, low, high) => +Math.min(Math.max(value, low), high).toFixed(3);
  const end_s = Math.floor(state.item.duration_s * 1000) / 1000;
  if (draft.edge === "start") {
    draft.onset_s = within(time_s, 0, end_s - least_s);
    draft.stop_s = within(least_s ? draft.stop_s : 0, draft.onset_s + least_s, end_s);
  } else {
    draft.stop_s = within(time_s, least_s, end_s);
    draft.onset_s = within(draft.onset_s, 0, draft.stop_s - least_s);
  }
  viewer.select(draft);
  say(`Not stored yet: ${span(draft)}. The arrows, or a click, move its ${least_s ? draft.edge : "time"}.`);
}

// A drag from an edge of the selected event moves that edge. Any other draws the event anew.
function dragged({ detail: { onset_s, stop_s, edge } }) {
  if (saving || !state.session.event || (edge && !draft && !state.item.answers.move)) return;
  draft = { action: draft?.action ?? (edge ? "move" : "add"), onset_s, stop_s };
  edit(state.session.instants ? "start" : (edge ?? "end"));
}

function cancel() {
  draft = null;
  say("Nothing was changed.");
  draw();
}

const command = (key, name, words, action) => ({ name, words, keys: { [key]: (event) => Promise.resolve(action(event)).catch((error) => refuse(error.message)) } });
const pair = (back, forth, words, move) => ({ words, repeats: true, keys: { [back]: () => move(-1), [forth]: () => move(1) } });
const cycle = (key, words, setting) => ({ words, keys: { [key]: () => viewer.step(setting, 1), [`Shift+${key}`]: () => viewer.step(setting, -1) } });

function edgeCommands(words) {
  if (state.session.instants) return [command("I", "Move", words, () => edit("start"))];
  return [command("I", "Move start", words, () => edit("start")), command("O", "Move end", words, () => edit("end"))];
}

function deciding() {
  const { item, session, progress } = state;
  const answer = (key, name, action, words) => words && command(key, name, words, (event) => decide(action, event));
  const classes = item.answers.relabel ? numbered(session.classes).filter(([key]) => /^\d$/.test(key)) : [];
  return [
    answer("A", "Accept", "accept", item.answers.accept),
    answer("R", "Reject", "reject", item.answers.reject),
    item.answers.relabel && command("L", "Relabel", item.answers.relabel, relabel),
    ...classes.map(([key, label]) => command(key, null, `label “${label}”`, (event) => decide("relabel", event, { label }))),
    ...(item.answers.move ? edgeCommands(item.answers.move) : []),
    session.event && command("E", "Add event", "At the cursor", add),
    answer("S", "Skip", "skip", "Decide nothing"),
    { ...command("U", "Undo", "Your last decision", undo), disabled: !progress.undo },
    pair("P", "N", "previous, next item", step),
    pair("ArrowLeft", "ArrowRight", item.duration_s ? "page" : "spectrum", (by) => viewer.turn(by)),
    item.duration_s && pair("Shift+ArrowLeft", "Shift+ArrowRight", "cursor", (by) => viewer.moveCursor((by * viewer.state.length_s) / 20)),
    command("Home", null, "back to the item", () => saving || visit(item)),
  ];
}

function editing() {
  const fine = state.session.instants ? 0.001 : 0.01; // Of a page.
  const move = (share) => (by) => placeEdge(edgeTime() + by * share * viewer.state.length_s);
  const keep = (event) => decide(draft.action, event, { onset_s: draft.onset_s, stop_s: draft.stop_s });
  return [
    command("Enter", "Store", "The event, with these times", keep),
    ...edgeCommands("With the arrows, or a click"),
    command("Escape", "Cancel", "Change nothing", cancel),
    pair("ArrowLeft", "ArrowRight", "move finely", move(fine)),
    pair("Shift+ArrowLeft", "Shift+ArrowRight", "move coarsely", move(10 * fine)),
    pair("P", "N", "move by a page", move(1)),
  ];
}

function viewing() {
  return [
    command("G", null, "go to a time", goTo),
    pair("ArrowDown", "ArrowUp", "sensitivity", (by) => viewer.step("sensitivity", by)),
    cycle("M", "montage", "montage"),
    cycle("F", "low cut", "low"),
    cycle("H", "high cut", "high"),
    cycle("T", "notch", "notch"),
    cycle("W", "page length", "length"),
    { words: "(Shift reverses these five)", keys: {} },
    pair("PageUp", "PageDown", "channels", (by) => viewer.step("channels", by)),
  ];
}

function commands() {
  if (byId("desk").hidden || !state.item) return [];
  const leave = command("B", null, state.session.blind ? "change reader" : "change reader, or read blind", () => saving || enter(true));
  return [...(draft ? editing() : deciding()), ...(state.item.duration_s ? viewing() : []), !draft && leave].filter(Boolean);
}

async function enter(again) {
  [byId("desk").hidden, byId("door").hidden] = [true, false];
  visits += 1;
  setReady(false);
  const queue = await signIn(state.session, again);
  Object.assign(state, { blind: queue.blind, queued: queue.items, items: [], item: null });
  context = null;
  setProgress(queue.progress);
  [byId("desk").hidden, byId("door").hidden] = [false, true];
  viewer ??= new Viewer(byId("viewer"), { fetch: authorised });
  const next = nextOpen();
  say(next || !state.items.length ? "" : finished());
  byId("question").focus();
  await visit(next ?? state.items[0]);
}

listen(commands);
byId("leave").onclick = () => saving || enter(true);
byId("viewer").addEventListener("viewercursor", () => draft && placeEdge(viewer.cursor));
byId("viewer").addEventListener("viewerdrag", dragged);
try {
  state.session = await unlock();
  drawSession(state.session);
  await enter(false);
} catch (error) {
  setText("door-refusal", error.message);
}
