// Selecting by pointing: asking for the models, showing what a click would take, and outlining it.

import { changesAll } from "./chain.js";
import { element } from "./dom.js";
import { onClick } from "./messages.js";
import { asText, ask, request } from "./server.js";
import { stage } from "./stage.js";

const POLL = 400; // ms

const preview = element("path");
const sheet = element("div", { class: "sheet" }, element("svg", { width: 1, height: 1 }, preview));
stage.node.append(element("div", { id: "hovered", "data-for": "mark" }, sheet));
const scratch = new OffscreenCanvas(1, 1).getContext("2d");

/** Whether the server has the two large models. It tells of each change. */
export const models = Object.assign(new EventTarget(), { state: "off" });
let looking = Promise.resolve(); // the server looks at one picture at a time

async function follow(method) {
  Object.assign(models, await ask(method, "page/models"));
  models.dispatchEvent(new Event("changed"));
  if (models.state !== "fetching") return;
  await new Promise((resolve) => setTimeout(resolve, POLL));
  await follow("GET");
}

export const askForModels = () => follow("GET");
onClick("#get-models", () => follow("POST"));

const pathOf = (outlines) => outlines.map((points) => `M${points.join(" ")}Z`).join("");
const holds = (outlines, point) => scratch.isPointInPath(new Path2D(pathOf(outlines)), ...point);
const areas = (outlines, more) => outlines.map((points) => ({ kind: "area", points, ...more }));

/** The selections in one picture. A shape that a click made has its `click`, to be resized by. */
export class Selection extends EventTarget {
  isReady = false; // the server has seen the picture as it now is
  isClosed = false;
  #seen = null;
  #wanted = null; // the point that is hovered over
  #isAsking = false;

  constructor(chain, marks) {
    super();
    Object.assign(this, { chain, marks });
  }

  close() {
    this.isClosed = true;
    this.hover(null);
  }

  /** Have the server look at the picture, unless only fills have changed it since it did. */
  look() {
    const { chain } = this;
    const key = asText(chain.made.filter((step) => changesAll(chain.jobOf(step))));
    if (models.state !== "ready" || key === this.#seen) return;
    [this.#seen, this.isReady] = [key, false];
    looking = looking
      .then(() => this.isClosed || request("POST", this.#address("look")))
      .catch(() => null) // a click meets the same fault, and reports it
      .then(() => {
        this.isReady = key === this.#seen;
        this.dispatchEvent(new Event("changed"));
      });
  }

  /** Show what a click at a point would take. Only one question is on its way at a time. */
  async hover(point) {
    this.#wanted = point;
    if (!point || !this.isReady) return preview.setAttribute("d", "");
    if (this.#isAsking) return;
    this.#isAsking = true;
    const person = this.#personAt(point);
    const outlines =
      person?.kept ?? (await this.#ask(point, { is_hover: true }).catch(() => null))?.choices[0];
    this.#isAsking = false;
    if (this.#wanted) preview.setAttribute("d", pathOf(outlines ?? []));
    if (this.#wanted !== point) this.hover(this.#wanted);
  }

  /** Return the shapes for a click. On what is marked already, they take something back. */
  async shapesAt(point, layer) {
    const person = this.#personAt(point);
    if (person) return areas(person.kept, { layer, erases: true });
    const { choices, likeliest } = await this.#ask(point);
    if (!choices.length) throw new Error("Nothing stands out there. Brush over what should go.");
    if (!this.marks.covers(layer, point)) return this.#shapes(choices, likeliest, point, layer);
    // The largest choice that spares what was clicked before is most likely the mistake.
    const earlier = this.marks.on(layer).flatMap(({ click }) => (click ? [click.point] : []));
    const part = choices.findLast(
      (each, at) => at <= likeliest && !earlier.some((other) => holds(each, other)),
    );
    return areas(part ?? choices[0], { layer, erases: true });
  }

  /** Return the next smaller or larger shapes for a click, which was made after some `steps`. */
  async resized({ click, layer }, by, steps) {
    const { choices } = await this.#ask(click.point, {}, steps);
    const choice = Math.min(Math.max(click.choice + by, 0), choices.length - 1);
    return choices.length ? this.#shapes(choices, choice, click.point, layer) : [];
  }

  /** Return shapes for all the people. The first of each has the outlines that would keep them. */
  async people() {
    const people = await ask("GET", this.#address("people"));
    return people.map(({ removed, kept }) =>
      areas(removed, { layer: "hole" }).map((shape, at) =>
        at ? shape : { ...shape, person: { removed, kept } },
      ),
    );
  }

  /** Return the marked person at a point. Where two overlap, it is the one whom the point is on. */
  #personAt(point) {
    if (!this.marks.covers("hole", point)) return null;
    const people = this.marks.on("hole").flatMap(({ person }) => person ?? []);
    return (
      people.find(({ kept }) => holds(kept, point)) ??
      people.find(({ removed }) => holds(removed, point))
    );
  }

  #shapes(choices, choice, point, layer) {
    return areas(choices[choice], { layer, click: { point, choice, choices: choices.length } });
  }

  #ask([x, y], more, steps) {
    return ask("POST", this.#address("select", steps), { x, y, ...more });
  }

  #address(route, steps = this.chain.made) {
    return `page/pictures/${this.chain.picture.id}/${route}?steps=${asText(steps)}`;
  }
}
