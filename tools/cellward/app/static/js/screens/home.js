// The pack at a glance.

import { chart } from "../chart.js";
import { card, facts, h, View } from "../dom.js";
import { spreadMv } from "../history.js";
import { icon } from "../icons.js";
import { toList, toNumber } from "../replies.js";
import { amount, digits, duration, scaled, title, UNKNOWN } from "../words.js";
import { GRAPHS } from "./graphs.js";
import { tile } from "./parts.js";

const TREND_MS = 5 * 60_000;
const AT_REST_A = 0.25;
const LOW_PCT = 15;
const UNITS = { a: "A", v: "V", mv: "mV", s: "s" };

// What the console's switch names mean, by the board's kind of switching.
const SWITCHES = new Map([
  [
    "contactors",
    {
      main_neg: "Main −",
      main_pos: "Main +",
      precharge: "Precharge",
      charge_neg: "Charge −",
      charge_pos: "Charge +",
      drive_enable: "Drive enable",
    },
  ],
  ["fets", { main_pos: "Discharge FET", charge_pos: "Charge FET", drive_enable: "Drive enable" }],
  ["relay", { main_pos: "Main relay", charge_pos: "Cell chargers", drive_enable: "Drive enable" }],
]);

const STATES = new Map([
  ["starting", ["Starting", "Taking the first readings."]],
  ["setup", ["Not set up", "The pack stays off."]],
  ["idle", ["Standing by", "Turn the key, or plug in the charger."]],
  ["precharge", ["Switching on", "Precharging the controller."]],
  ["closing", ["Switching on", "Closing the relay."]],
  ["drive", ["Ready to ride", "The pack is on."]],
  ["charge", ["Charging", "The charger is connected."]],
  ["full", ["Fully charged", "You can unplug the charger."]],
  ["stopping", ["Switching off", "Waiting for the current to fall."]],
  ["hold", ["On hold", "Waiting before it switches on again."]],
  ["fault", ["Stopped", "A fault keeps the pack off."]],
  ["sleep", ["Asleep", "The key or the charger wakes it."]],
]);

const OUTLOOKS = new Map([
  ["drive", ["to_empty_s", "Empty in about"]],
  ["charge", ["to_full_s", "Full in about"]],
  ["hold", ["hold_s", "May switch on again in"]],
]);

export function homeScreen(pack) {
  const view = new View();
  const trend = chart(pack.history, GRAPHS.power);
  const element = h(
    "div.home.reading",
    summary(pack, view),
    trend.element,
    h(
      "div.details",
      [cells, limits, health, switches, extras].map((part) => part(pack, view)),
    ),
  );
  return {
    element,
    refresh() {
      view.refresh();
      trend.draw(TREND_MS);
    },
  };
}

function summary(pack, view) {
  const { number } = pack;
  const gauge = h(
    "div.gauge",
    h(
      "strong",
      view.text(() => digits(number("soc_pct"), 0)),
    ),
    "% charge",
  );
  view.bind(gauge, () => {
    gauge.style.setProperty("--share", (number("soc_pct") || 0) / 100);
    gauge.classList.toggle("low", number("soc_pct") < LOW_PCT);
  });
  return h(
    "section.card.summary",
    gauge,
    h(
      "div.state",
      h(
        "h1",
        { tabindex: -1 },
        view.text(() => stateWords(pack)[0]),
      ),
      h(
        "p",
        view.text(() => outlook(pack) ?? stateWords(pack)[1]),
      ),
    ),
    h(
      "dl.tiles",
      tile(
        "Voltage",
        view.text(() => amount(number("pack_v"), 1, "V")),
      ),
      tile(
        "Current",
        view.text(() => amount(number("current_a"), 1, "A")),
      ),
      tile(
        "Power",
        view.text(() => scaled(number("power_w"), "W", "kW")),
      ),
    ),
  );
}

function stateWords({ status: { state }, number }) {
  if (!state) return ["No readings yet", ""];
  if (state === "drive" && number("current_a") < -AT_REST_A)
    return ["Riding", "The pack is discharging."];
  if (state === "drive" && number("current_a") > AT_REST_A)
    return ["Regenerating", "The motor charges the pack."];
  return STATES.get(state) ?? [title(state), ""];
}

/** The board's times come from a mean current, and so outlast the state that they belong to. */
function outlook({ status, number }) {
  const [name, words] = OUTLOOKS.get(status.state) ?? [];
  return number(name) >= 0 ? `${words} ${duration(number(name))}.` : null;
}

/** A card whose `rows()` gives [label, text] pairs, or false for what this board lacks. */
const factsCard = (view, heading, rows) =>
  card(
    heading,
    view.rebuilt(h("div"), () => rows().filter((row) => row), facts),
  );

function cells(pack, view) {
  const { number } = pack;
  return factsCard(view, "Cells", () => [
    ["Highest", amount(number("cell_max_v"), 3, "V")],
    ["Lowest", amount(number("cell_min_v"), 3, "V")],
    ["Spread", amount(spreadMv(pack.status), 0, "mV")],
    ["Warmest", amount(number("temp_max_c"), 1, "°C")],
    ["Coldest", amount(number("temp_min_c"), 1, "°C")],
  ]);
}

function limits(pack, view) {
  const { number } = pack;
  const flag = (name, no, yes) => [no, yes][number(name)] ?? UNKNOWN;
  return factsCard(view, "Limits and inputs", () => [
    ["Discharge up to", amount(number("discharge_limit_a"), 1, "A")],
    ["Charge up to", amount(number("charge_limit_a"), 1, "A")],
    ["Charge to", amount(number("charge_target_v"), 1, "V")],
    ["Key", flag("key", "Off", "On")],
    ["Charger", flag("charger", "Unplugged", "Plugged in")],
  ]);
}

function health(pack, view) {
  const counter = (name) => toNumber(pack.info[name]);
  return factsCard(view, "Health", () => [
    ["Health", amount(pack.number("health_pct"), 0, "%")],
    ["Capacity", amount(counter("learned_capacity_ah"), 1, "Ah")],
    ["Cycles", digits(counter("cycles"), 0)],
    ["Energy delivered", scaled(counter("energy_out_wh"), "Wh", "kWh")],
    "insulation_kohm" in pack.status && [
      "Insulation",
      scaled(pack.number("insulation_kohm"), "kΩ", "MΩ"),
    ],
  ]);
}

/** Of an unknown kind of switching, only the closed switches can be shown. */
function switches(pack, view) {
  function states() {
    const fitted = SWITCHES.get(pack.info.switching) ?? {};
    const closed = toList(pack.status.closed);
    const names = new Set([...Object.keys(fitted), ...closed]);
    return [...names].map((name) => [fitted[name] ?? title(name), closed.includes(name)]);
  }
  function row([label, closed]) {
    const [state, word] = closed ? ["closed", "On"] : ["open", "Off"];
    return [label, h(`span.switch.${state}`, icon(state), word)];
  }
  return card(
    view.text(() => (pack.info.switching === "contactors" ? "Contactors" : "Switches")),
    view.rebuilt(h("div"), states, (all) => facts(all.map(row))),
  );
}

/** What a board adds at the end of the status, such as the first chip that is missing. */
function extras(pack, view) {
  function rows() {
    const all = Object.entries(pack.status).filter(([name]) => name !== "to_set");
    return all.slice(all.findIndex(([name]) => name === "locked") + 1).map(([name, value]) => {
      const [, stem, unit] = name.match(/^(.+)_(a|v|mv|s)$/) ?? [];
      return stem ? [title(stem), `${value} ${UNITS[unit]}`] : [title(name), value];
    });
  }
  return view.shownIf(() => rows().length, factsCard(view, "Board", rows));
}
