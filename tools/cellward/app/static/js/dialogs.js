// Questions and short messages, and the unlocking that comes before a change.

import { button, h } from "./dom.js";
import { LinkLost, Refusal } from "./links/protocol.js";
import { sentence } from "./words.js";

const TOAST_MS = 6000;
let toastTimer;

export function toast(text) {
  const element = document.getElementById("toast");
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), TOAST_MS);
}

/** A failed command in words. Any other error is a bug, and goes on its way. */
export function explain(error) {
  if (error instanceof Refusal) return `${sentence(error.message)}.`;
  if (error instanceof LinkLost) return "The link was lost. Check the result once it is back.";
  throw error;
}

/** True once `act()` has succeeded, false if the owner backs out. A refusal keeps it open. */
export function dialog(title, content, verb, act = () => {}) {
  const problem = h("p.problem", { role: "alert" });
  const submit = h("button.primary", verb);
  const cancel = button("Cancel", () => element.close());

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      await act();
      element.close("done");
    } catch (error) {
      problem.textContent = explain(error);
      element.querySelector("input")?.select();
    } finally {
      submit.disabled = false;
    }
  }

  const form = h(
    "form",
    { onsubmit },
    h("h2", title),
    content,
    problem,
    h("div.actions", cancel, submit),
  );
  const element = document.body.appendChild(h("dialog", { "aria-label": title }, form));
  element.showModal();
  return new Promise((resolve) => {
    element.addEventListener("close", () => {
      element.remove();
      resolve(element.returnValue === "done");
    });
  });
}

function pinInput(label) {
  const input = h("input", {
    type: "password",
    inputmode: "numeric",
    pattern: "[0-9]{4,12}",
    title: "4 to 12 digits",
    autocomplete: "off",
    required: true,
  });
  return [input, h("label.stacked", label, input)];
}

/** True if changes are allowed, after asking for the PIN where that is needed. */
export async function unlock(pack) {
  if (!pack.locked) return true;
  const [input, field] = pinInput("PIN");
  const about =
    pack.info.pin_set === "0"
      ? "This board has no PIN yet. Set one over USB to allow changes from here."
      : "The PIN allows changes for 5 minutes.";
  return dialog("Unlock", [h("p", about), field], "Unlock", async () => {
    await pack.ask(`unlock ${input.value}`);
    await pack.refresh();
  });
}

export async function choosePin(pack) {
  const [first, firstField] = pinInput("New PIN");
  const [second, secondField] = pinInput("The same again");
  const about = h("p", "4 to 12 digits. It allows changes over Bluetooth or a network.");
  const done = await dialog(
    "Set the PIN",
    [about, firstField, secondField],
    "Set PIN",
    async () => {
      if (first.value !== second.value) throw new Refusal("the two entries differ");
      await pack.ask(`pin ${first.value}`);
      await pack.refresh();
    },
  );
  if (done) toast("The PIN is set.");
}
