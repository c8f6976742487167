// The collection: browsing and searching it, and removing photos.

import { creditOf, fileNameOf } from "./details.js";
import { $, all, counted, element } from "./dom.js";
import { keepInFilmstrip } from "./filmstrip.js";
import { onClick, reporting } from "./messages.js";
import { ask } from "./server.js";

const PAGE = 60;
const MOST_AT_ONCE = 500; // photos that the server lists, or removes
const TYPING = 250; // ms

const chosen = new Set(); // of ids
let place = null; // the photo whose place is on show, if one is
let lastChosen = null;
let showings = 0;

const photosText = (count) => `${count.toLocaleString("en")} ${count === 1 ? "photo" : "photos"}`;

export async function countCollection() {
  if ($("#to-collection")) showCount((await ask("GET", "api/collection?count=0")).photos);
}

export function showCount(photos) {
  $("#to-collection span").textContent = photos.toLocaleString("en");
  $("#collection h2").textContent = photos
    ? `Your collection has ${photosText(photos)}`
    : "Your collection is empty";
}

function listed(first, count) {
  if (place) return ask("GET", `page/collection/${place.id}/place`);
  const name = $("#filter").value;
  return ask("GET", `api/collection?${new URLSearchParams({ first, count, name })}`);
}

export async function showCollection({ more = false } = {}) {
  const [tiles, showing] = [$("#collection .tiles"), ++showings];
  const page = await listed(more ? tiles.children.length : 0, PAGE).catch((error) => {
    place = null; // it may have been removed
    throw error;
  });
  if (showing !== showings) return;
  if (!more) chosen.clear();
  const added = page.items.map((photo) => tileOf(photo, page.can_change));
  tiles.replaceChildren(...(more ? tiles.children : []), ...added);
  showCount(page.photos);
  $("#found").textContent = foundText(page.matching);
  $("#all-photos").hidden = !place;
  $("#finding").hidden = !page.photos;
  $("#choose-all").hidden = !page.can_change || !page.matching;
  $("#choose-all").textContent = `Select all ${page.matching.toLocaleString("en")}`;
  $("#more-photos").hidden = tiles.children.length >= page.matching;
  $("#adding").hidden = !page.can_change;
  $("#read-only").hidden = page.can_change;
  showChosen();
}

function foundText(count) {
  if (place) {
    const name = fileNameOf(place.source);
    if (count === 1) return `No other photo shows the place of ${name}.`;
    return `${photosText(count)} show the place of ${name}.`;
  }
  if (!$("#filter").value.trim()) return "";
  return count ? `Found ${photosText(count)}.` : "No photo has that in its name or folder.";
}

function showPlaceOf(photo) {
  place = photo;
  $("#filter").value = "";
  return showCollection();
}

function tileOf(photo, canChange) {
  const name = fileNameOf(photo.source);
  const remover = element(
    "button",
    {
      class: "square",
      "aria-label": `Remove ${name}`,
      title: "Remove",
      onclick: reporting(() => remove([photo.id], name)),
    },
    $("#dismiss svg").cloneNode(true),
  );
  const chooser = element("input", {
    type: "checkbox",
    value: photo.id,
    "aria-label": `Select ${name}`,
    onclick: choose,
  });
  const picture = element("img", {
    src: `api/collection/${photo.id}/view`,
    alt: "",
    loading: "lazy",
  });
  const finder = element(
    "button",
    {
      class: "link small",
      "aria-label": `Same place as ${name}`,
      onclick: reporting(() => showPlaceOf(photo)),
    },
    "Same place",
  );
  return element(
    "div",
    { class: "tile" },
    element("label", {}, picture, canChange && chooser),
    creditOf(photo, { isBrief: true }),
    finder,
    canChange && remover,
  );
}

/** With Shift, all the photos since the last click follow this one. */
function choose({ target, shiftKey }) {
  const ids = all("#collection .tile input").map(({ value }) => value);
  const from = shiftKey && ids.includes(lastChosen) ? lastChosen : target.value;
  const [first, last] = [from, target.value].map((id) => ids.indexOf(id)).sort((a, b) => a - b);
  for (const id of ids.slice(first, last + 1)) chosen[target.checked ? "add" : "delete"](id);
  lastChosen = target.value;
  showChosen();
}

async function chooseAll() {
  const showing = showings;
  for (let first = 0, count = 1; first < count; first += MOST_AT_ONCE) {
    const page = await listed(first, MOST_AT_ONCE);
    if (showing !== showings) return;
    for (const { id } of page.items) chosen.add(id);
    count = page.matching;
  }
  showChosen();
}

function showChosen() {
  for (const box of all("#collection .tile input")) box.checked = chosen.has(box.value);
  $("#choose-none").hidden = $("#remove-chosen").hidden = !chosen.size;
  $("#remove-chosen").textContent = `Remove ${photosText(chosen.size)}`;
}

async function remove(ids, name) {
  const groups = [];
  for (let first = 0; first < ids.length; first += MOST_AT_ONCE)
    groups.push(ids.slice(first, first + MOST_AT_ONCE));
  const holders = [];
  for (const some of groups) holders.push(await ask("POST", "page/collection/holders", some));
  const count = (kind) => new Set(holders.flatMap((each) => each[kind])).size;
  const stored = [
    count("jobs") && counted(count("jobs"), "stored edit"),
    count("pictures") && counted(count("pictures"), "opened photo"),
  ].filter(Boolean);
  if (!(await isConfirmed(name, ids.length > 1, stored.join(" and ")))) return;
  for (const some of groups)
    await ask("POST", `page/collection/removal?jobs=${$("#with-jobs").checked}`, some);
  if (ids.includes(place?.id)) place = null;
  keepInFilmstrip(await ask("GET", "api/pictures"));
  await showCollection();
}

async function isConfirmed(name, areSeveral, stored) {
  const dialog = $("#removal");
  dialog.querySelector("h2").textContent = `Remove ${name} from the collection?`;
  dialog.querySelector("p").textContent = areSeveral
    ? "They are erased from the collection, and stay out when you add their folder again. Your own files stay."
    : "It is erased from the collection, and stays out when you add its folder again. Your own file stays.";
  dialog.querySelector("[value=keep]").textContent = areSeveral ? "Keep them" : "Keep it";
  dialog.querySelector("label").hidden = !stored;
  dialog.querySelector("span").textContent =
    `Also delete ${stored}: each that has ${areSeveral ? "their" : "its"} pixels, even in a ` +
    "result that you did not choose, and each edit that you made after such a one";
  $("#with-jobs").checked = false;
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resolve) => (dialog.onclose = resolve));
  return dialog.returnValue === "remove";
}

if ($("#to-collection")) {
  let typing;
  $("#filter").oninput = () => {
    place = null;
    clearTimeout(typing);
    typing = setTimeout(reporting(showCollection), TYPING);
  };
  for (const button of $("#removal").querySelectorAll("button"))
    button.onclick = () => $("#removal").close(button.value);
  onClick("#more-photos", () => showCollection({ more: true }));
  onClick("#all-photos", () => showPlaceOf(null));
  onClick("#choose-all", chooseAll);
  onClick("#choose-none", () => showChosen(chosen.clear()));
  onClick("#remove-chosen", () => remove([...chosen], photosText(chosen.size)));
}
