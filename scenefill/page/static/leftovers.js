// What the last fill has left behind, such as a shadow: outlined, and one click from being gone.

import { $ } from "./dom.js";
import { outlineLayer, outlineToClick } from "./outlines.js";
import { ask } from "./server.js";

const outlines = outlineLayer("leftover-outlines");

export class Leftovers extends EventTarget {
  #job = null; // whose leftovers have been asked for
  #found = [];
  #drawn = null;

  /** `remove` takes the shapes that should go together with the last mark. */
  constructor(chain, remove) {
    super();
    Object.assign(this, { chain, remove });
  }

  /** They are looked for only once the fill is done, so that it does not wait for them. */
  show(isRemoving) {
    const step = this.chain.steps.at(-1);
    const job = this.chain.jobOf(step);
    const isReady = job?.state === "done" && job.mask_box && step.shapes?.length;
    if (isReady && this.#job !== job.id) this.#look(job.id);
    const shown = isRemoving && isReady ? this.#found : null;
    $("#leftovers").hidden = !shown?.length;
    $("#remove-leftovers").onclick = () => this.remove(shown.flat());
    if (this.#drawn === shown) return;
    this.#drawn = shown;
    const outlineOf = (shapes, number) =>
      outlineToClick(shapes, `Remove leftover ${number + 1}`, () => this.remove(shapes));
    outlines.replaceChildren(...(shown ?? []).map(outlineOf));
  }

  async #look(job) {
    this.#job = job;
    this.#found = [];
    const found = await ask("GET", `page/jobs/${job}/leftovers`).catch(() => []);
    if (this.#job !== job) return;
    const shapeOf = (points) => ({ kind: "area", layer: "hole", points });
    this.#found = found.map((each) => each.map(shapeOf));
    this.dispatchEvent(new Event("changed"));
  }
}
