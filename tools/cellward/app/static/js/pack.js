// What is known of the pack. It polls the board, and fires "change" whenever there is news.

import { History } from "./history.js";
import { LinkLost, Refusal } from "./links/protocol.js";
import * as replies from "./replies.js";

const PERIOD_MS = 1000;
const LATE_MS = 2200; // one missed update
const WATCH_MS = 200;
const INFO_EVERY_MS = 30_000;
const LIMIT = /_(over|under)/;

export class Pack extends EventTarget {
  /** "connecting", "live", "waiting" while the readings are overdue, or "lost". */
  freshness = "connecting";
  problem = ""; // why the link is lost
  errand = ""; // the long reply for which the readings are waiting
  heardAt = 0;
  status = {};
  info = {};
  faults = [];
  cells = null; // null until read, and empty while the board cannot read them
  temperatures = null;
  history = new History();

  #wantsCells = false;
  #queue = Promise.resolve();
  #faultsSeen = null;
  #infoAt = 0;
  #roundMs = 0;

  constructor(link) {
    super();
    this.link = link;
    this.#poll();
    setInterval(() => this.#watch(), WATCH_MS);
    setInterval(() => this.freshness !== "live" && this.#announce(), PERIOD_MS); // the values age
  }

  /** A field of the status as a number. */
  number = (name) => replies.toNumber(this.status[name]);

  get locked() {
    return this.status.locked === "1";
  }

  /** On a slow link the cells take longer than all else, so they are read only while shown. */
  watchCells(wanted) {
    this.#wantsCells = wanted;
    this.cells = this.temperatures = null;
  }

  /** Send a command when it is its turn. Name the `errand` if the reply is long. */
  ask(command, errand = "") {
    return this.#inTurn(errand, () => this.link.ask(command));
  }

  change(values) {
    return this.#inTurn("Saving", () => this.link.change(values));
  }

  /** Read the status and the board's details now, after a command that has changed them. */
  async refresh() {
    await this.#readInfo();
    await this.#readStatus();
  }

  #inTurn(errand, work) {
    const result = this.#queue.then(() => {
      this.errand = errand;
      return work().finally(() => (this.errand = ""));
    });
    this.#queue = result.catch(() => {}); // the caller handles it
    return result;
  }

  async #poll() {
    for (;;) {
      const started = Date.now();
      try {
        await this.#readStatus();
        if (this.#wantsCells) await this.#readCells();
        if (Date.now() - this.#infoAt > INFO_EVERY_MS) await this.#readInfo();
      } catch (error) {
        if (!(error instanceof LinkLost || error instanceof Refusal)) reportError(error);
        this.#lose(error.message);
      }
      await new Promise((resolve) => setTimeout(resolve, started + PERIOD_MS - Date.now()));
    }
  }

  async #readStatus() {
    const status = replies.fields(await this.ask("status"));
    const heardAt = Date.now();
    const faultNames = `${status.faults} ${status.warnings}`;
    if (faultNames !== this.#faultsSeen) {
      const any = status.faults || status.warnings;
      this.faults = any ? await this.#readFaults() : [];
      this.#faultsSeen = faultNames;
    }
    if (this.freshness === "lost") this.cells = this.temperatures = null;
    Object.assign(this, { status, heardAt, freshness: "live", problem: "" });
    this.history.add(heardAt, status);
    this.#announce();
  }

  /** The advice on a limit says that it has been crossed, so it does not suit its warning. */
  async #readFaults() {
    const faults = replies.faults(await this.ask("faults"));
    for (const fault of faults.filter(({ name, advice }) => !advice && !LIMIT.test(name))) {
      fault.advice = (await this.ask(`help ${fault.name}`)).join(" ");
    }
    return faults;
  }

  async #readCells() {
    const started = Date.now();
    const cells = await this.ask("cells").catch((error) => {
      if (error instanceof Refusal) return [];
      throw error;
    });
    const temperatures = await this.ask("temperatures");
    this.cells = replies.cells(cells);
    this.temperatures = replies.fields(temperatures);
    this.#roundMs = Date.now() - started;
    this.#announce();
  }

  async #readInfo() {
    this.info = replies.fields(await this.ask("info"));
    this.#infoAt = Date.now();
    this.#announce();
  }

  #lose(problem) {
    Object.assign(this, { freshness: "lost", problem });
    this.#faultsSeen = null;
    this.#infoAt = 0; // it may be another board that comes back
    this.#announce();
  }

  /** Runs apart from the polling, so that nothing it waits for can keep old values looking live. */
  #watch() {
    const allowedMs = LATE_MS + (this.#wantsCells ? Math.min(this.#roundMs, LATE_MS) : 0);
    if (this.freshness === "live" && Date.now() - this.heardAt > allowedMs) {
      this.freshness = "waiting";
      this.#announce();
    }
  }

  #announce() {
    this.dispatchEvent(new Event("change"));
  }
}
