// Choosing among one query's results: the grid, the large view and the details, kept in step.

import { amendAddress } from "./address.js";
import { Cards } from "./cards.js";
import { hideResult, showLayers } from "./compare.js";
import { showDetails } from "./details.js";
import { $, element } from "./dom.js";
import { onKeys } from "./frame.js";

export class Gallery extends EventTarget {
  #cards = new Cards(
    (result, what) => this.addressOf(result, what),
    (id) => this.select(id),
  );
  #set = { results: [], spares: [] };
  #chosen = null; // by the person; until then, the pick or the first is on show
  #described = null;
  #isUnfolded = false;

  constructor() {
    super();
    onKeys(["results"], { ArrowLeft: () => this.step(-1), ArrowRight: () => this.step(1) });
    $("#unfold").onclick = () => {
      this.#isUnfolded = !this.#isUnfolded;
      this.show(this.#set);
    };
  }

  /** Start on another query. `addressOf` takes a result and the name of one of its pictures. */
  open(addressOf, chosen) {
    this.addressOf = addressOf;
    this.#chosen = chosen;
    this.#described = null;
    this.#cards.clear();
  }

  get selected() {
    const { results, spares, picked } = this.#set;
    const find = (id) => [...results, ...spares].find((result) => result.id === id);
    return find(this.#chosen) ?? find(picked) ?? results[0];
  }

  /** `beneath` is the photo under each result's layer, unless that is all of it. */
  show({ results, spares = [], picked, slots = 0, beneath }) {
    this.#set = { results, spares, picked, slots, beneath };
    const isKept = ({ id }) => id === this.#chosen || id === picked;
    const folded = results.filter((result, rank) => rank && result.folded && !isKept(result));
    const shown = results.filter((result) => this.#isUnfolded || !folded.includes(result));
    this.#cards.show([...shown, ...spares.filter(isKept)], slots, results);
    $("#unfold").hidden = !folded.length;
    $("#unfold").setAttribute("aria-expanded", this.#isUnfolded);
    $("#unfold").textContent = this.#isUnfolded
      ? "Show only the best"
      : `Show ${folded.length} weaker or similar`;
    this.#showSelected();
  }

  select(id) {
    this.#chosen = id;
    amendAddress({ result: id });
    this.#showSelected();
    this.reveal();
  }

  reveal() {
    this.#cards.reveal(this.selected?.id);
  }

  /** A step past the last result on show unfolds the rest. */
  step(cards) {
    const isLast = this.#cards.order.at(-1) === this.selected?.id;
    if (cards === 1 && isLast && !this.#isUnfolded && !$("#unfold").hidden) $("#unfold").click();
    const { order } = this.#cards;
    const id = order[order.indexOf(this.selected?.id) + cards];
    if (id !== undefined) this.select(id);
  }

  stepRows(rows) {
    this.step(rows * this.#cards.columns);
  }

  /** Say how things stand, and below the grid any lines of `{ text, isError }`. */
  say(summary, remarks) {
    if ($("#summary").textContent !== summary) $("#summary").textContent = summary;
    const lines = remarks.filter((remark) => remark?.text);
    $("#remarks").replaceChildren(
      ...lines.map(({ text, isError }) =>
        element("p", { class: isError ? "error" : "quiet" }, text),
      ),
    );
  }

  #showSelected() {
    const result = this.selected;
    const { picked } = this.#set;
    this.#cards.mark(result?.id, picked);
    if (this.#described !== `${result?.id} ${result?.score}`) showDetails(result, this.addressOf);
    this.#described = `${result?.id} ${result?.score}`;
    const layer = result && { address: this.addressOf(result, "layer"), box: result.box };
    if (layer) showLayers(this.#set.beneath, [layer], result.seam);
    else hideResult();
    this.dispatchEvent(new Event("selected"));
  }
}
