// What both kinds of link share. A link has a `name`, `ask(command)`, which gives the reply's
// lines, and `change(values)`, which stores all of the settings or none.

/** The board answered `error:`. */
export class Refusal extends Error {}

/** The board cannot be reached. Whether it got the last command is unknown. */
export class LinkLost extends Error {}

const MAX_LINE = 1024;
const MAX_REPLY_LINES = 5000;
const STREAM = /^(# .*|[tvcs]-?\d+\.\d+)$/;

/** Cuts a stream of bytes into lines, without those of the console's own stream. */
export class Lines {
  #reader;
  #reading = null; // kept across a timeout, so that its bytes are not lost
  #decoder = new TextDecoder();
  unfinished = "";

  constructor(readable) {
    this.#reader = readable.getReader();
  }

  /** The next line, or null if none is complete in time. */
  async next(patienceMs) {
    let timer;
    const timeout = new Promise((resolve) => (timer = setTimeout(resolve, patienceMs, null)));
    try {
      for (;;) {
        const line = this.#take();
        if (line && !STREAM.test(line)) return line;
        if (line !== null) continue;
        const chunk = await Promise.race([(this.#reading ??= this.#reader.read()), timeout]);
        if (!chunk) return null;
        if (chunk.done) throw new Error("the stream has ended");
        this.#reading = null;
        this.unfinished += this.#decoder.decode(chunk.value, { stream: true });
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** The lines up to `ok`. */
  async reply(patienceMs) {
    for (const lines = []; lines.length < MAX_REPLY_LINES;) {
      const line = await this.next(patienceMs);
      if (line === null) break;
      if (line === "ok") return lines;
      if (line.startsWith("error:")) throw new Refusal(line.slice("error:".length).trim());
      if (line.startsWith("lost:")) throw new LinkLost(line.slice("lost:".length).trim());
      lines.push(line);
    }
    throw new LinkLost("the board stopped answering");
  }

  async close() {
    await this.#reader.cancel().catch(() => {}); // it fails if the stream has failed already
    this.#reader.releaseLock();
  }

  #take() {
    const end = this.unfinished.indexOf("\n");
    if (end < 0 && this.unfinished.length <= MAX_LINE) return null;
    const line = this.unfinished.slice(0, end < 0 ? MAX_LINE : end + 1);
    this.unfinished = this.unfinished.slice(line.length);
    return line.trim();
  }
}
