// Finds a link to the board, then shows the screen that the address names.

import { banners } from "./banners.js";
import { demoPanel } from "./demo.js";
import { fill, h } from "./dom.js";
import { icon } from "./icons.js";
import { Pack } from "./pack.js";
import { cellsScreen } from "./screens/cells.js";
import { connect, disconnect } from "./screens/connect.js";
import { graphsScreen } from "./screens/graphs.js";
import { homeScreen } from "./screens/home.js";
import { logScreen } from "./screens/log.js";
import { settingsScreen } from "./screens/settings.js";
import { setupScreen } from "./screens/setup.js";
import { Settings } from "./settings.js";
import { sentence } from "./words.js";

const TABS = ["home", "cells", "graphs", "log", "settings"];

function start(link) {
  const pack = new Pack(link);
  const settings = new Settings(pack);
  const everywhere = banners(pack, disconnect);
  // A screen has an `element` and `refresh()`, and may have `enter()` and `leave()`.
  const screens = {
    home: homeScreen(pack),
    cells: cellsScreen(pack),
    graphs: graphsScreen(pack),
    log: logScreen(pack),
    settings: settingsScreen(pack, settings),
    setup: setupScreen(pack, settings),
  };
  const tabs = TABS.map((name) => h("a", { href: `#${name}` }, icon(name), sentence(name)));
  let shown;

  function refresh() {
    everywhere.refresh();
    shown.refresh();
  }

  function route() {
    const name = Object.keys(screens).find((each) => location.hash === `#${each}`) ?? "home";
    shown?.leave?.();
    shown = screens[name];
    document.title = `${sentence(name)} · Cellward`;
    document.body.dataset.screen = name;
    for (const tab of tabs) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
    fill(document.getElementById("screen"), shown.element);
    shown.enter?.();
    refresh();
  }

  fill(document.querySelector("nav"), tabs);
  if (link.demo) fill(document.getElementById("demo"), demoPanel(link));
  route();
  pack.addEventListener("change", refresh);
  addEventListener("hashchange", () => {
    route();
    shown.element.querySelector("h1")?.focus();
    scrollTo(0, 0);
  });
}

// The server has traded the token for a cookie; it need not stay in the history.
if (location.search) history.replaceState(null, "", location.pathname + location.hash);
navigator.serviceWorker?.register("offline.js");
start(await connect(document.getElementById("screen")));
