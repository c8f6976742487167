// All that a person has done to one picture, as a list of states to undo and redo through.
//
// A state has the marks, the numbers in the form, and the steps: the results laid over the photo.
// The list is kept in the browser's storage, so a reload loses nothing.

import { tell } from "./messages.js";

const PREFIX = "marks:";
const MOST_STATES = 100;
const EMPTY = { shapes: [], settings: {}, steps: [] };

export class History extends EventTarget {
  #states = [EMPTY];
  #now = 0;
  #key;

  constructor(picture) {
    super();
    this.#key = PREFIX + picture;
  }

  get state() {
    return this.#states[this.#now];
  }

  /** Every shape of every state. */
  get shapes() {
    return this.#states.flatMap(({ shapes, steps }) => [
      ...shapes,
      ...steps.flatMap((step) => step.shapes ?? []),
    ]);
  }

  /** Take up what is stored, which another tab may have changed. */
  recall() {
    const stored = JSON.parse(localStorage[this.#key] ?? "{}");
    const { shapes = [], settings = {}, states, now = 0 } = stored;
    const revive = (name, value) => (name === "shapes" ? value.map((at) => shapes[at]) : value);
    this.#states = states ? JSON.parse(states, revive) : [{ ...EMPTY, shapes, settings }];
    this.#now = now;
  }

  /** Change some of the state, as a step that can be undone. */
  push(changes) {
    const kept = [...this.#states.slice(0, this.#now + 1), { ...this.state, ...changes }];
    this.#states = kept.slice(-MOST_STATES);
    this.#now = this.#states.length - 1;
    this.#changed();
  }

  /** Change some of the state, as part of the last step. */
  amend(changes) {
    this.#states[this.#now] = { ...this.state, ...changes };
    this.#changed();
  }

  forget() {
    localStorage.removeItem(this.#key);
  }

  canGo(by) {
    return this.#now + by in this.#states;
  }

  go(by) {
    if (!this.canGo(by)) return;
    this.#now += by;
    this.#changed();
  }

  /** States share most of their shapes, so each shape is stored once. */
  #changed() {
    const shapes = [...new Set(this.shapes)];
    const number = (name, value) =>
      name === "shapes" ? value.map((shape) => shapes.indexOf(shape)) : value;
    const states = JSON.stringify(this.#states, number);
    keep(this.#key, JSON.stringify({ time: Date.now(), shapes, states, now: this.#now }));
    this.dispatchEvent(new Event("changed"));
  }
}

/** If the storage is full, the marks of the picture that was painted longest ago make room. */
function keep(key, value) {
  try {
    localStorage[key] = value;
  } catch {
    const timeOf = (other) => JSON.parse(localStorage[other]).time;
    const others = Object.keys(localStorage).filter(
      (other) => other.startsWith(PREFIX) && other !== key,
    );
    const oldest = others.sort((a, b) => timeOf(a) - timeOf(b))[0];
    if (oldest && value.length < 2e6) {
      localStorage.removeItem(oldest);
      keep(key, value);
    } else {
      tell("These marks are too large to outlast a reload. Save the mask to keep it.", {
        isFailure: true,
      });
    }
  }
}
