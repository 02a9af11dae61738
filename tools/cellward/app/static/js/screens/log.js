// The events that the board has stored, newest first.

import { saveCsv } from "../csv.js";
import { explain, toast } from "../dialogs.js";
import { button, h } from "../dom.js";
import { icon } from "../icons.js";
import { events, toNumber } from "../replies.js";
import { amount, duration, phrase, title } from "../words.js";
import { heading, loader } from "./parts.js";

const FIRST_COUNT = 12; // two seconds at 9600 baud
const ERRAND = "Reading the log";

const KINDS = new Map([
  ["boot", ["note", "Started"]],
  ["fault", ["fault", "Fault"]],
  ["open", ["open", "Switched off"]],
  ["crash", ["fault", "Firmware crashed"]],
  ["error", ["warning", "Error in the firmware"]],
  ["clear", ["live", "Faults cleared"]],
]);

export function logScreen(pack) {
  const body = h("div");
  let count;

  const list = loader(pack, body, "Reading the log…", async () => {
    const all = events(await pack.ask(`log ${count}`, ERRAND)).reverse();
    if (!all.length) return h("p.card.empty", "Nothing has been logged yet.");
    return [
      h("ol.card.events", all.map(entry)),
      all.length === count && button("Show older events", () => show("")),
    ];
  });

  function show(newest) {
    count = newest;
    list.start();
  }

  async function save() {
    try {
      saveCsv("log", events(await pack.ask("log", ERRAND)));
    } catch (error) {
      toast(explain(error));
    }
  }

  const enter = () => show(FIRST_COUNT);
  const tools = [button("Refresh", enter), button("Export CSV", save)];
  return { element: h("div", heading("Event log", tools), body), enter, refresh: list.refresh };
}

function entry({ event = "", cause = "", boot = "", time_s, ...snapshot }) {
  const [symbol, kind] = KINDS.get(event) ?? ["note", title(event)];
  const part = (name, places, unit, label = "") =>
    name in snapshot && h("span", label, amount(toNumber(snapshot[name]), places, unit));
  return h(
    "li",
    icon(symbol),
    h("strong", `${kind}: ${snapshot.file ? cause : phrase(cause)}`),
    // The board has no calendar; it counts its starts, and the time since each.
    h("span.when", `${duration(toNumber(time_s))} after start ${boot}`),
    h(
      "p.snapshot",
      snapshot.file && h("span", `${snapshot.file}, line ${snapshot.line}`),
      part("soc_pct", 0, "%"),
      part("pack_v", 1, "V"),
      part("current_a", 1, "A"),
      part("temp_max_c", 0, "°C"),
      snapshot.probe && h("span", `probe ${snapshot.probe}`),
      part("probe_c", 0, "°C", "tripped at "),
      part("cell_min_v", 3, "V", "lowest "),
      part("cell_max_v", 3, "V", "highest "),
      snapshot.odd_cell && h("span", `cell ${snapshot.odd_cell} furthest from the mean`),
    ),
  );
}
