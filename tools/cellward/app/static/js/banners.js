// What shows on every screen: the state of the link, and the faults.

import { explain, toast, unlock } from "./dialogs.js";
import { button, fill, h, View } from "./dom.js";
import { icon } from "./icons.js";
import { duration, phrase, sentence } from "./words.js";

const LINK_WORDS = { connecting: "Connecting", live: "Live", waiting: "Waiting", lost: "No link" };

export const banner = (kind, heading, text, action) =>
  h(`div.banner.${kind}`, icon(kind), h("div", h("strong", heading), h("p", text)), action);

/** `disconnect` leaves a direct link, for choosing another port. */
export function banners(pack, disconnect) {
  const view = new View();
  const age = view.text(() => duration((Date.now() - pack.heardAt) / 1000));

  function outage({ freshness, problem, errand, heard }) {
    // A counter in an alert would be read out every second.
    const old = heard && h("span", { "aria-hidden": "true" }, " The values are ", age, " old.");
    if (freshness === "lost") {
      const why = `${sentence(problem).replace(/\.$/, "")}.`;
      return banner("lost", "No link. Trying again…", [why, old]);
    }
    if (freshness !== "waiting") return null;
    return banner("waiting", errand ? `${errand}…` : "The board is not answering", old);
  }

  const pill = h("span");
  fill(
    document.getElementById("link"),
    h("span.port", pack.link.name),
    view.rebuilt(
      pill,
      () => pack.freshness,
      (now) => h(`span.pill.${now}`, icon(now === "connecting" ? "waiting" : now), LINK_WORDS[now]),
    ),
    pack.link.direct && button("Disconnect", disconnect, "quiet"),
  );
  view.bind(document.body, (body) => (body.dataset.link = pack.freshness));
  view.rebuilt(
    document.getElementById("outage"),
    () => ({
      freshness: pack.freshness,
      problem: pack.problem,
      errand: pack.errand,
      heard: pack.heardAt > 0,
    }),
    outage,
  );
  view.rebuilt(
    document.getElementById("alerts"),
    () => pack.faults,
    (faults) => faultBanners(pack, faults),
  );
  return view;
}

/** Faults come first. Limits that are only near share one banner, as they come in pairs. */
function faultBanners(pack, faults) {
  const active = faults.filter(({ level }) => level !== "warning");
  const warnings = faults.filter(({ level }) => level === "warning");
  const near = warnings.filter(({ advice }) => !advice).map(({ name }) => phrase(name));
  return [
    active.map((fault) => faultBanner(pack, fault)),
    warnings.map(
      ({ name, advice }) => advice && banner("warning", `Warning: ${phrase(name)}`, advice),
    ),
    near.length &&
      banner("warning", `Close to a limit: ${near.join(", ")}`, "Nothing is blocked by this yet."),
  ];
}

function faultBanner(pack, { name, level, advice }) {
  if (name === "setup_needed") {
    const start = h("a.button.primary", { href: "#setup" }, "Start set-up");
    const text = "The pack stays off until the board knows what it is.";
    return h("div.needs-setup", banner("note", "This board is not set up yet", text, start));
  }
  const action = level === "latched" && button("Clear", () => clear(pack));
  return banner("fault", `Fault: ${phrase(name)}`, advice, action);
}

async function clear(pack) {
  if (!(await unlock(pack))) return;
  try {
    await pack.ask("clear");
    toast("Cleared.");
  } catch (error) {
    toast(explain(error));
  }
}
