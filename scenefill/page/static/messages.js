// Telling the person what happened, and that something is under way.

import { $ } from "./dom.js";

let underWay = 0;

export function tell(text, { isFailure = false } = {}) {
  $("#message").hidden = false;
  $("#message").classList.toggle("failure", isFailure);
  $("#message p").textContent = sentence(text);
}

export function dismiss() {
  $("#message").hidden = true;
}

/** The server's messages begin with a file's name or a small letter, and have no full stop. */
export function sentence(text) {
  const capital = /^[^:;]*\.\w+: /.test(text) ? text : text[0].toUpperCase() + text.slice(1);
  return /[.?]$/.test(capital) ? capital : `${capital}.`;
}

/** Wrap an action so that the page looks busy meanwhile, and any failure is shown. */
export function reporting(action) {
  return async (...values) => {
    document.body.classList.toggle("busy", ++underWay > 0);
    try {
      await action(...values);
    } catch (error) {
      tell(error.message, { isFailure: true });
    } finally {
      document.body.classList.toggle("busy", --underWay > 0);
    }
  };
}

/** Run an action on each click, but never twice at once. */
export function onClick(selector, action) {
  let isRunning = false;
  $(selector).onclick = async () => {
    if (isRunning) return;
    isRunning = true;
    dismiss();
    await reporting(action)();
    isRunning = false;
  };
}

$("#dismiss").onclick = dismiss;
