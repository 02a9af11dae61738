// The readings over time.

import { chart } from "../chart.js";
import { saveCsv } from "../csv.js";
import { button, h } from "../dom.js";
import { spreadMv } from "../history.js";
import { toNumber } from "../replies.js";
import { heading } from "./parts.js";

const column = (name) => (sample) => toNumber(sample[name]);

export const GRAPHS = {
  voltage: { label: "Voltage", unit: "V", places: 2, pick: column("pack_v"), leastSpan: 1 },
  current: {
    label: "Current",
    unit: "A",
    places: 1,
    pick: column("current_a"),
    leastSpan: 4,
    zero: true,
  },
  power: {
    label: "Power",
    unit: "W",
    places: 0,
    pick: column("power_w"),
    leastSpan: 200,
    zero: true,
  },
  charge: { label: "Charge", unit: "%", places: 1, pick: column("soc_pct"), leastSpan: 2 },
  spread: {
    label: "Cell spread",
    unit: "mV",
    places: 0,
    pick: spreadMv,
    leastSpan: 20,
    zero: true,
  },
  warmest: {
    label: "Warmest cell",
    unit: "°C",
    places: 1,
    pick: column("temp_max_c"),
    leastSpan: 4,
  },
};

const SPANS = { "5 min": 5 * 60_000, "30 min": 30 * 60_000, All: Infinity };

export function graphsScreen(pack) {
  const charts = Object.values(GRAPHS).map((graph) => chart(pack.history, graph));
  let span = "5 min";

  function refresh() {
    for (const each of charts) each.draw(SPANS[span]);
  }

  function choice(label) {
    function onchange() {
      span = label;
      refresh();
    }
    return h(
      "label",
      h("input", { type: "radio", name: "span", checked: label === span, onchange }),
      label,
    );
  }

  const element = h(
    "div",
    heading(
      "Graphs",
      h(
        "div.segments",
        { role: "radiogroup", "aria-label": "Time span" },
        Object.keys(SPANS).map(choice),
      ),
      button("Export CSV", () => saveCsv("readings", pack.history.rows())),
    ),
    h(
      "div.graphs.reading",
      charts.map(({ element }) => element),
    ),
    h("p.about", "Recorded while this page is open. Positive current and power charge the pack."),
  );
  return { element, refresh };
}
