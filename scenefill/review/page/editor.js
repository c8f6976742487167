// The page of `scenefill serve`: shows the view that the address names.

import { addressOf, readAddress } from "./address.js";
import { showOriginal } from "./compare.js";
import { $ } from "./dom.js";
import { currentView, onKeys, showView } from "./frame.js";
import { showMarking } from "./marking.js";
import { reporting } from "./messages.js";
import { jobs, leaveJob, placeOfPhoto, showJob } from "./results.js";
import { showScenes } from "./scenes.js";
import { ask } from "./server.js";
import { showStart } from "./start.js";

let visits = 0;

async function visit() {
  const number = ++visits;
  const address = readAddress();
  const fetched = (kind, id) => id && ask("GET", `api/${kind}/${encodeURIComponent(id)}`);
  let job, picture;
  try {
    job = await fetched("jobs", address.job);
    picture = job?.picture ?? (await fetched("pictures", address.picture));
  } finally {
    if (number === visits) await show(picture, job, address);
  }
}

async function show(picture, job, { view = "results", result }) {
  leaveJob();
  if (!picture) {
    showView("start");
    return showStart();
  }
  showView(job ? view : "mark", picture.name);
  showTabs(picture, job);
  const place = currentView() === "mark" ? picture : placeOfPhoto(job);
  showOriginal((size) => `api/pictures/${picture.id}/view${size ? `?size=${size}` : ""}`, place);
  if (currentView() === "mark") await showMarking(picture);
  else if (view === "scenes") await showScenes(job);
  else showJob(job, Number(result));
}

function showTabs(picture, job) {
  const { result } = readAddress();
  const addresses = {
    mark: job ? { job: job.id, view: "mark", result } : { picture: picture.id },
    results: job && { job: job.id, result },
    scenes: job?.scenes && { job: job.id, view: "scenes", result },
  };
  for (const [view, address] of Object.entries(addresses)) {
    const tab = $(`#tab-${view}`);
    if (!tab) continue;
    tab.ariaCurrent = view === currentView() ? "page" : null;
    if (address) tab.href = addressOf(address);
    else tab.removeAttribute("href");
  }
}

jobs.addEventListener("changed", ({ detail: job }) => showTabs(job.picture, job));
onKeys(["results", "scenes"], { m: "#tab-mark" });
addEventListener("hashchange", reporting(visit));
reporting(visit)();
