// The page of `scenefill serve`: shows the view that the address names.

import { addressOf, readAddress } from "./address.js";
import { showOriginal } from "./compare.js";
import { $ } from "./dom.js";
import { currentView, onKeys, showView } from "./frame.js";
import { showMarking } from "./marking.js";
import { dismiss, reporting } from "./messages.js";
import { jobs, leaveJob, placeOfPhoto, showJob } from "./results.js";
import { showScenes } from "./scenes.js";
import { UNREACHABLE, ask } from "./server.js";
import { showStart } from "./start.js";

let visits = 0;

async function visit() {
  const number = ++visits;
  const address = readAddress();
  const fetched = (kind, id) => id && ask("GET", `api/${kind}/${encodeURIComponent(id)}`);
  try {
    const job = await fetched("jobs", address.job);
    const next = await fetched("jobs", address.next)?.catch(() => null);
    const picture = job?.picture ?? (await fetched("pictures", address.picture));
    if (number !== visits) return;
    dismiss();
    await show(picture, job, next, address);
  } catch (error) {
    if (number === visits && error.message !== UNREACHABLE) await show();
    throw error;
  }
}

async function show(picture, job, next, { view = "results", result } = {}) {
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
  else showJob(job, Number(result), next);
}

function showTabs(picture, job) {
  const { next, result } = readAddress();
  const addresses = {
    mark: job ? { job: job.id, view: "mark", next, result } : { picture: picture.id },
    results: job && { job: job.id, next, result },
    scenes: job?.scenes && { job: job.id, view: "scenes", next, result },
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
