// Whatever comes from a file or the server is set as text, never as markup.
"use strict";

const byId = (id) => document.getElementById(id);
const UNREACHABLE = "The server cannot be reached. Check the connection, and try again.";
let credentials = {}; // The token lives here only, and is gone with the tab.
let chosen = [];
let sentCase = "";
let sentCovariates = "";
let pageUrls = [];

const covariates = () => [...document.querySelectorAll(".covariate")];
const covariateValues = () => JSON.stringify(covariates().map((one) => one.value));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${+(bytes / 1e6).toFixed(1)} MB`);
const bytesOf = (files) => files.reduce((sum, file) => sum + file.size, 0);
const outermost = (file) => file.name.split("/")[0];
// As on the answer's page: no model is certain, so rounding never makes it seem so.
const percent = (p) => (p > 0.99 ? ">99%" : p < 0.01 ? "<1%" : `${Math.round(100 * p)}%`);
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
  if (!reply.ok) return refuse(reply.status === 401 ? wrong : "No model is loaded yet. Try again later.");
  const page = new DOMParser().parseFromString(await reply.text(), "text/html");
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  start();
  document.querySelector("h1").focus();
}

// A dropped file, or those in a dropped folder, named by their paths.
async function filesOf(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [new File([file], entry.fullPath.slice(1))];
  }
  const reader = entry.createReader();
  const files = [];
  for (let some; (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const inner of some) if (!inner.name.startsWith(".")) files.push(...(await filesOf(inner)));
  }
  return files;
}

async function drop(event) {
  event.preventDefault();
  document.ondragleave();
  // The items can be asked only until the first wait.
  const found = [...event.dataTransfer.items]
    .filter((item) => item.kind === "file")
    .map((item) => (item.webkitGetAsEntry()?.isDirectory ? filesOf(item.webkitGetAsEntry()) : [item.getAsFile()]));
  try {
    if (found.length) choose((await Promise.all(found)).flat());
  } catch {
    refuse("That folder cannot be read. Choose the files in it, or a zip file of it.");
  }
}

// Files add up, since a tablet often picks one at a time. After an answer, the next choice starts afresh.
function choose(files) {
  const names = new Set(files.map(outermost));
  const kept = byId("upload").dataset.answered ? [] : chosen.filter((file) => !names.has(outermost(file)));
  delete byId("upload").dataset.answered;
  // The next patient must not be logged as the last one's case.
  if (!kept.length && byId("case").value === sentCase) byId("case").value = "";
  sentCase = kept.length ? sentCase : "";
  // Nor be answered with the last one's age.
  if (!kept.length && covariateValues() === sentCovariates) for (const one of covariates()) one.value = "";
  sentCovariates = kept.length ? sentCovariates : "";
  refuse("");
  list([...kept, ...files]);
}

function list(files) {
  chosen = files;
  const rows = [...new Set(files.map(outermost))].map((name) => {
    const remove = element("button", { type: "button", ariaLabel: `Remove ${name}` }, "Remove");
    remove.onclick = () => {
      list(chosen.filter((file) => outermost(file) !== name));
      byId("files").focus();
    };
    const bytes = size(bytesOf(files.filter((file) => outermost(file) === name)));
    return element("li", {}, element("span", {}, name), element("span", { className: "quiet" }, bytes), remove);
  });
  byId("chosen").replaceChildren(...rows);
  if (!byId("send").disabled) byId("status").textContent = `${counted(files.length, "file")} chosen.`;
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
  if (!chosen.length) return refuse("Choose a file first.");
  if (bytes > limit) return refuse(tooLarge);
  const body = new FormData(form);
  body.delete("file");
  body.append("pages", "true");
  for (const file of chosen) body.append("file", file);

  const sent = chosen;
  sentCase = byId("case").value;
  sentCovariates = covariateValues();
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
      // After a refusal the files stay, so that a companion or a rate can be added.
      if (chosen === sent && reply.predictions.every((item) => !item.error)) form.dataset.answered = "yes";
      return show(reply.predictions, request.getResponseHeader("X-Model-Version"));
    }
    const known = {
      0: UNREACHABLE,
      401: "The server's token has changed. Load this page again.",
      413: tooLarge,
      504: "The answer took too long. Send fewer or shorter recordings.",
    };
    if (request.cancelled) byId("status").textContent = "Cancelled.";
    else refuse(known[request.status] ?? reply?.message ?? `The server failed, with status ${request.status}.`);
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

function clearAnswers() {
  pageUrls.splice(0).forEach((url) => URL.revokeObjectURL(url));
  byId("answers").replaceChildren();
  byId("results").hidden = true;
}

function show(items, model) {
  const refused = items.filter((item) => item.error).length;
  const first = items.find((item) => item.page);
  if (model !== byId("upload").dataset.model) {
    const changed = `${model} answered. The card below is another version's: load this page again.`;
    byId("answers").append(element("p", { className: "notices" }, changed));
  }
  for (const item of items) byId("answers").append(article(item, item === first));
  byId("status").textContent = `${counted(items.length - refused, "answer")}${refused ? `, ${refused} refused` : ""}.`;
  byId("results").hidden = false;
  document.querySelector("#results h2").focus({ preventScroll: true });
  byId("results").scrollIntoView();
}

function article(item, open) {
  const made = element("article", {}, element("h3", {}, item.path));
  made.append(element("p", { className: "quiet" }, `${item.case ? `Case ${item.case}, id` : "Id"} ${item.id}`));
  if (item.error) {
    made.append(element("p", { className: "refusal" }, `No answer: ${item.error}`));
    return made;
  }
  const answer = item.uncertain ? `uncertain (leans to ${item.label})` : item.answer;
  const chances = Object.entries(item.probabilities).map(([label, p]) => `${label} ${percent(p)}`);
  made.append(element("p", { className: "answer" }, "Answer: ", element("strong", {}, answer)));
  if (chances.length) made.append(element("p", { className: "quiet" }, `Probabilities: ${chances.join(", ")}`));
  if (item.warnings.length) {
    const warnings = item.warnings.map(({ message }) => element("li", {}, message));
    made.append(element("ul", { className: "notices" }, ...warnings));
  }
  const without = "page" in item
    ? "Its page could not be drawn."
    : `Only the first ${byId("upload").dataset.maxPages} answers get a page. Send this one by itself to see it.`;
  made.append(item.page ? pageOf(item, open) : element("p", { className: "quiet" }, without));
  return made;
}

function pageOf(item, open) {
  const url = URL.createObjectURL(new Blob([item.page], { type: "text/html" }));
  pageUrls.push(url);
  // It may run no script. It keeps this origin so that it can be measured and printed.
  const frame = element("iframe", { title: `The page of ${item.path}`, sandbox: "allow-same-origin allow-modals", src: url });
  frame.scrolling = "no"; // It is as tall as its page.
  frame.onload = () => {
    const root = frame.contentDocument.documentElement;
    new ResizeObserver(() => (frame.style.height = `${root.offsetHeight + 2}px`)).observe(root);
  };
  const print = element("button", { type: "button", onclick: () => frame.contentWindow.print() }, "Print");
  const save = element("a", { className: "button", href: url, download: `${item.path}.html` }, "Save");
  const actions = element("div", { className: "actions" }, print, save);
  return element("details", { open }, element("summary", {}, "Why: the answer's page"), actions, frame);
}

function start() {
  if (byId("unlock")) byId("unlock").onsubmit = unlock;
  if (!byId("upload")) return;
  byId("upload").onsubmit = send;
  byId("files").onchange = ({ target }) => {
    choose([...target.files]);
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
