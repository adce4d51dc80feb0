// The settings of the display, and their toolbar. What a reader chose stays from one recording to the next.

import { clamp, short } from "./viewer-canvas.js";

const TITLES = { montage: "Montage", sensitivity: "Sensitivity", low: "Low cut", high: "High cut", notch: "Notch", length: "Page" };
const CYCLING = ["montage", "notch"];
const hertz = (...values) => values.map((hz) => [hz, hz ? `${hz} Hz` : "off"]);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** The steps of an EEG machine around the one that suits, from small traces to large. */
function sensitivities(suited) {
  const power = Math.floor(Math.log10(suited));
  const all = [3, 2, 1, 0, -1, -2].flatMap((more) => [7, 5, 3, 2, 1.5, 1].map((digit) => Number(short(digit * 10 ** (power + more)))));
  return all.filter((value) => value >= suited / 30 && value <= suited * 150);
}

export class Settings {
  #chosen = {};
  #suited = {};
  #options = {};

  /** Takes the options and the defaults of a recording. */
  fit({ montages, suited, lengths_s, unit }) {
    const steps = sensitivities(suited.sensitivity), distance = (value) => Math.abs(Math.log(value / suited.sensitivity));
    this.#options = {
      montage: montages.map(({ name }) => [name, name]),
      sensitivity: steps.map((value) => [value, `${value} ${unit}/mm`]),
      low: hertz(0, 0.1, 0.3, 0.5, 1, 1.6, 3, 5, 10),
      high: hertz(15, 30, 35, 50, 70, 100, 150, 300, 500, 0),
      notch: hertz(0, 50, 60),
      length: lengths_s.map((length_s) => [length_s, `${length_s} s`]),
    };
    const sensitivity = steps.reduce((best, value) => (distance(value) < distance(best) ? value : best));
    this.#suited = { ...suited, sensitivity, montage: montages[0].name, length: Math.min(10, lengths_s.at(-1)) };
  }

  get values() {
    const value = (name) => (this.#place(name, this.#chosen[name]) < 0 ? this.#suited[name] : this.#chosen[name]);
    return Object.fromEntries(Object.keys(this.#options).map((name) => [name, value(name)]));
  }

  /** For the toolbar: by name, its title, options and value. */
  get menus() {
    const menu = ([name, value]) => [name, { title: TITLES[name], options: this.#options[name], value }];
    return Object.fromEntries(Object.entries(this.values).map(menu));
  }

  get text() {
    const words = ([name, value]) => `${TITLES[name]} ${this.#options[name][this.#place(name, value)][1]}`;
    return Object.entries(this.values).map(words).join(", ");
  }

  set(name, value) {
    if (this.#place(name, value) >= 0) this.#chosen[name] = value;
  }

  /** For this recording alone. */
  prefer(name, value) {
    delete this.#chosen[name];
    this.#suited[name] = value;
  }

  stepped(name, by) {
    const options = this.#options[name], place = this.#place(name, this.values[name]) + by;
    return options.at(CYCLING.includes(name) ? place % options.length : clamp(place, 0, options.length - 1))[0];
  }

  #place(name, value) {
    return (this.#options[name] ?? []).findIndex(([option]) => option === value);
  }
}

export class Toolbar {
  #selects = new Map();

  constructor(onChoice, onTurn) {
    const button = (text, title, by) => element("button", {
      type: "button", title, ariaLabel: title, onclick: () => onTurn(by), onmousedown: (event) => event.preventDefault(),
    }, text);
    this.element = element("div", { className: "viewer-bar" });
    for (const name of [...Object.keys(TITLES), "channels", "spectrum"]) {
      const select = element("select", { name }), label = element("label", { hidden: true }, element("span"), select);
      const menu = { select, label, options: [], byPointer: false };
      select.onpointerdown = () => (menu.byPointer = true);
      select.onblur = () => (menu.byPointer = false);
      select.onchange = () => {
        onChoice(name, menu.options[select.selectedIndex][0]);
        if (menu.byPointer) select.blur(); // Or the reader's next key would choose another option.
      };
      this.#selects.set(name, menu);
      this.element.append(label);
    }
    this.element.append(element("span", { className: "viewer-turn" }, button("‹", "Back", -1), button("›", "Forward", 1)));
  }

  show(menus) {
    for (const [name, menu] of this.#selects) {
      menu.label.hidden = !menus[name];
      if (!menus[name]) continue;
      const { title, options, value } = menus[name];
      if (JSON.stringify(options) !== JSON.stringify(menu.options)) {
        menu.select.replaceChildren(...options.map(([option, text]) => new Option(text, option)));
      }
      menu.options = options;
      menu.label.firstChild.textContent = title;
      menu.select.selectedIndex = options.findIndex(([option]) => option === value);
    }
  }
}
