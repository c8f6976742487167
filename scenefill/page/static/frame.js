// What surrounds every view: the title, the theme and the keyboard.

import { $ } from "./dom.js";
import { dismiss } from "./messages.js";

const TYPING = "input[type=number], input[type=search], select, dialog *";
const USES_ARROWS = "input, [role=slider]";
const USES_ENTER = "button, a, summary, input";

export const currentView = () => document.body.dataset.view;

export function showView(view, name = "") {
  document.body.dataset.view = view;
  $("#name").textContent = name;
  document.title = name ? `${name} · scenefill` : "scenefill";
}

/** Bind keys such as "b", "ArrowLeft" or "Ctrl+Shift+z" in some views, to actions or to buttons. */
export function onKeys(views, bindings) {
  addEventListener("keydown", (event) => {
    const action = bindings[nameOf(event)];
    if (!action || !views.includes(currentView()) || isTaken(event)) return;
    event.preventDefault();
    if (typeof action === "string") $(action).click();
    else action(event);
  });
}

function nameOf({ key = "", ctrlKey, metaKey, shiftKey, altKey }) {
  const isSign = key.length === 1 && !/[a-z]/i.test(key); // it may need Shift or AltGr to be typed
  const held = [(metaKey || ctrlKey) && !(isSign && altKey) && "Ctrl", !isSign && altKey && "Alt"];
  const names = [
    ...held,
    !isSign && shiftKey && "Shift",
    key.length === 1 ? key.toLowerCase() : key,
  ];
  return names.filter(Boolean).join("+");
}

function isTaken(event) {
  const within = (selector) => event.target.matches?.(selector);
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) return false;
  return (
    event.defaultPrevented ||
    within(TYPING) ||
    (event.key.startsWith("Arrow") && within(USES_ARROWS)) ||
    (event.key === "Enter" && within(USES_ENTER))
  );
}

function setTheme(theme) {
  if (theme) document.documentElement.dataset.theme = localStorage.theme = theme;
}

setTheme(localStorage.theme);
$("#theme").onclick = () => {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  setTheme((localStorage.theme ?? system) === "dark" ? "light" : "dark");
};
$("#show-keys").onclick = () => $("#keys").showModal();
$("#hide-keys").onclick = () => $("#keys").close();
onKeys(["start", "mark", "results", "scenes", "collection"], {
  "?": "#show-keys",
  Escape: dismiss,
});
// After a click with the mouse, Space and Enter should work on the photo, not press that again.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
