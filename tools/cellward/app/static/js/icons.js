// Line icons on a 24-unit grid. Each stands beside words, so none is read out.

const SVG = "http://www.w3.org/2000/svg";
const RING = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";

const PATHS = {
  home: "M4 11l8-7 8 7v9h-5v-6H9v6H4z",
  cells: "M5 20V10M10 20V5M15 20v-8M20 20V8",
  graphs: "M4 4v16h16M8 15l4-5 3 3 5-7",
  log: "M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1",
  settings: "M4 7h16M4 17h16M9 4v6M15 14v6",
  fault: "M8 3h8l5 5v8l-5 5H8l-5-5V8zM12 8v5M12 16v.1",
  warning: "M12 4l9 16H3zM12 10v4M12 17v.1",
  note: `${RING}M12 11v5M12 8v.1`,
  live: `${RING}M8 12l3 3 5-6`,
  waiting: `${RING}M12 7v5l3 2`,
  lost: `${RING}M9 9l6 6M15 9l-6 6`,
  lock: "M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3",
  closed: "M2 14h20M7 13v2M17 13v2",
  open: "M2 14h5l9-7M17 14h5M17 13v2",
  highest: "M12 19V5M6 11l6-6 6 6",
  lowest: "M12 5v14M6 13l6 6 6-6",
  bleeding: "M12 3c4 5 6 8 6 11a6 6 0 0 1-12 0c0-3 2-6 6-11z",
};

export function icon(name) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  svg.classList.add("icon", `icon-${name}`);
  svg.appendChild(document.createElementNS(SVG, "path")).setAttribute("d", PATHS[name]);
  return svg;
}
