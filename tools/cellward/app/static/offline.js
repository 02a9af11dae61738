// The service worker. It keeps a copy of every file, for when there is no network.

const CACHE = "cellward";
const PATIENCE_MS = 3000; // a weak signal must not keep the app from starting

const FILES = [
  ".",
  "app.webmanifest",
  "css/controls.css",
  "css/layout.css",
  "css/readings.css",
  "icon.png",
  "icon.svg",
  "js/banners.js",
  "js/calibration.js",
  "js/chart.js",
  "js/csv.js",
  "js/demo.js",
  "js/dialogs.js",
  "js/dom.js",
  "js/history.js",
  "js/icons.js",
  "js/links/protocol.js",
  "js/links/serial.js",
  "js/links/server.js",
  "js/main.js",
  "js/pack.js",
  "js/replies.js",
  "js/screens/calibrate.js",
  "js/screens/cells.js",
  "js/screens/connect.js",
  "js/screens/graphs.js",
  "js/screens/home.js",
  "js/screens/log.js",
  "js/screens/parts.js",
  "js/screens/settings.js",
  "js/screens/setup.js",
  "js/settings.js",
  "js/words.js",
  "vendor/uplot/uPlot.esm.js",
  "vendor/uplot/uPlot.min.css",
];

const URLS = FILES.map((file) => new URL(file, location).href);

addEventListener("install", (event) => {
  skipWaiting();
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)));
});

addEventListener("fetch", (event) => {
  const [url] = event.request.url.split("#");
  if (URLS.includes(url)) event.respondWith(freshOrKept(url));
});

let unreachableUntil = 0; // so that a start waits once, not once for each level of imports

/** The network comes first, so that an update shows at the next start. */
async function freshOrKept(url) {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(url);
  if (kept && Date.now() < unreachableUntil) return kept;
  try {
    const response = await fetch(url, { signal: kept && AbortSignal.timeout(PATIENCE_MS) });
    if (response.ok) await cache.put(url, response.clone());
    return response.ok || response.status === 401 ? response : (kept ?? response);
  } catch {
    unreachableUntil = Date.now() + PATIENCE_MS;
    return kept ?? Response.error();
  }
}
