// One reading over time.

import uPlot from "../vendor/uplot/uPlot.esm.js";
import { h } from "./dom.js";
import { amount, digits } from "./words.js";

const SHORTEST_S = 60;
const FONT = "12px system-ui, sans-serif";

const colour = (name) => () => getComputedStyle(document.body).getPropertyValue(name);
const clock = (seconds, withSeconds) =>
  new Date(seconds * 1000).toLocaleTimeString([], {
    timeStyle: withSeconds ? "medium" : "short",
    hourCycle: "h23",
  });

/**
 * `pick(sample)` gives the value. `leastSpan` keeps noise from filling the picture, and `zero`
 * keeps that level in it.
 */
export function chart(history, { label, unit, places, pick, leastSpan, zero = false }) {
  const readout = h("span.readout.reading");
  const canvas = h("div.plot", { role: "img" });
  const axis = {
    font: FONT,
    stroke: colour("--muted"),
    grid: { stroke: colour("--line"), width: 1 },
    ticks: { show: false },
  };

  function valueRange(_, low, high) {
    if (zero) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
    const margin = Math.max(0.1 * (high - low), (leastSpan - (high - low)) / 2);
    return [zero && low === 0 ? 0 : low - margin, high + margin];
  }

  function showValue({ cursor, data: [times, values] }) {
    const at = cursor.idx ?? values.length - 1;
    const when = cursor.idx == null ? "" : `${clock(times[at], true)}  `;
    readout.textContent = when + amount(values[at], places, unit);
  }

  const options = {
    width: 0,
    height: 0,
    legend: { show: false },
    padding: [8, 30, 0, 0],
    cursor: { y: false, drag: { x: false }, sync: { key: "readings" } },
    scales: {
      x: { range: timeRange },
      y: { range: valueRange },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: 80,
        values: (_, ts, a, s, step) => ts.map((t) => clock(t, step < 60)),
      },
      {
        ...axis,
        size: 64,
        values: (_, ticks, a, s, step) => ticks.map((v) => digits(v, decimals(step))),
      },
    ],
    series: [
      {},
      {
        stroke: colour("--accent"),
        fill: zero ? colour("--area") : null,
        width: 2,
        points: { show: false },
      },
    ],
    hooks: { setCursor: [showValue], setData: [showValue] },
  };
  const plot = new uPlot(options, [[], []], canvas);
  new ResizeObserver(() => {
    if (canvas.clientWidth)
      plot.setSize({ width: canvas.clientWidth, height: canvas.clientHeight });
  }).observe(canvas);

  return {
    element: h(
      "section.card.chart",
      h("div.heading", h("h2", `${label} (${unit})`), readout),
      canvas,
    ),
    draw(lastMs) {
      const [times, values] = history.series(pick, Date.now() - lastMs);
      plot.setData([times, values]);
      const known = values.filter((value) => value !== null);
      const ends = [known[0], known.at(-1)].map((value) => amount(value, places, unit));
      canvas.setAttribute("aria-label", `${label} went from ${ends[0]} to ${ends[1]}`);
    },
  };
}

/** It ends now, so that a line which has stopped is seen to fall behind. */
function timeRange({ data: [times] }) {
  const now = Date.now() / 1000;
  return [Math.min(times[0] ?? now, now - SHORTEST_S), now];
}

const decimals = (step) => (String(step).split(".")[1] ?? "").length;
