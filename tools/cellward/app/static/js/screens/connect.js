// Finds a link: the server's if there is one, else a port that the owner picks.

import { button, fill, h } from "../dom.js";
import { identity, permittedPort, SerialLink } from "../links/serial.js";
import { ServerLink } from "../links/server.js";

const REMEMBERED = "cellward.port";
const BAUDS = ["9600", "38400", "115200"];
const RETRY_MS = 2000;

export async function connect(element) {
  const server = await ServerLink.find().catch(() => undefined);
  if (server) return server;
  const remembered = navigator.serial && JSON.parse(localStorage.getItem(REMEMBERED));
  const port = remembered && (await permittedPort(remembered.identity));
  if (port) return new SerialLink(port, remembered.baud);

  document.body.dataset.screen = "connect";
  let timer;
  const link = await new Promise((resolve) => {
    fill(element, page(resolve));
    // An installed app may have been opened before `cellward app` was started.
    const lookAgain = () =>
      ServerLink.find().then(
        (found) => found && resolve(found),
        () => {},
      );
    if (server === undefined) timer = setInterval(lookAgain, RETRY_MS);
  });
  clearInterval(timer);
  return link;
}

export function disconnect() {
  localStorage.removeItem(REMEMBERED);
  location.reload();
}

function page(useLink) {
  const speed = h(
    "select",
    BAUDS.map((baud) => h("option", baud)),
  );
  const problem = h("p.problem", { role: "alert" });

  async function choose() {
    try {
      const [port, baud] = [await navigator.serial.requestPort(), Number(speed.value)];
      localStorage.setItem(REMEMBERED, JSON.stringify({ identity: identity(port), baud }));
      useLink(new SerialLink(port, baud));
    } catch (error) {
      problem.textContent = error.name === "NotFoundError" ? "No port was chosen." : error.message;
    }
  }

  const direct = navigator.serial
    ? [
        h("p", "Plug in the board's USB, or pair its HC-05 in your Bluetooth settings first."),
        h("div.actions", h("label", "Baud ", speed), button("Choose a port", choose, "primary")),
        problem,
      ]
    : h(
        "p",
        isSecureContext
          ? "This browser cannot open serial ports. Chrome and Edge on a computer can, and Chrome on Android can over Bluetooth."
          : "Browsers open serial ports only for pages that come over HTTPS or from this computer.",
      );
  return h(
    "section.card.connect",
    h("img", { src: "icon.svg", alt: "", width: 64, height: 64 }),
    h("h1", "Connect to your pack"),
    direct,
    h(
      "p.about",
      "In any browser: run ",
      h("code", "cellward app"),
      " on a computer with the board.",
    ),
  );
}
