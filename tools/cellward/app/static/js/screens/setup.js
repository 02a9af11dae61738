// The guided set-up. Nothing is stored until the pack and its sensor are both described,
// because from then on the contactors may close.

import { direction, scales } from "../calibration.js";
import { choosePin, explain, unlock } from "../dialogs.js";
import { button, fill, h, View } from "../dom.js";
import { Refusal } from "../links/protocol.js";
import { blamed, changesIn, Field } from "../settings.js";
import { aboutChemistry } from "../words.js";
import { calibrationForm } from "./calibrate.js";
import { heading, loader } from "./parts.js";

const STEPS = ["Chemistry", "Pack", "Current", "Calibrate", "Done"];
const PACK = ["cells", "capacity_ah", "probe_roles"];
const LIMITS = ["charge_oc_a", "discharge_oc_a", "short_circuit_a"];

export function setupScreen(pack, settings) {
  const body = h("div.setup");
  let guide;
  const content = loader(pack, body, "Reading the settings…", async () => {
    await settings.load();
    guide = new Guide(pack, settings);
    return guide.element;
  });
  return {
    element: h("div", heading("Guided set-up"), body),
    enter: content.start,
    refresh() {
      content.refresh();
      guide?.view.refresh();
    },
  };
}

class Guide {
  element = h("div");
  view = new View();
  #problem = h("p.problem", { role: "alert" });
  #pack;
  #settings;
  #chemistry;
  #packFields;
  #currentFields;

  constructor(pack, settings) {
    this.#pack = pack;
    this.#settings = settings;
    this.#chemistry = settings.values.chemistry;
    this.#makeFields();
    this.#askChemistry();
  }

  #makeFields() {
    const { table, values, find } = this.#settings;
    const fields = (names) =>
      [...new Set(names)].filter(find).map((name) => new Field(find(name), values[name]));
    const unset = Object.keys(values).filter((name) => !values[name] && name !== "chemistry");
    const sensor = scales(table).flatMap(({ name }) => [name, name.replace("gain_uv", "zero_mv")]);
    const current = [...LIMITS, ...sensor, direction(table)?.name];
    this.#packFields = fields([...PACK, ...unset.filter((name) => !current.includes(name))]);
    this.#currentFields = fields(current);
  }

  #askChemistry() {
    const choice = (name) =>
      h(
        "label.choice",
        h("input", {
          type: "radio",
          name: "chemistry",
          required: true,
          checked: name === this.#chemistry,
          onchange: () => (this.#chemistry = name),
        }),
        h("strong", name.toUpperCase()),
        h("span.about", aboutChemistry(name)),
      );
    this.#show("Chemistry", "Which cells are in the pack?", {
      about: "Take this from the cells' data sheet. The wrong chemistry can overcharge them.",
      content: this.#settings.find("chemistry").choices.map(choice),
      next: () => this.#askPack(),
    });
  }

  #askPack() {
    this.#show("Pack", "How is the pack built?", {
      about: "Cells in parallel count as one, and their capacities add up.",
      content: this.#packFields.map((field) => field.element),
      back: () => this.#askChemistry(),
      next: () => this.#packFields.every((field) => field.check()) && this.#askCurrent(),
    });
  }

  #askCurrent() {
    this.#show("Current", "How much current may flow?", {
      about:
        "Set the limits for your cells and wiring, and the sensor's values from its data sheet.",
      content: this.#currentFields.map((field) => field.element),
      back: () => this.#askPack(),
      next: () => this.#currentFields.every((field) => field.check()) && this.#save(),
      verb: "Save",
    });
  }

  async #save() {
    const fields = [...this.#packFields, ...this.#currentFields];
    const changes = changesIn(fields);
    // Sending the same chemistry again would put its preset over the owner's own limits.
    if (this.#chemistry !== this.#settings.values.chemistry) changes.chemistry = this.#chemistry;
    try {
      if (Object.keys(changes).length) {
        if (!(await unlock(this.#pack))) return;
        await this.#settings.save(changes);
      }
      this.#calibrate();
    } catch (error) {
      const field = error instanceof Refusal && blamed(fields, error);
      if (this.#packFields.includes(field)) this.#askPack();
      if (field) field.complain(explain(error));
      else this.#problem.textContent = explain(error);
    }
  }

  #calibrate() {
    if (!scales(this.#settings.table).length) return this.#finish();
    this.view = new View();
    this.#show("Calibrate", "Saved. Now check the current sensor.", {
      about:
        "The board finds the zero by itself. For the scale, run a steady load or the charger, " +
        "and measure the current with a meter that you trust. You can also do this later.",
      content: calibrationForm(this.#pack, this.#settings, this.view),
      back: () => {
        this.#makeFields(); // with what is stored by now
        this.#askCurrent();
      },
      next: () => this.#finish(),
    });
  }

  #finish() {
    const pack = this.#pack;
    const { cells, chemistry, capacity_ah } = this.#settings.values;
    this.#show("Done", `${cells} ${chemistry.toUpperCase()} cells, ${capacity_ah} Ah`, {
      about: "Before the first ride, compare the cell voltages in the app with a meter.",
      content: !pack.link.remote && [
        h("p", "To make changes over Bluetooth later, set a PIN now, over USB."),
        button("Set the PIN", () => choosePin(pack)),
      ],
      next: () => (location.hash = "cells"),
      verb: "Show the cells",
    });
  }

  #show(step, question, { about, content, back, next, verb = "Next" }) {
    const title = h("h2", { tabindex: -1 }, question);
    let busy = false;
    async function onsubmit(event) {
      event.preventDefault();
      if (busy) return;
      busy = true;
      await next();
      busy = false;
    }
    this.#problem.textContent = "";
    fill(
      this.element,
      h(
        "ol.steps",
        STEPS.map((name) => h("li", { "aria-current": name === step && "step" }, h("span", name))),
      ),
      h(
        "form.card",
        { onsubmit },
        title,
        h("p.about", about),
        content,
        this.#problem,
        h("div.actions.end", back && button("Back", back), h("button.primary", verb)),
      ),
    );
    this.view.refresh();
    title.focus();
  }
}
