// Other shots of the open photo's place, and the outlines of its passers-by.

import { changesAll } from "./chain.js";
import { $, counted } from "./dom.js";
import { outlineLayer, outlineToClick } from "./outlines.js";
import { ask } from "./server.js";

const outlines = outlineLayer("things");

export class Crowd {
  #found = null; // until the server has looked
  #looks = 0;
  #drawn = null;
  isSlow = false; // a look that is quick and finds nothing is never mentioned

  /** `remove` takes the shapes that the person wants gone. */
  constructor(chain, remove) {
    Object.assign(this, { chain, remove });
  }

  /** The ids of the opened pictures that a fill should try. */
  get shots() {
    const ids = this.#found?.shots.map(({ picture }) => picture).filter(Boolean);
    return ids ?? this.chain.shots.map(({ id }) => id);
  }

  async look() {
    const number = ++this.#looks;
    this.#found = null;
    await this.chain.save();
    const sources = await this.#sources();
    const found = await ask("GET", `page/pictures/${this.chain.picture.id}/crowd`);
    if (number !== this.#looks) return;
    const thingOf = (outlines) => {
      const thing = String(outlines[0][0]);
      return {
        thing,
        shapes: outlines.map((points) => ({ kind: "area", layer: "hole", points, thing })),
      };
    };
    this.#found = { sources, shots: found.shots, things: found.things.map(thingOf) };
  }

  get isPromising() {
    return Boolean(this.#found?.shots.length);
  }

  /** Tell whether the collection or the opened shots have changed since the last look. */
  async isStale() {
    const found = this.#found;
    return Boolean(found) && found.sources !== (await this.#sources()) && found === this.#found;
  }

  async #sources() {
    return String(await ask("GET", `page/pictures/${this.chain.picture.id}/sources`));
  }

  /** `pending` are the shapes that are on their way to the server. */
  show(isRemoving, pending) {
    const { chain } = this;
    const gone = [...pending, ...chain.steps.flatMap((step) => step.shapes ?? [])];
    const isMoved = chain.made.some((step) => changesAll(chain.jobOf(step)));
    const { excluded = [] } = chain.jobOf(chain.steps.at(-1)) ?? {};
    const isTurnedDown =
      this.isPromising && this.#found.shots.every(({ id }) => excluded.includes(id));
    const left = (this.#found?.things ?? []).filter(
      ({ thing }) => !isMoved && !gone.some((shape) => shape.thing === thing),
    );
    const isOfNote = this.#found?.shots.length || chain.shots.length || this.isSlow;
    $("#crowd").hidden = !isRemoving || !isOfNote || isTurnedDown;
    $("#crowd p").textContent = this.#words(left.length);
    $("#remove-all").hidden = $("#outlined").hidden = !left.length;
    $("#remove-all").textContent = left.length > 1 ? "Remove them all" : "Remove that";
    $("#remove-all").onclick = () => this.remove(left.flatMap(({ shapes }) => shapes));
    const shown = isRemoving && $("#outlined input").checked ? left : [];
    const key = String(shown.map(({ thing }) => thing));
    if (this.#drawn === key) return;
    this.#drawn = key;
    const outlineOf = ({ shapes }, number) =>
      outlineToClick(shapes, `Remove passer-by ${number + 1}`, () => this.remove(shapes));
    outlines.replaceChildren(...shown.map(outlineOf));
  }

  #words(things) {
    if (!this.#found) return "Comparing with the other photos…";
    const count = this.#found.shots.length;
    if (!count) return "None of the other photos shows this place.";
    const shots = count === 1 ? "Another shot shows" : `${count} other shots show`;
    const outlined = `${counted(things, "thing")} ${things === 1 ? "is" : "are"} only in this photo`;
    return things
      ? `${shots} this place. ${outlined}: click what should go.`
      : `${shots} this place, so what you mark gets its true background.`;
  }
}
