// Uploading photos to the collection.

import { showCollection, showCount } from "./collection.js";
import { $, counted, element } from "./dom.js";
import { reporting, sentence, tell } from "./messages.js";
import { ask } from "./server.js";

const FILES_AT_ONCE = 16;
const WRAPPING = 2000; // bytes that a file's part of a request takes beside the file

let adding = Promise.resolve();

const shotOf = (file) => file?.path.replace(/\.[^./]*$/, "").toLowerCase();

/** Each file is `{ file, path }`. Those that are dropped meanwhile wait their turn. */
export function addToCollection(files) {
  return (adding = adding.then(reporting(() => add(files))));
}

async function add(files) {
  const { megabytes } = (await ask("GET", "health")).limits;
  const fits = ({ file }) => file.size + WRAPPING <= megabytes * 1e6;
  const waiting = files.filter(fits).sort((a, b) => a.path.localeCompare(b.path));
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
  for (const { file } of files.filter((each) => !fits(each))) {
    const remedy =
      "add it with scenefill ingest, or start the server with a larger --max-megabytes";
    refuse(file.name, `is over this server's limit of ${megabytes} MB; ${remedy}`);
  }
  try {
    while (waiting.length) {
      $("#added").textContent = `Adding ${progress.value + 1} of ${files.length}…`;
      const report = await ask("POST", "api/collection", nextOf(waiting, megabytes * 1e6));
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
        `${total.passed_over} passed over as deleted photos, thumbnails, sidecars, ` +
          "or another photo's RAW file or video",
      total.refused && `${total.refused} refused`,
    ];
    $("#added").textContent = sentence(parts.filter(Boolean).join(", "));
  }
  if (!files.length) tell("There were no files to add.");
  await showCollection();
}

/** Take files for one request. Those of one shot go together, so that the server keeps just one. */
function nextOf(waiting, bytes) {
  let [count, size] = [0, 0];
  while (count < Math.min(waiting.length, FILES_AT_ONCE)) {
    if ((size += waiting[count].file.size + WRAPPING) > bytes) break;
    count++;
  }
  const whole = waiting.findIndex((each) => shotOf(each) === shotOf(waiting[count]));
  const form = new FormData();
  for (const { file, path } of waiting.splice(0, whole > 0 ? whole : count))
    form.append("photos", file, path);
  return form;
}

for (const kind of $("#to-collection") ? ["photos", "folder"] : []) {
  const input = $(`#${kind}-to-add`);
  $(`#add-${kind}`).onclick = () => input.click();
  input.onchange = () => {
    addToCollection(
      [...input.files].map((file) => ({ file, path: file.webkitRelativePath || file.name })),
    );
    input.value = "";
  };
}
