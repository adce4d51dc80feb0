// Whatever comes from a file or the server is set as text, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const UNREACHABLE = "The server cannot be reached. Check the connection, and try again.";
let credentials = {}; // The token lives here only, and is gone with the tab.
let chosen = [];
let incompleteStems = null; // Once the chosen files were sent: the stems of those that may lack a companion.
const spent = new Set(); // The fields that still hold what was sent with other files.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${+(bytes / 1e6).toFixed(1)} MB`);
const bytesOf = (files) => files.reduce((sum, file) => sum + file.size, 0);
const outermost = (file) => file.name.split("/")[0];
const isSent = (file) => !file.reason;
const stem = (name) => name.split(".")[0].toLowerCase();
const lineOf = ({ path, reason }) => `${path}: ${reason}`;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function refuse(message) {
  byId("refusal").textContent = message;
}

async function unlock(event) {
  event.preventDefault();
  const token = byId("token").value.trim();
  const wrong = "That is not this server's token.";
  if (/[^ -~]/.test(token)) return refuse(wrong);
  credentials = { Authorization: `Bearer ${token}` };
  const reply = await fetch(location.pathname, { headers: credentials }).catch(() => null);
  if (!reply) return refuse(UNREACHABLE);
  if (reply.status === 401) return refuse(wrong);
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  if (!reply.ok) return refuse(`${page.querySelector("#why")?.textContent ?? UNREACHABLE} Try again later.`);
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  start();
  document.querySelector("h1").focus();
}

// A dropped file, or those in a dropped folder, named by their paths. What has a `reason` is not sent.
async function filesOf(entry) {
  const name = entry.fullPath.slice(1);
  if (entry.name.startsWith(".")) return [{ name, size: 0, reason: "is hidden. If it is a recording, rename it." }];
  try {
    if (entry.isFile) return [new File([await new Promise((resolve, reject) => entry.file(resolve, reject))], name)];
    const reader = entry.createReader();
    const files = [];
    for (let some; (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
      for (const inner of some) files.push(...(await filesOf(inner)));
    }
    return files.length ? files : [{ name, size: 0, reason: "is an empty folder." }];
  } catch {
    return [{ name, size: 0, reason: "cannot be read. Check its permissions, and choose it again." }];
  }
}

async function drop(event) {
  event.preventDefault();
  document.ondragleave();
  // The items can be asked only until the first wait.
  const found = [...event.dataTransfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => (item.webkitGetAsEntry()?.isDirectory ? filesOf(item.webkitGetAsEntry()) : [item.getAsFile()]));
  for (const files of apart(await Promise.all(found))) choose(files);
}

// One drop from a list of search results may hold a name twice.
function apart(items) {
  const batches = [];
  for (const files of items) {
    const free = batches.find((batch) => !batch.some((file) => outermost(file) === outermost(files[0])));
    if (free) free.push(...files);
    else batches.push([...files]);
  }
  return batches;
}

// Files add up, since a tablet often picks one at a time. Once they were sent, the next choice starts afresh,
// unless it brings a companion that one of them lacked.
function choose(files) {
  const names = new Set(files.map(outermost));
  const stems = new Set([...names].map(stem));
  const awaited = (name) => incompleteStems.has(stem(name)) && stems.has(stem(name)) && !names.has(name);
  const kept = incompleteStems ? chosen.filter((file) => awaited(outermost(file))) : chosen;
  incompleteStems = null;
  if (!kept.length) clearSpent();
  refuse("");
  // A second file of one name is another recording. It goes into a folder, with its companions.
  const taken = new Set(kept.map(outermost));
  let number = 2;
  while (taken.has(`choice ${number}`)) number += 1;
  const moved = (file) => {
    const name = `choice ${number}/${file.name}`;
    return file.reason ? { ...file, name } : new File([file], name);
  };
  list([...kept, ...([...names].some((name) => taken.has(name)) ? files.map(moved) : files)]);
}

// The next patient must not get the last one's rate, age or case.
function clearSpent() {
  for (const field of spent) field.value = "";
  spent.clear();
}

function list(files) {
  chosen = files;
  const rows = [...new Set(files.map(outermost))].map((name) => {
    const remove = element("button", { type: "button", ariaLabel: `Remove ${name}` }, "Remove");
    remove.onclick = () => {
      list(chosen.filter((file) => outermost(file) !== name));
      byId("files").focus();
    };
    const own = files.filter((file) => outermost(file) === name);
    const shown = element("span", {}, own.length === 1 ? own[0].name : name);
    return element("li", {}, shown, element("span", { className: "quiet" }, size(bytesOf(own))), remove);
  });
  byId("chosen").replaceChildren(...rows);
  if (!byId("send").disabled) byId("status").textContent = `${counted(files.filter(isSent).length, "file")} chosen.`;
}

function working(status) {
  byId("send").disabled = Boolean(status);
  byId("cancel").hidden = byId("progress").hidden = !status;
  byId("progress").removeAttribute("value");
  byId("status").textContent = status;
}

function send(event) {
  event.preventDefault();
  const form = byId("upload");
  const bytes = bytesOf(chosen);
  const limit = Number(form.dataset.maxBytes);
  const tooLarge = `These files are ${size(bytes)}, and this server takes ${size(limit)} at a time. ` +
    "Send fewer, or ask whoever runs it to raise the limit.";
  const unsent = chosen.filter((file) => file.reason).map(({ name, reason }) => ({ path: name, reason }));
  const refuseAll = (message) => refuse([message, ...unsent.map(lineOf)].join("\n"));
  if (!chosen.some(isSent)) return refuseAll("Choose a file first.");
  if (bytes > limit) return refuse(tooLarge);
  const body = new FormData(form);
  body.delete("file");
  body.append("pages", "true");
  for (const file of chosen.filter(isSent)) body.append("file", file);

  const sent = chosen;
  incompleteStems = new Set(sent.map(outermost).map(stem));
  for (const field of form.querySelectorAll(".fields :is(input, select)")) spent.add(field);
  const request = new XMLHttpRequest(); // Unlike fetch, it tells how much has been sent.
  request.open("POST", form.action);
  request.responseType = "json";
  for (const [name, value] of Object.entries(credentials)) request.setRequestHeader(name, value);
  request.upload.onprogress = ({ loaded, total }) => (byId("progress").value = loaded / total);
  request.upload.onload = () => working("Sent. Waiting for the answer…");
  request.onloadend = () => {
    working("");
    const reply = request.response;
    if (reply?.predictions) {
      // After a refusal the fields stay, so that these files can be sent again with one more.
      const refused = reply.predictions.filter((item) => item.error);
      const incomplete = refused.filter(({ error }) => error.includes(" together"));
      if (chosen === sent) incompleteStems = new Set(incomplete.map(({ path }) => stem(path.split("/")[0])));
      if (!refused.length) clearSpent();
      const skipped = [...(reply.skipped ?? []), ...unsent];
      return show(reply.predictions, skipped, request.getResponseHeader("X-Model-Version"));
    }
    const known = {
      0: UNREACHABLE,
      401: "The server's token has changed. Load this page again.",
      413: tooLarge,
      504: "The answer took too long. Send fewer or shorter recordings.",
    };
    if (request.cancelled) byId("status").textContent = "Cancelled.";
    else refuseAll(known[request.status] ?? reply?.message ?? `The server failed, with status ${request.status}.`);
    byId("send").focus();
  };
  byId("cancel").onclick = () => {
    request.cancelled = true;
    request.abort();
  };
  refuse("");
  clearAnswers(); // An earlier patient's answer must not stand beside these files.
  working(`Sending ${size(bytes)}…`);
  request.send(body);
}

function start() {
  if (byId("unlock")) byId("unlock").onsubmit = unlock;
  if (!byId("upload")) return;
  byId("upload").onsubmit = send;
  byId("upload").oninput = ({ target }) => spent.delete(target);
  byId("files").onchange = ({ target }) => {
    for (const files of apart([...target.files].map((file) => [file]))) choose(files);
    target.value = "";
  };
  // Anywhere on the page, or a near miss would make the browser leave it.
  document.ondragover = (event) => {
    event.preventDefault();
    byId("drop").classList.add("over");
  };
  document.ondragleave = () => byId("drop").classList.remove("over");
  document.ondrop = drop;
}

start();
