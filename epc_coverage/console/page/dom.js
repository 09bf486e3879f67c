// Builds and updates elements. Text only ever goes in as text.

const TOAST_MS = 6000, BAD_TOAST_MS = 15000;

export const $ = (selector) => document.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(text, onclick, className = "") {
  return element("button", { type: "button", className, onclick }, text);
}

// Its meaning turns round once it has worked, so the rest of a double click would take that back.
export const toggle = (onclick) => button("", ({ detail }) => detail > 1 || onclick());

// Writing the same text again would have a screen reader repeat it.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function showText(target, text) {
  target.hidden = !text;
  setText(target.querySelector("span") ?? target, text ?? "");
}

// Keeps a child for each item, so that focus stays where it is. `make` returns the child, and a
// function that brings it up to date.
export function keyedList(parent, keyOf, make) {
  let rows = new Map();
  return (items) => {
    const before = rows;
    rows = new Map(items.map((item) => [keyOf(item), before.get(keyOf(item)) ?? make(item)]));
    for (const [key, [child]] of before) if (!rows.has(key)) child.remove();
    items.forEach((item, position) => {
      const [child, update] = rows.get(keyOf(item));
      update?.(item);
      if (parent.children[position] !== child) parent.insertBefore(child, parent.children[position]);
    });
  };
}

let toastTimer;

export function toast(text, isBad = false) {
  Object.assign($("#toast"), { textContent: text, className: isBad ? "bad" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("#toast").textContent = ""), isBad ? BAD_TOAST_MS : TOAST_MS);
}

export function confirmed(title, yes, ...content) {
  const dialog = $("#question");
  setText($("#question-title"), title);
  setText($("#question-yes"), yes);
  $("#question-text").replaceChildren(...content);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
