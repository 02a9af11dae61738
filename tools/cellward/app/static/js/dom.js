// Builds elements. Strings only ever become text nodes, so the board's words are never markup.

/** An element from "tag.class.class", attributes (`onclick` and the like listen), and children. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  fill(element, ...children);
  return element;
}

/** Replace an element's children. Those that are false or missing are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child));
}

export const card = (title, ...children) => h("section.card", h("h2", title), children);

export const button = (label, onclick, kind = "plain") =>
  h(`button.${kind}`, { type: "button", onclick }, label);

/** Parts of a page that follow the readings in place, so that focus and selection survive. */
export class View {
  #updates = [];

  refresh() {
    for (const update of this.#updates) update();
  }

  bind(element, update) {
    this.#updates.push(() => update(element));
    return element;
  }

  text(compute) {
    return this.bind(new Text(), (node) => {
      const text = compute();
      if (node.data !== text) node.data = text;
    });
  }

  shownIf(condition, element) {
    return this.bind(element, () => (element.hidden = !condition()));
  }

  /** Fill `element` with `build(data)` whenever `compute()` gives other data than before. */
  rebuilt(element, compute, build) {
    let shown = null;
    return this.bind(element, () => {
      const data = compute();
      if (JSON.stringify(data) === shown) return;
      shown = JSON.stringify(data);
      fill(element, build(data));
    });
  }
}

/** A list of [label, value] pairs. */
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
