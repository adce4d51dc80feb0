// Showing the answers. It is served as one script with home.js, whose helpers it uses.

const ASSUMED = {
  rate_hz: (value) => `a sampling rate of ${value} Hz`,
  unit: (value) => `the unit ${value}`,
  positions: (value) => `the cap ${value}`,
  spectrometer_mhz: (value) => `a spectrometer frequency of ${value} MHz`,
  bandwidth_hz: (value) => `a bandwidth of ${value} Hz`,
};
const pageUrls = [];

// As on the answer's page: no model is certain, so rounding never makes it seem so.
const percent = (p) => (p > 0.99 ? ">99%" : p < 0.01 ? "<1%" : `${Math.round(100 * p)}%`);
const naturally = new Intl.Collator(undefined, { numeric: true }).compare;

function clearAnswers() {
  pageUrls.splice(0).forEach((url) => URL.revokeObjectURL(url));
  byId("answers").replaceChildren();
  byId("results").hidden = true;
}

function show(items, skipped, model) {
  const refused = items.filter((item) => item.error).length;
  const sorted = [...items].sort((a, b) => naturally(a.path, b.path));
  const first = sorted.find((item) => item.page);
  const answers = byId("answers");
  if (model !== byId("upload").dataset.model) {
    const changed = `${model} answered. The card below is another version's: load this page again.`;
    answers.append(element("p", { className: "notices" }, changed));
  }
  if (sorted.length > 1) answers.append(overview(sorted));
  if (skipped.length) {
    const lines = skipped.map((one) => element("li", {}, lineOf(one)));
    answers.append(element("p", {}, "Not read:"), element("ul", { id: "skipped", className: "notices" }, ...lines));
  }
  sorted.forEach((item, number) => answers.append(article(item, item === first, `answer-${number}`)));
  const counts = [counted(items.length - refused, "answer")];
  if (refused) counts.push(`${refused} refused`);
  if (skipped.length) counts.push(`${skipped.length} not read`);
  byId("status").textContent = `${counts.join(", ")}.`;
  byId("results").hidden = false;
  document.querySelector("#results h2").focus({ preventScroll: true });
  byId("results").scrollIntoView();
}

const answerOf = (item) => (item.uncertain && item.label ? `uncertain (leans to ${item.label})` : item.answer);

// A row for each recording. A column's heading sorts by it.
function overview(items) {
  const classes = Object.keys(items.find((item) => !item.error)?.probabilities ?? {});
  const figureOf = (item) => item.value ?? item.risk ?? item.mean_value ?? item.events_per_day;
  const columns = [
    { title: "Recording", text: (item) => item.path },
    { title: "Answer", text: (item) => (item.error ? "refused" : answerOf(item)), number: figureOf },
    ...classes.map((title) => ({
      title,
      text: (item) => (item.error ? "" : percent(item.probabilities[title])),
      number: (item) => item.probabilities[title],
    })),
    { title: "Warnings", text: (item) => [...new Set(item.warnings.map(({ code }) => code))].join(", ") },
  ];
  const rows = items.map((item, number) => {
    const [path, ...others] = columns.map(({ text }) => text(item));
    const cells = [element("a", { href: `#answer-${number}` }, path), ...others];
    return { item, row: element("tr", {}, ...cells.map((cell) => element("td", {}, cell))) };
  });
  const body = element("tbody", {}, ...rows.map(({ row }) => row));
  const headings = columns.map(({ title, text, number }) => {
    const heading = element("th", { scope: "col" }, element("button", { type: "button" }, title));
    const order = (a, b) => number?.(a) - number?.(b) || naturally(text(a), text(b));
    heading.onclick = () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of headings) other.ariaSort = null;
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      rows.sort((a, b) => Boolean(a.item.error) - Boolean(b.item.error) || sign * order(a.item, b.item));
      body.append(...rows.map(({ row }) => row));
    };
    return heading;
  });
  headings[0].ariaSort = "ascending";
  return element("table", { id: "overview" }, element("thead", {}, element("tr", {}, ...headings)), body);
}

function article(item, open, id) {
  const brief = element("div", { className: "brief" }, element("h3", {}, item.path));
  const made = element("article", { id }, brief);
  const note = (title, parts) => {
    if (parts.length) brief.append(element("p", { className: "quiet" }, `${title} ${parts.join(", ")}`));
  };
  const pairs = (values, worded) => Object.entries(values ?? {}).map(([name, value]) => worded(name, value));
  note(item.case ? `Case ${item.case}, id` : "Id", [item.id]);
  note("Read with", item.companions ?? []);
  for (const line of brief.querySelectorAll("p")) line.classList.add("origin"); // The answer's page lacks these.
  if (item.error) {
    brief.append(element("p", { className: "refusal" }, `No answer: ${item.error}`));
    return made;
  }
  brief.append(element("p", { className: "answer" }, "Answer: ", element("strong", {}, answerOf(item))));
  note("Probabilities:", pairs(item.probabilities, (label, p) => `${label} ${percent(p)}`));
  note("Given:", pairs(item.covariates, (name, value) => `${name} ${value ?? "unknown"}`));
  note("Assumed, unless the file states it:", pairs(item.assumed, (name, value) => ASSUMED[name](value)));
  if (item.warnings.length) {
    const warnings = item.warnings.map(({ message }) => element("li", {}, message));
    brief.append(element("ul", { className: "notices" }, ...warnings));
  }
  const without = "page" in item
    ? "Its page could not be drawn."
    : `Only ${byId("upload").dataset.maxPages} answers at a time get a page. Send this one by itself to see it.`;
  if (item.page) made.append(pageOf(item, open), printed(item.page));
  else brief.append(element("p", { className: "quiet" }, without));
  return made;
}

// A browser slices a frame wherever a sheet ends, so a copy of its page is printed in its place.
function printed(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const copy = element("div", { className: "printed" });
  copy.attachShadow({ mode: "open" }).append(page.querySelector("style"), page.querySelector("main"));
  return copy;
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
