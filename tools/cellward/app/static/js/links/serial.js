// The direct link, through Web Serial: USB, or a paired Bluetooth serial module.

import { Lines, LinkLost, Refusal } from "./protocol.js";

const GREETINGS = 3; // a board that is still booting misses the first
const GREETING_MS = 1500;
const LONGEST_BACKLOG_MS = 30_000; // a whole log at 9600 baud, which an earlier client asked for
const PROMPT_MS = 2000; // for the readings, so that a lost link shows soon
const PATIENT_MS = 6000; // for commands that load a module or write to the memory
const READINGS = ["status", "cells", "temperatures"];
// These may answer noise on the line, and then the real reply is still to come.
const NOISE = /^(unreadable|unknown command|a line takes)/;

/** What a port has in common with itself after being plugged in again. */
export const identity = (port) => JSON.stringify(port.getInfo());

/** The one permitted port of that identity, if there is just one. */
export async function permittedPort(wanted) {
  const ports = (await navigator.serial.getPorts()).filter((port) => identity(port) === wanted);
  return ports.length === 1 ? ports[0] : null;
}

/** Opens its port on the first command, and again on the next one after a failure. */
export class SerialLink {
  #port;
  #baud;
  #lines = null;
  #writer = null;

  constructor(port, baud) {
    this.#port = port;
    this.#baud = baud;
    const { usbVendorId, bluetoothServiceClassId } = port.getInfo();
    this.name = bluetoothServiceClassId ? "Bluetooth" : usbVendorId ? "USB" : "Serial port";
    this.direct = true;
  }

  async ask(command) {
    // A control character could smuggle in a second command, or stop the firmware.
    if (/[^ -~]/.test(command)) throw new Refusal("use only plain letters, digits and signs");
    try {
      if (!this.#lines) await this.#open();
      this.#write(`${command}\r\n`);
      return await this.#lines.reply(READINGS.includes(command) ? PROMPT_MS : PATIENT_MS);
    } catch (error) {
      if (error instanceof Refusal && !NOISE.test(error.message)) throw error;
      await this.#close();
      if (error instanceof Refusal || error instanceof LinkLost) throw error;
      if (["FramingError", "BreakError"].includes(error.name)) throw this.#unreadable();
      throw new LinkLost("the port is unplugged, out of range, or in use by another program");
    }
  }

  async change(values) {
    await this.ask("begin");
    try {
      for (const [name, value] of Object.entries(values)) await this.ask(`set ${name} ${value}`);
    } catch (error) {
      if (error instanceof Refusal) await this.ask("cancel");
      throw error;
    }
    await this.ask("commit");
  }

  async #open() {
    this.#port = (await permittedPort(identity(this.#port))) ?? this.#port;
    await this.#port.open({ baudRate: this.#baud, bufferSize: 16_384 });
    this.#lines = new Lines(this.#port.readable);
    this.#writer = this.#port.writable.getWriter();
    await this.#getInStep();
  }

  /**
   * Get past whatever an earlier client left. The control character spoils half a line, which
   * might be a `set` with half its number; the error for a made-up name marks the end.
   */
  async #getInStep() {
    const giveUp = Date.now() + LONGEST_BACKLOG_MS;
    let heard = "";
    for (let attempt = 0; attempt < GREETINGS; attempt++) {
      const mark = `sync_${Math.random().toString(16).slice(2, 8)}`;
      this.#write(`\x15\r\ncancel\r\nget ${mark}\r\n`);
      for (let line; Date.now() < giveUp && (line = await this.#lines.next(GREETING_MS));) {
        if (line.startsWith("error:") && line.includes(mark)) return;
        heard += line;
      }
    }
    heard += this.#lines.unfinished;
    if (heard.includes(">>>")) throw new LinkLost("the firmware is not running; reset the board");
    if (heard) throw this.#unreadable();
    throw new LinkLost("no answer; wake the board with the key, and check the port and its speed");
  }

  #unreadable() {
    return new LinkLost(`the answer is unreadable at ${this.#baud} baud; try another speed`);
  }

  /** Not awaited, as a write to a dead port may never end. The missing reply tells. */
  #write(text) {
    this.#writer.write(new TextEncoder().encode(text)).catch(() => {});
  }

  /** Any of these steps fails on a port that is gone, and then there is nothing to undo. */
  async #close() {
    await this.#lines?.close();
    await this.#writer?.abort().catch(() => {});
    this.#writer?.releaseLock();
    this.#lines = this.#writer = null;
    await this.#port.close().catch(() => {});
  }
}
