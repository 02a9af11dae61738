// Corrects the current sensor's scale from one reading of a trusted meter.

import { Refusal } from "./links/protocol.js";
import { amount } from "./words.js";

const LEAST_A = 1; // below this, noise and the zero point outweigh the scale
const MOST_ERROR = 0.25; // more is a wrong sensor type or a wrong entry, not a tolerance
const MOST_RIPPLE = 0.1;
const LINEAR_MV = [500, 4500]; // where a Hall sensor's output is used

/** The settings that scale the current: the gains of a Hall sensor, or a shunt's resistance. */
export const scales = (table) =>
  table.filter(({ name }) => /^hall_.*gain_uv$|^shunt_.*ohm$/.test(name));

/** The setting that says which way a Hall sensor's output moves as the pack charges. */
export const direction = (table) => table.find(({ choices }) => choices?.includes("rises"));

/** The change that turns the current's sign round. */
export function reversal({ table, values }) {
  const way = direction(table);
  if (!way) throw new Refusal("the current runs the other way; check the shunt's two wires");
  return { [way.name]: way.choices.find((choice) => choice !== values[way.name]) };
}

/**
 * The changes that make `readings` come out as `trueA`; positive charges the pack.
 * Throws a Refusal if the measurement cannot be trusted.
 */
export function correction({ table, values }, readings, trueA) {
  const readA = readings.reduce((sum, each) => sum + each) / readings.length;
  const ratio = Math.abs(readA / trueA);
  if (Number.isNaN(readA)) throw new Refusal("the board cannot read the current just now");
  if (Math.abs(trueA) < LEAST_A) throw new Refusal(`use a current of ${LEAST_A} A or more`);
  if (Math.abs(ratio - 1) > MOST_ERROR) {
    throw new Refusal(
      `the board reads ${amount(Math.abs(readA), 1, "A")}, too far from the meter to calibrate; ` +
        "check that the current flows, and the sensor's values from its data sheet",
    );
  }
  if (Math.max(...readings) - Math.min(...readings) > MOST_RIPPLE * Math.abs(readA)) {
    throw new Refusal("the current was not steady; hold it and measure again");
  }

  const way = direction(table);
  const changes = readA * trueA < 0 ? reversal({ table, values }) : {};
  const upwardA = way && values[way.name] !== "rises" ? -readA : readA;
  const { name } = scaleInUse(scales(table), values, upwardA);
  const places = /_(uv|uohm)$/.test(name) ? 0 : 3;
  return { ...changes, [name]: (values[name] * ratio).toFixed(places) };
}

/** Of a sensor's ranges, the board uses the most sensitive one that is not at its end. */
function scaleInUse(candidates, values, upwardA) {
  const finestFirst = candidates.toSorted((a, b) => values[b.name] - values[a.name]);
  const linear = ({ name }) => {
    const outputMv =
      Number(values[name.replace("gain_uv", "zero_mv")]) + (upwardA * values[name]) / 1000;
    return outputMv > LINEAR_MV[0] && outputMv < LINEAR_MV[1];
  };
  return finestFirst.find(linear) ?? finestFirst.at(-1);
}
