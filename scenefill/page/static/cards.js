// The grid of alternatives. While a pointer is on it, no card moves: new ones join at the end.

import { $, clamp, element } from "./dom.js";

const TOUCH_REST = 2500; // ms after a finger lifts, in which it may be about to tap again
const FEW = 10;

export class Cards {
  #grid = $("#cards");
  #cards = new Map(); // by their result's id, in the order in which they stand
  #wanted = { results: [], slots: 0 };
  #isHeld = false;
  #resting = null;

  /** `addressOf` gives the address of a result, below which its pictures are. */
  constructor(addressOf, onSelect) {
    this.addressOf = addressOf;
    this.onSelect = onSelect;
    const hold = () => {
      clearTimeout(this.#resting);
      this.#isHeld = true;
    };
    this.#grid.onpointerenter = this.#grid.onpointermove = this.#grid.onpointerdown = hold;
    this.#grid.onpointerleave = ({ pointerType }) => {
      this.#resting = setTimeout(() => this.#release(), pointerType === "touch" ? TOUCH_REST : 200);
    };
    $("#sort").onclick = () => this.#release();
  }

  get order() {
    return [...this.#cards.keys()];
  }

  get columns() {
    return getComputedStyle(this.#grid).gridTemplateColumns.split(" ").length;
  }

  clear() {
    this.#cards.clear();
    this.show([], 0);
    this.#grid.scrollTo(0, 0);
  }

  /** Show results in this order, and empty cards after them up to so many `slots`.
   * Each is numbered by its place among all the `ranked` ones. */
  show(results, slots, ranked = results) {
    this.#wanted = { results, slots, ranked };
    const standing = this.#isHeld ? this.order : [];
    const order = [...new Set([...standing, ...results.map(({ id }) => id)])];
    const cardOf = (id) =>
      this.#cards.get(id) ?? this.#card(results.find((each) => each.id === id));
    this.#cards = new Map(order.map((id) => [id, cardOf(id)]));
    for (const [id, card] of this.#cards) {
      const rank = ranked.findIndex((each) => each.id === id && each.score !== null) + 1;
      card.querySelector("span").textContent = rank || "";
      card.setAttribute("aria-label", rank ? `Result ${rank}` : "Result, not ranked");
    }
    $("#sort").hidden = String(order) === String(results.map(({ id }) => id));
    if (!standing.length) this.#grid.classList.toggle("few", Math.max(order.length, slots) <= FEW);
    this.#arrange(slots);
  }

  mark(selected, picked) {
    for (const [id, card] of this.#cards) {
      card.setAttribute("aria-selected", id === selected);
      card.tabIndex = id === selected ? 0 : -1;
      card.classList.toggle("picked", id === picked);
    }
  }

  reveal(id) {
    const card = this.#cards.get(id);
    card?.scrollIntoView({ block: "nearest", inline: "nearest" });
    if (this.#grid.contains(document.activeElement)) card?.focus();
  }

  #release() {
    this.#isHeld = false;
    this.show(this.#wanted.results, this.#wanted.slots, this.#wanted.ranked);
  }

  #arrange(slots) {
    const focused = document.activeElement;
    const empty = [...this.#grid.querySelectorAll(".card:not([role])")];
    const cards = [...this.#cards.values()];
    while (cards.length < slots) cards.push(empty.pop() ?? element("div", { class: "card" }));
    for (const old of [...this.#grid.children]) if (!cards.includes(old)) old.remove();
    for (const [index, card] of cards.entries()) {
      if (this.#grid.children[index] !== card)
        this.#grid.insertBefore(card, this.#grid.children[index]);
    }
    if (this.#grid.contains(focused)) focused.focus({ preventScroll: true });
  }

  #card(result) {
    // All of a query's close-ups have one shape, which the first to load gives to every card.
    const onload = ({ target }) => {
      const aspect = clamp(target.naturalWidth / target.naturalHeight, 3 / 4, 2);
      if (target.isConnected) this.#grid.style.setProperty("--aspect", aspect);
    };
    return element(
      "div",
      { class: "card", role: "option", onclick: () => this.onSelect(result.id) },
      element("img", {
        src: this.addressOf(result, "close-up"),
        alt: "",
        draggable: false,
        onload,
      }),
      result.donors[0] &&
        element("img", { class: "inset", src: this.addressOf(result, "donors/0"), alt: "" }),
      element("span"),
    );
  }
}
