// Taking the photos that are picked, pasted or dropped.

import { addToCollection } from "./adding.js";
import { goTo } from "./address.js";
import { $, counted } from "./dom.js";
import { addToFilmstrip } from "./filmstrip.js";
import { currentView, onKeys } from "./frame.js";
import { addShots } from "./marking.js";
import { dismiss, reporting, tell } from "./messages.js";
import { ask, formOf, request } from "./server.js";

const MOST_SHOTS = 20;

export async function upload(image) {
  const { megabytes } = (await ask("GET", "health")).limits;
  if (image.size > megabytes * 1e6) {
    throw new Error(
      `${image.name}: is over this server's limit of ${megabytes} MB; save a smaller copy, or start the server with a larger --max-megabytes`,
    );
  }
  return ask("POST", "api/pictures", formOf({ image }));
}

/** Return the pictures, and a function that tells of the files which are none. */
async function uploadAll(files) {
  const [pictures, errors] = [[], []];
  dismiss();
  for (const file of files)
    await upload(file).then(
      (made) => pictures.push(made),
      (error) => errors.push(error),
    );
  addToFilmstrip(pictures);
  const others =
    errors.length > 1 ? ` (and ${counted(errors.length - 1, "more file")} failed)` : "";
  return [pictures, () => errors.length && tell(errors[0].message + others, { isFailure: true })];
}

/** Photos that come together count as each other's shots. Those next in order are the likeliest. */
const open = reporting(async (files) => {
  const [pictures, complain] = await uploadAll(files);
  for (const [at, { id }] of pictures.length > 1 ? pictures.entries() : []) {
    const address = `page/pictures/${id}/work`;
    const work = await ask("GET", address);
    const near = pictures.slice(Math.max(at - MOST_SHOTS / 2, 0), at + MOST_SHOTS / 2 + 1);
    const ids = new Set(
      [...near, ...work.shots].map((each) => each.id).filter((each) => each !== id),
    );
    await request("PUT", address, { ...work, shots: [...ids].slice(0, MOST_SHOTS) });
  }
  if (!pictures.length) return complain();
  addEventListener("visited", complain, { once: true });
  goTo({ picture: pictures[0].id });
});

const openAsShots = reporting(async (files) => {
  const [pictures, complain] = await uploadAll(files);
  complain();
  if (pictures.length) await addShots(pictures, MOST_SHOTS);
});

/** Return `{ file, path }` for each dropped file, and for all that is in a dropped folder. */
async function filesIn({ items, files }) {
  const entries = [...items].map((item) => item.webkitGetAsEntry?.()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory))
    return [...files].map((file) => ({ file, path: file.name }));
  const found = [];
  for (const entry of entries) {
    if (entry.isFile) {
      found.push({
        file: await new Promise((...both) => entry.file(...both)),
        path: entry.fullPath.slice(1),
      });
      continue;
    }
    const reader = entry.createReader();
    const some = () => new Promise((...both) => reader.readEntries(...both));
    for (let more = await some(); more.length; more = await some()) entries.push(...more);
  }
  return found.sort((a, b) => a.path.localeCompare(b.path));
}

const drop = reporting(async (transfer) => {
  const found = await filesIn(transfer);
  if (currentView() === "collection") return addToCollection(found);
  const files = found
    .map(({ file }) => file)
    .filter(({ name }) => !/^\..*(?<!\.icloud)$/.test(name));
  await (currentView() === "mark" ? openAsShots : open)(files);
});

for (const [input, action] of [
  [$("#photo-file"), open],
  [$("#shot-files"), openAsShots],
]) {
  input.onchange = () => {
    action([...input.files]);
    input.value = "";
  };
}
$("#open").onclick = $("#open-another").onclick = () => $("#photo-file").click();
$("#add-shots").onclick = () => $("#shot-files").click();
addEventListener("paste", (event) => open([...event.clipboardData.files]));
addEventListener("dragstart", (event) => event.preventDefault()); // or a card could be dropped as a photo
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") drop(event.dataTransfer);
  });
}
onKeys(["start", "mark", "results", "scenes", "collection"], { o: "#open" });
