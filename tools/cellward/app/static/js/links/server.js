// The link through `cellward app`, which owns the serial port.

import { Lines, LinkLost, Refusal } from "./protocol.js";

// The server notices a silent board by itself. This only has to outlast another visitor's turn.
const PATIENCE_MS = 30_000;
const ABOUT_MS = 3000;

export class ServerLink {
  /** A link, or null if these files come from a plain web host. Throws if nothing answers. */
  static async find() {
    const response = await fetch("api/about", { signal: AbortSignal.timeout(ABOUT_MS) });
    const about = response.ok ? await response.json().catch(() => null) : null;
    return about && new ServerLink(about);
  }

  constructor({ port, remote, demo }) {
    Object.assign(this, { name: port, remote, demo });
  }

  ask = (command) => this.#post("ask", { command });
  change = (values) => this.#post("change", values);
  moveDemo = (controls) => this.#post("demo", controls);

  async #post(call, body) {
    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(), PATIENCE_MS);
    try {
      const response = await fetch(`api/${call}`, {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify(body),
        signal: stop.signal,
      });
      clearTimeout(timer);
      if (!response.ok) throw new LinkLost(await response.text());
      return await new Lines(response.body).reply(PATIENCE_MS);
    } catch (error) {
      clearTimeout(timer);
      if (error instanceof Refusal) throw error;
      stop.abort();
      if (error instanceof LinkLost) throw error;
      throw new LinkLost("cellward app does not answer; check that it is still running");
    }
  }
}
