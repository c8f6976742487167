// The page of `scenefill serve`: shows the view that the address names.

import { addressOf, readAddress } from "./address.js";
import { countCollection, showCollection } from "./collection.js";
import { $ } from "./dom.js";
import { currentView, onKeys, showView } from "./frame.js";
import { leaveMarking, showMarking } from "./marking.js";
import { dismiss, reporting } from "./messages.js";
import { leaveJob, showJob } from "./results.js";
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
    dispatchEvent(new Event("visited"));
  } catch (error) {
    if (number === visits && error.message !== UNREACHABLE) await show();
    throw error;
  }
}

async function show(picture, job, next, { view = "results", result } = {}) {
  leaveJob();
  leaveMarking();
  if (!picture) {
    const isCollection = view === "collection" && $("#collection");
    showView(isCollection ? "collection" : "start");
    return isCollection ? showCollection() : showStart();
  }
  showView(job ? view : "mark", picture.name);
  showTabs(picture, job);
  if (currentView() === "mark") await showMarking(picture);
  else if (view === "scenes") await showScenes(job);
  else showJob(job, Number(result), next);
}

function showTabs(picture, job) {
  const { next, result } = readAddress();
  const addresses = {
    mark: { picture: picture.id },
    results: job && { job: job.id, next, result },
    scenes: job?.scenes && { job: job.id, view: "scenes", next, result },
  };
  for (const [view, address] of Object.entries(addresses)) {
    const tab = $(`#tab-${view}`);
    if (!tab) continue;
    tab.setAttribute("aria-current", view === currentView() && "page");
    if (address) tab.href = addressOf(address);
    else tab.removeAttribute("href");
  }
}

addEventListener("job", ({ detail: { picture, job } }) => showTabs(picture, job));
onKeys(["results", "scenes"], { m: "#tab-mark" });
addEventListener("hashchange", reporting(visit));
reporting(visit)();
reporting(countCollection)();
