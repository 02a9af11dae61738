// The board's settings: their table, their values, and a form field for each.

import { h } from "./dom.js";
import * as replies from "./replies.js";
import { settingTitle, unitSign } from "./words.js";

const CACHE = "cellward.table";

export class Settings {
  table = [];
  values = {};

  constructor(pack) {
    this.pack = pack;
  }

  find = (name) => this.table.find((setting) => setting.name === name);

  /** The table takes seconds at 9600 baud, so it is kept for as long as the firmware stays. */
  async load() {
    this.values = replies.fields(await this.pack.ask("get", "Reading the settings"));
    const { board, version } = replies.fields(await this.pack.ask("info"));
    const firmware = [board, version, ...Object.keys(this.values)].join();
    let kept = JSON.parse(localStorage.getItem(CACHE));
    if (kept?.firmware !== firmware) {
      kept = { firmware, lines: await this.pack.ask("settings", "Reading the settings") };
      localStorage.setItem(CACHE, JSON.stringify(kept));
    }
    this.table = replies.settings(kept.lines);
  }

  /** Store all of `changes` or none. Gives the names whose values moved, a preset's too. */
  async save(changes) {
    const before = this.values;
    await this.pack.change(changes);
    await this.load();
    return Object.keys(this.values).filter((name) => this.values[name] !== before[name]);
  }
}

/** One setting in a form. The board judges ranges, as they depend on other settings. */
export class Field {
  constructor(setting, stored) {
    const { name, range, choices, standard } = setting;
    const id = `setting-${name}`;
    const unit = unitSign(setting.unit);
    const attributes = { id, name, "aria-describedby": `${id}-about ${id}-problem` };
    const options = choices && (choices.includes(stored) ? choices : [stored, ...choices]);
    this.setting = setting;
    this.stored = stored;
    this.problem = h("p.problem", { id: `${id}-problem` });
    this.input = choices
      ? h(
          "select",
          attributes,
          options.map((choice) => h("option", choice)),
        )
      : h("input", {
          ...attributes,
          inputmode: range?.[0] >= 0 && "decimal", // some phones' number pads have no minus
          autocomplete: "off",
          autocapitalize: "off",
          spellcheck: "false",
        });
    this.input.value = stored;
    const notes = [
      !choices && `${setting.allowed} ${unit}`.trim(),
      standard && `default ${standard}`,
    ];
    const was = h("span.was");
    this.element = h(
      "div.field",
      h("label", { for: id }, settingTitle(setting), was),
      h("div.entry", this.input, h("span.unit", unit)),
      h(
        "p.about",
        { id: `${id}-about` },
        `${setting.help} `,
        h(
          "small",
          h("code", name),
          notes.map((note) => note && ` · ${note}`),
        ),
      ),
      this.problem,
    );
    this.input.addEventListener("input", () => {
      was.textContent = this.changed && stored ? `was ${stored}` : "";
      this.complain("");
    });
  }

  /** As the console takes it. A comma is a decimal sign, unless it could mark thousands. */
  get value() {
    const text = this.input.value.trim().toLowerCase().replace("−", "-");
    return this.setting.range ? text.replace(/,(?!\d{3}$)/, ".").replace(/^\./, "0.") : text;
  }

  set value(text) {
    this.input.value = text;
    this.input.dispatchEvent(new Event("input"));
  }

  get changed() {
    return this.value !== this.stored;
  }

  /** Whether it can be sent at all. If not, it says so. */
  check() {
    const { range, allowed } = this.setting;
    const fine = range ? replies.isNumber(this.value) : /^[!-<>-~]+$/.test(this.value);
    if (!fine) this.complain(range ? `Enter a number from ${allowed}.` : `Enter ${allowed}.`);
    return fine;
  }

  complain(text) {
    this.problem.textContent = text.replace(`${this.setting.name} must`, "This must");
    this.input.ariaInvalid = text ? "true" : null;
    if (text) this.input.focus();
  }
}

export const changesIn = (fields) =>
  Object.fromEntries(fields.filter((f) => f.changed).map((f) => [f.setting.name, f.value]));

/** The first of the fields that a refusal names. */
export function blamed(fields, refusal) {
  const named = (word) => fields.find((field) => field.setting.name === word && field.changed);
  return refusal.message
    .split(/\W+/)
    .map(named)
    .find((field) => field);
}
