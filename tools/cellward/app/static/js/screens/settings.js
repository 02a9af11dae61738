// Every setting that the board has, with its presets and its PIN.

import { banner } from "../banners.js";
import { choosePin, dialog, explain, toast, unlock } from "../dialogs.js";
import { button, card, fill, h, View } from "../dom.js";
import { Refusal } from "../links/protocol.js";
import { blamed, changesIn, Field } from "../settings.js";
import { aboutChemistry, settingTitle, title } from "../words.js";
import { heading, loader } from "./parts.js";

export function settingsScreen(pack, settings) {
  const view = new View();
  const groups = h("div.groups");
  const problem = h("p.problem", { role: "alert" });
  const search = h("input", {
    type: "search",
    placeholder: "Find a setting",
    "aria-label": "Find a setting",
    oninput: filter,
  });
  const opened = new Set(); // the groups that the owner has unfolded
  let fields = [];
  let saving = false;

  const edited = () => fields.filter((field) => field.changed);
  const content = loader(pack, groups, "Reading the settings…", async () => {
    await settings.load();
    return build();
  });

  function build() {
    fields = settings.table.map(
      (setting) => new Field(setting, settings.values[setting.name] ?? ""),
    );
    problem.textContent = search.value = "";
    const names = [...new Set(settings.table.map(({ group }) => group))];
    if (!opened.size) opened.add(names[0]);
    return names.map((name) => {
      const members = fields.filter((field) => field.setting.group === name);
      const onclick = () => opened.delete(name) || opened.add(name);
      return h(
        "details.card",
        { open: opened.has(name), "data-group": name },
        h("summary", { onclick }, h("h2", title(name))),
        members.map((field) => field.element),
      );
    });
  }

  function rebuild() {
    fill(groups, build());
    view.refresh();
  }

  function filter() {
    const wanted = search.value.trim().toLowerCase();
    for (const { element } of fields)
      element.hidden = !element.textContent.toLowerCase().includes(wanted);
    for (const group of groups.querySelectorAll("details")) {
      group.hidden = !group.querySelector(".field:not([hidden])");
      group.open = Boolean(wanted) || opened.has(group.dataset.group);
    }
  }

  /** A field that is complained about must be in sight. */
  function reveal(field) {
    const group = field.element.closest("details");
    field.element.hidden = group.hidden = false;
    group.open = true;
    return field;
  }

  async function save(event) {
    event.preventDefault();
    if (saving || !edited().length || !edited().every((field) => reveal(field).check())) return;
    saving = true;
    try {
      if (!(await unlock(pack))) return;
      report(await settings.save(changesIn(fields)));
    } catch (error) {
      const field = error instanceof Refusal && blamed(fields, error);
      if (field) reveal(field).complain(explain(error));
      problem.textContent = error instanceof Refusal ? "Refused, so nothing was changed." : "";
      if (!field) problem.append(` ${explain(error)}`);
    } finally {
      saving = false;
    }
  }

  function report(moved) {
    const names = moved.map((name) => settingTitle(settings.find(name)));
    toast(names.length ? `Saved: ${names.join("; ")}.` : "Saved. No value differs.");
    rebuild();
  }

  async function loadPreset(chemistry) {
    const about = [
      h("p", aboutChemistry(chemistry)),
      h(
        "p",
        "This replaces the voltage, charging and temperature limits. The wrong chemistry can overcharge the cells.",
      ),
    ];
    if (!(await unlock(pack))) return;
    await dialog(`Load the ${chemistry.toUpperCase()} preset?`, about, "Load preset", async () => {
      report(await settings.save({ chemistry }));
    });
  }

  function onEdit() {
    problem.textContent = "";
    view.refresh();
  }

  const saveBar = h(
    "div.save-bar",
    h(
      "span",
      view.text(() => `${edited().length} unsaved`),
    ),
    problem,
    h("div.actions", button("Discard", rebuild), h("button.primary", "Save")),
  );
  const presets = view.rebuilt(
    h("div.actions"),
    () => settings.find("chemistry")?.choices ?? [],
    (choices) => choices.map((name) => button(name.toUpperCase(), () => loadPreset(name))),
  );
  const unlocking = button("Unlock", () => unlock(pack), "primary");
  const element = h(
    "div",
    heading("Settings", search),
    view.shownIf(
      () => pack.locked,
      banner("lock", "Read-only", "Changes need the PIN.", unlocking),
    ),
    h(
      "div.settings",
      h(
        "form",
        { onsubmit: save, oninput: onEdit },
        groups,
        view.shownIf(() => edited().length, saveBar),
      ),
      h(
        "div.groups",
        card("Presets", h("p.about", "Load the limits of a chemistry."), presets),
        pinCard(pack, view),
        card(
          "Board",
          h(
            "p.about",
            view.text(() =>
              pack.info.board ? `${pack.info.board}, firmware ${pack.info.version}` : "",
            ),
          ),
          view.shownIf(
            () => pack.info.last_crash,
            h(
              "p.about",
              view.text(() => `Last crash: ${pack.info.last_crash}`),
            ),
          ),
          h("a.button.plain", { href: "#setup" }, "Guided set-up"),
        ),
      ),
    ),
  );

  return {
    element,
    enter() {
      if (!edited().length) content.start(); // unsaved edits survive a look at another screen
    },
    refresh() {
      content.refresh();
      view.refresh();
    },
  };
}

function pinCard(pack, view) {
  const isSet = () => pack.info.pin_set === "1";
  const about = () =>
    isSet()
      ? "Changes over Bluetooth or a network need the PIN. It is set over USB."
      : "There is no PIN, so Bluetooth and network visitors can only watch. It is set over USB.";

  async function lock() {
    try {
      await pack.ask("lock");
      await pack.refresh();
      toast(pack.locked ? "Locked." : "Bluetooth is locked. USB needs no PIN.");
    } catch (error) {
      toast(explain(error));
    }
  }

  return card(
    "PIN",
    h("p.about", view.text(about)),
    h(
      "div.actions",
      view.shownIf(
        () => !pack.locked && !pack.link.remote,
        button("Set the PIN", () => choosePin(pack)),
      ),
      view.shownIf(() => !pack.locked && isSet(), button("Lock now", lock)),
    ),
  );
}
