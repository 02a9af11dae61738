// Pieces that several screens use.

import { banner } from "../banners.js";
import { button, fill, h } from "../dom.js";
import { LinkLost, Refusal } from "../links/protocol.js";
import { sentence } from "../words.js";

/** The heading takes the focus when its screen opens. */
export const heading = (text, ...tools) =>
  h("div.heading", h("h1", { tabindex: -1 }, text), h("div.actions", tools));

/** A large reading with its name. */
export const tile = (label, value, note) =>
  h("div.tile", h("dt", label), h("dd", value), note && h("dd.note", note));

/**
 * Fills `element` with `await load()` on `start()`. If the link fails, `refresh()` tries again
 * as soon as it is back.
 */
export function loader(pack, element, waitingText, load) {
  let due = false;
  let busy = false;

  async function run() {
    [due, busy] = [false, true];
    try {
      fill(element, await load());
    } catch (error) {
      if (error instanceof LinkLost) due = true;
      else if (!(error instanceof Refusal)) throw error;
      else
        fill(
          element,
          banner(
            "warning",
            "The board refuses",
            sentence(error.message),
            button("Try again", start),
          ),
        );
    } finally {
      busy = false;
    }
  }

  function start() {
    fill(element, h("p.card.empty", waitingText));
    due = true;
    refresh();
  }

  function refresh() {
    if (due && !busy && pack.freshness === "live") run();
  }

  return { start, refresh };
}
