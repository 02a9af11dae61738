// The readings since the page was opened, for the graphs and their CSV file.

import { toNumber } from "./replies.js";

const MOST_SAMPLES = 12 * 3600;
const GAP_MS = 5000; // a line is not drawn across a longer silence

// Named as in the recordings of `cellward monitor`, so that `cellward plot` takes both.
const COLUMNS = [
  "state",
  "pack_v",
  "current_a",
  "power_w",
  "soc_pct",
  "cell_min_v",
  "cell_max_v",
  "temp_min_c",
  "temp_max_c",
  "faults",
];

export const spreadMv = (status) =>
  Math.round(1000 * (toNumber(status.cell_max_v) - toNumber(status.cell_min_v)));

export class History {
  #samples = [];

  add(at, status) {
    const last = this.#samples.at(-1);
    if (last && at <= last.at) return; // the clock was set back
    if (last && at - last.at > GAP_MS) this.#samples.push({ at: last.at + 1, state: "no_link" });
    this.#samples.push({ at, ...Object.fromEntries(COLUMNS.map((name) => [name, status[name]])) });
    this.#samples.splice(0, this.#samples.length - MOST_SAMPLES);
  }

  /** Times in seconds and `pick(sample)` for each, with null for what is unknown. */
  series(pick, sinceMs) {
    const samples = this.#samples.slice(this.#samples.findLastIndex(({ at }) => at < sinceMs) + 1);
    const values = samples.map(pick).map((value) => (Number.isFinite(value) ? value : null));
    return [samples.map(({ at }) => at / 1000), values];
  }

  rows() {
    return this.#samples.map((sample) => ({
      time: new Date(sample.at).toISOString(),
      time_s: ((sample.at - this.#samples[0].at) / 1000).toFixed(3),
      ...Object.fromEntries(COLUMNS.map((name) => [name, sample[name]])),
    }));
  }
}
