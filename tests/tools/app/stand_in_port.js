// Stands in for Web Serial with one port. Its bytes go through `portRead` and `portWrite`,
// which the test provides. It keeps the real API's rules on opening, locks and unplugging.

class StandInPort {
  readable = null;
  writable = null;
  #open = false;
  #controller;

  getInfo = () => ({ bluetoothServiceClassId: "00001101-0000-1000-8000-00805f9b34fb" });

  async open({ baudRate }) {
    if (this !== standIn.port) throw new DOMException("Failed to open", "NetworkError");
    if (this.#open) throw new DOMException("The port is already open", "InvalidStateError");
    this.#open = true;
    standIn.baud = baudRate;
    let cancelled = false;
    this.readable = new ReadableStream({
      start: (controller) => (this.#controller = controller),
      cancel: () => (cancelled = true),
      pull: async (controller) => {
        while (!cancelled && this === standIn.port) {
          const bytes = await portRead();
          if (bytes.length) return controller.enqueue(new Uint8Array(bytes));
          await new Promise((resolve) => setTimeout(resolve, 40));
        }
      },
    });
    this.writable = new WritableStream({ write: (bytes) => portWrite([...bytes]) });
  }

  async close() {
    if (!this.#open) throw new DOMException("The port is already closed", "InvalidStateError");
    if (this.readable.locked || this.writable.locked) throw new TypeError("A stream is locked");
    this.#open = false;
  }

  lose() {
    this.#controller.error(new DOMException("The device has been lost", "NetworkError"));
  }
}

window.standIn = {
  port: new StandInPort(),
  unplug() {
    this.port.lose();
    this.port = null;
  },
  plugIn() {
    this.port = new StandInPort(); // a replugged device is a new object
  },
};

Object.defineProperty(navigator, "serial", {
  value: {
    getPorts: async () => (localStorage.permitted && standIn.port ? [standIn.port] : []),
    async requestPort() {
      localStorage.permitted = true;
      return standIn.port;
    },
  },
});
