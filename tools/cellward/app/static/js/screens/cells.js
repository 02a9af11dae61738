// Every cell, and every temperature probe.

import { card, facts, fill, h, View } from "../dom.js";
import { icon } from "../icons.js";
import { toNumber } from "../replies.js";
import { amount, digits, sentence, title, UNKNOWN } from "../words.js";
import { heading, tile } from "./parts.js";

const STEP_MV = 20; // the scale moves in steps, so that noise does not shake it
const MOST_BARS = 48; // in a row of the chart, on the narrowest screen
const MOST_NUMBERS = 8; // under such a row
const MARKS = ["highest", "lowest", "bleeding"];

const volts = (mv) => amount(mv / 1000, 3, "V");

export function cellsScreen(pack) {
  const view = new View();
  let survey = surveyed([]);
  const anyCells = () => survey.cells.length > 0;
  const extreme = (mark) =>
    tile(
      [icon(mark), sentence(mark)],
      view.text(() => volts(survey[mark]?.mv)),
      view.text(() => (survey[mark] ? `cell ${survey[mark].number}` : UNKNOWN)),
    );
  const bleeding = () => survey.cells.filter((cell) => cell.bleeding).length;
  const absent = () =>
    pack.cells ? "The board cannot read the cells just now." : "Reading the cells…";

  const overview = h(
    "section.card.overview",
    h(
      "dl.tiles",
      extreme("highest"),
      extreme("lowest"),
      tile(
        "Spread",
        view.text(() => amount(survey.highest?.mv - survey.lowest?.mv, 0, "mV")),
        view.text(() => (anyCells() ? `${bleeding() || "none"} bleeding` : UNKNOWN)),
      ),
    ),
    view.shownIf(() => !anyCells(), h("p.empty", view.text(absent))),
    view.shownIf(
      anyCells,
      view.rebuilt(h("div.bar-rows", { "aria-hidden": "true" }), () => survey, bars),
    ),
    h(
      "p.legend",
      MARKS.map((mark) => h("span", icon(mark), sentence(mark))),
    ),
  );
  const list = view.bind(h("ol.cell-list"), (element) => fillList(element, survey));
  const element = h(
    "div",
    heading("Cells"),
    h(
      "div.cells.reading",
      overview,
      card(
        "Temperatures",
        view.rebuilt(h("div.probes"), () => pack.temperatures, probes),
      ),
      view.shownIf(
        anyCells,
        card(
          view.text(() => `All ${survey.cells.length} cells (V)`),
          list,
        ),
      ),
    ),
  );

  return {
    element,
    enter: () => pack.watchCells(true),
    leave: () => pack.watchCells(false),
    refresh() {
      survey = surveyed(pack.cells ?? []);
      view.refresh();
    },
  };
}

/** The cells with their numbers, their marks, and their share of a scale that fits them all. */
function surveyed(readings) {
  const known = readings.map(({ mv }) => mv).filter(Number.isFinite);
  const [lowMv, highMv] = [Math.min(...known), Math.max(...known)];
  const floorMv = STEP_MV * Math.floor((lowMv - STEP_MV / 2 - (highMv - lowMv) / 4) / STEP_MV);
  const ceilingMv = STEP_MV * Math.ceil((highMv + STEP_MV / 4) / STEP_MV);
  const cells = readings.map((cell, index) => ({
    ...cell,
    number: index + 1,
    share: (cell.mv - floorMv) / (ceilingMv - floorMv) || 0,
  }));
  const highest = cells.find(({ mv }) => mv === highMv);
  const lowest = cells.findLast(({ mv }) => mv === lowMv);
  for (const cell of cells) {
    const is = { highest: cell === highest, lowest: cell === lowest, bleeding: cell.bleeding };
    cell.marks = MARKS.filter((mark) => is[mark]);
  }
  return { cells, highest, lowest, floorMv, ceilingMv };
}

function withShare(element, { share, marks }) {
  element.style.setProperty("--share", share);
  element.classList.add(...marks);
  return element;
}

/** The chart, in several rows where the bars would be too thin for one. */
function bars({ cells, floorMv, ceilingMv }) {
  const rows = Math.ceil(cells.length / MOST_BARS);
  const perRow = Math.ceil(cells.length / rows);
  const every = [1, 2, 5, 10].find((step) => perRow / step <= MOST_NUMBERS);
  const levels = [ceilingMv, (ceilingMv + floorMv) / 2, floorMv];
  const column = (cell) =>
    h(
      "div.column",
      { title: `Cell ${cell.number}: ${volts(cell.mv)}` },
      withShare(h("div.bar", cell.marks.filter((mark) => mark !== "bleeding").map(icon)), cell),
      (cell.number === 1 || cell.number % every === 0) && h("span", String(cell.number)),
    );
  return Array.from({ length: rows }, (_, row) =>
    h(
      "div.bars",
      h(
        "div.levels",
        levels.map((mv) => h("span", digits(mv / 1000, 2))),
      ),
      h("div.columns", cells.slice(row * perRow, (row + 1) * perRow).map(column)),
    ),
  );
}

/** Only the cells that have changed are rebuilt. */
function fillList(list, { cells }) {
  if (list.children.length !== cells.length)
    fill(
      list,
      cells.map(() => h("li")),
    );
  for (const cell of cells) {
    const item = list.children[cell.number - 1];
    const shown = `${cell.mv} ${cell.share} ${cell.marks}`;
    if (item.dataset.shown === shown) continue;
    item.dataset.shown = shown;
    item.className = cell.marks.join(" ");
    fill(
      item,
      h("span.number", String(cell.number), cell.marks.map(icon)),
      h("strong", digits(cell.mv / 1000, 3)),
      h("span.unseen", cell.marks.join(", ")),
      withShare(h("span.bar"), cell),
    );
  }
}

/** The board calls a probe by its place and its number, such as `contactor_5`. */
function probes(temperatures) {
  function label(name) {
    const [, place, number] = name.match(/^(.+)_(\d+)$/) ?? [];
    if (!place) return name === "die" ? "Monitor chip" : title(name);
    return `${place === "cell" ? "Cells" : title(place)}, probe ${number}`;
  }
  const reading = (text) => (text ? amount(toNumber(text), 1, "°C") : "no reading");
  return facts(
    Object.entries(temperatures ?? {}).map(([name, text]) => [label(name), reading(text)]),
  );
}
