// The controls of the simulated pack.

import { explain, toast } from "./dialogs.js";
import { h } from "./dom.js";
import { amount } from "./words.js";

export function demoPanel(link) {
  const {
    switches,
    load_range_a: [min, max],
    values,
  } = link.demo;
  const move = (name, value) =>
    link.moveDemo({ [name]: value }).catch((error) => toast(explain(error)));

  function toggle({ name, label }) {
    const onchange = ({ target }) => move(name, target.checked);
    const box = h("input", { type: "checkbox", role: "switch", checked: values[name], onchange });
    return h("label.toggle", label, box);
  }
  const inGroup = (wanted) => switches.filter(({ group }) => group === wanted).map(toggle);

  const shown = h("span", amount(values.load_a, 0, "A"));
  const slider = h("input", {
    type: "range",
    "aria-label": "Load",
    min,
    max,
    value: values.load_a,
    oninput: () => (shown.textContent = amount(slider.valueAsNumber, 0, "A")),
    onchange: () => move("load_a", slider.valueAsNumber),
  });

  return h(
    "details.demo",
    { open: matchMedia("(min-width: 900px)").matches },
    h("summary", "Demo controls"),
    inGroup("Vehicle"),
    h("div.toggle", "Load", shown),
    slider,
    h("fieldset", h("legend", "Faults"), inGroup("Faults")),
  );
}
