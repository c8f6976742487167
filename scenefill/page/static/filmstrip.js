// The photos that were opened in this tab.

import { addressOf, goTo } from "./address.js";
import { $, element } from "./dom.js";
import { onKeys } from "./frame.js";

let current = null;

const opened = () => JSON.parse(sessionStorage.opened ?? "[]");

export function addToFilmstrip(pictures) {
  const all = new Map([...opened(), ...pictures].map(({ id, name }) => [id, { id, name }]));
  sessionStorage.opened = JSON.stringify([...all.values()]);
}

/** Drop all but the pictures with these ids, which the server still has. */
export function keepInFilmstrip(stored) {
  sessionStorage.opened = JSON.stringify(opened().filter(({ id }) => stored.includes(id)));
}

export function showFilmstrip(picture) {
  addToFilmstrip([(current = picture)]);
  const pictures = opened();
  const at = pictures.findIndex(({ id }) => id === picture.id);
  $("#film").hidden = pictures.length < 2;
  $("#previous-photo").disabled = at === 0;
  $("#next-photo").disabled = at === pictures.length - 1;
  const frames = (pictures.length < 2 ? [] : pictures).map(({ id, name }) =>
    element(
      "a",
      { href: addressOf({ picture: id }), title: name, "aria-current": id === picture.id },
      element("img", { src: `api/pictures/${id}/view?size=160`, alt: name, loading: "lazy" }),
    ),
  );
  $("#film div").replaceChildren(...frames);
  frames[at]?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

function step(by) {
  const pictures = opened();
  const next = pictures[pictures.findIndex(({ id }) => id === current.id) + by];
  if (next) goTo({ picture: next.id });
}

$("#previous-photo").onclick = () => step(-1);
$("#next-photo").onclick = () => step(1);
onKeys(["mark"], { PageUp: "#previous-photo", PageDown: "#next-photo" });
