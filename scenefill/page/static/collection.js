// The collection: browsing it, adding photos and removing one.

import { creditOf, fileNameOf } from "./details.js";
import { $, counted, element } from "./dom.js";
import { onClick, reporting, sentence, tell } from "./messages.js";
import { ask } from "./server.js";

const PAGE = 60;
const FILES_AT_ONCE = 16;

let adding = Promise.resolve();

export async function countCollection() {
  if ($("#to-collection")) showCount((await ask("GET", "api/collection?count=0")).photos);
}

function showCount(photos) {
  const text = `${photos.toLocaleString("en")} ${photos === 1 ? "photo" : "photos"}`;
  $("#to-collection span").textContent = photos.toLocaleString("en");
  $("#collection h2").textContent = photos
    ? `Your collection has ${text}`
    : "Your collection is empty";
}

export async function showCollection({ more = false } = {}) {
  const tiles = $("#collection .tiles");
  const first = more ? tiles.children.length : 0;
  const page = await ask("GET", `api/collection?first=${first}&count=${PAGE}`);
  const added = page.items.map((photo) => tileOf(photo, page.can_change));
  tiles.replaceChildren(...(more ? tiles.children : []), ...added);
  showCount(page.photos);
  $("#more-photos").hidden = tiles.children.length >= page.photos;
  $("#adding").hidden = !page.can_change;
  $("#read-only").hidden = page.can_change;
}

function tileOf(photo, canChange) {
  const name = fileNameOf(photo.source);
  const remover = element(
    "button",
    {
      class: "square",
      "aria-label": `Remove ${name}`,
      title: "Remove",
      onclick: reporting(() => remove(photo)),
    },
    $("#dismiss svg").cloneNode(true),
  );
  const picture = element("img", {
    src: `api/collection/${photo.id}/view`,
    alt: "",
    loading: "lazy",
  });
  return element(
    "div",
    { class: "tile" },
    picture,
    creditOf(photo, { isBrief: true }),
    canChange && remover,
  );
}

async function remove({ id, source }) {
  const jobs = await ask("GET", `api/collection/${id}/jobs`);
  const dialog = $("#removal");
  dialog.querySelector("h2").textContent = `Remove ${fileNameOf(source)} from the collection?`;
  dialog.querySelector("label").hidden = !jobs.length;
  dialog.querySelector("span").textContent =
    `Also delete ${counted(jobs.length, "stored edit")}: each that has its pixels in any result, ` +
    "even one that you did not choose, and each that you made after such an edit";
  $("#with-jobs").checked = false;
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((resolve) => (dialog.onclose = resolve));
  if (dialog.returnValue !== "remove") return;
  await ask("DELETE", `api/collection/${id}?jobs=${$("#with-jobs").checked}`);
  await showCollection();
}

/** Each file is `{ file, path }`. Those that are dropped meanwhile wait their turn. */
export function addToCollection(files) {
  return (adding = adding.then(reporting(() => add(files))));
}

async function add(files) {
  const most = 0.9e6 * (await ask("GET", "health")).limits.megabytes;
  const tooLarge = files.filter(({ file }) => file.size > most);
  const waiting = files.filter(({ file }) => file.size <= most);
  const total = { added: 0, duplicates: 0, passed_over: 0, refused: 0 };
  const progress = Object.assign($("#adding progress"), {
    max: files.length,
    value: 0,
    hidden: false,
  });
  const refuse = (name, detail) => {
    total.refused++;
    $("#refusals").append(element("li", {}, `${name}: ${detail}`));
  };
  $("#refusals").replaceChildren();
  for (const { file } of tooLarge) refuse(file.name, "is over this server's limit on uploads");
  try {
    while (waiting.length) {
      $("#added").textContent = `Adding ${progress.value + 1} of ${files.length}…`;
      const form = new FormData();
      for (let size = 0, count = 0; waiting.length && count < FILES_AT_ONCE; count++) {
        if ((size += waiting[0].file.size) > most) break;
        const { file, path } = waiting.shift();
        form.append("photos", file, path);
      }
      const report = await ask("POST", "api/collection", form);
      for (const name of ["added", "duplicates", "passed_over"]) total[name] += report[name];
      for (const { name, detail } of report.refused) refuse(name, detail);
      progress.value = files.length - waiting.length;
      showCount(report.photos);
    }
  } finally {
    progress.hidden = true;
    const parts = [
      `added ${counted(total.added, "photo")}`,
      total.duplicates && `${total.duplicates} already there`,
      total.passed_over &&
        `${total.passed_over} passed over as deleted photos, thumbnails or sidecars`,
      total.refused && `${total.refused} refused`,
    ];
    $("#added").textContent = sentence(parts.filter(Boolean).join(", "));
  }
  if (!files.length) tell("There were no files to add.");
  await showCollection();
}

if ($("#to-collection")) {
  for (const kind of ["photos", "folder"]) {
    const input = $(`#${kind}-to-add`);
    $(`#add-${kind}`).onclick = () => input.click();
    input.onchange = () => {
      addToCollection(
        [...input.files].map((file) => ({ file, path: file.webkitRelativePath || file.name })),
      );
      input.value = "";
    };
  }
  for (const button of $("#removal").querySelectorAll("button"))
    button.onclick = () => $("#removal").close(button.value);
  onClick("#more-photos", () => showCollection({ more: true }));
}
