// The step of the set-up that compares the current sensor with a meter.

import { correction, reversal } from "../calibration.js";
import { dialog, explain, unlock } from "../dialogs.js";
import { button, facts, h } from "../dom.js";
import { Refusal } from "../links/protocol.js";
import { fields, toNumber } from "../replies.js";
import { amount, settingTitle, unitSign } from "../words.js";
import { tile } from "./parts.js";

const SAMPLES = 8;
const SAMPLE_MS = 250; // the board's own step

export function calibrationForm(pack, settings, view) {
  const meter = h("input", { inputmode: "decimal", autocomplete: "off", onkeydown });
  const result = h("p", { role: "status" });
  const start = button("Measure and correct", calibrate);

  function onkeydown(event) {
    if (event.key !== "Enter") return;
    event.preventDefault(); // it would skip to the next step
    start.click();
  }

  async function calibrate() {
    start.disabled = true;
    result.className = "";
    result.textContent = "Measuring…";
    try {
      const way = pack.status.charger === "1" ? 1 : -1;
      const trueA = way * Math.abs(toNumber(meter.value.trim().replace(",", ".")));
      if (!trueA) throw new Refusal("enter the current that the meter shows");
      // A board that has found its sensor reversed stays open, so there is nothing to measure.
      const reversed = pack.status.faults?.includes("current_reversed");
      const changes = reversed
        ? reversal(settings)
        : correction(settings, await sample(pack), trueA);
      const done = (await unlock(pack)) && (await confirm(settings, changes));
      if (done && reversed) await pack.ask("clear");
      const next = reversed
        ? "Turn the key off and on, and measure again."
        : "The board should now agree with the meter.";
      result.textContent = done ? `Corrected. ${next}` : "";
    } catch (error) {
      result.className = "problem";
      result.textContent = explain(error);
    } finally {
      start.disabled = false;
    }
  }

  return h(
    "div.calibration",
    h(
      "dl.tiles.reading",
      tile(
        "The board reads",
        view.text(() => amount(pack.number("current_a"), 2, "A")),
      ),
    ),
    h("label.stacked", "The meter shows (A)", meter),

    start,
    result,
  );
}

async function sample(pack) {
  const readings = [];
  while (readings.length < SAMPLES) {
    readings.push(toNumber(fields(await pack.ask("status")).current_a));
    await new Promise((resolve) => setTimeout(resolve, SAMPLE_MS));
  }
  return readings;
}

function confirm(settings, changes) {
  const rows = Object.entries(changes).map(([name, value]) => {
    const setting = settings.find(name);
    return [settingTitle(setting), `${settings.values[name]} → ${value} ${unitSign(setting.unit)}`];
  });
  return dialog("Correct the sensor?", facts(rows), "Correct", () => settings.save(changes));
}
