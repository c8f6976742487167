// Beside the photo: how the last edit stands, and its other convincing results.

import { addressOf } from "./address.js";
import { canRunAgain, hasEnded } from "./chain.js";
import { creditOf, originOf } from "./details.js";
import { $, element } from "./dom.js";
import { sentence } from "./messages.js";

let drawn = null;

export function showStrip(chain) {
  const step = chain.steps.at(-1);
  const job = chain.jobOf(step);
  showCredits(chain);
  const taskOf = ({ settings }) => settings?.task ?? "fill";
  $("#last").hidden = !job || (hasEnded(job) && taskOf(step) !== taskOf(chain.history.state));
  if (!job) return;
  const chosen = chain.resultOf(step);
  const isRanked = job.state === "done";
  const shown = job.results.filter((each) => (isRanked && !each.folded) || each === chosen);
  // The other shot may have the very thing that should go, so there is always another kind of fill.
  const invented = job.results.find(({ method }) => method !== "same-place");
  if (isRanked && invented && !shown.includes(invented)) shown.push(invented);
  if (chosen && !shown.includes(chosen)) shown.push(chosen);
  $("#last-status").textContent = statusOf(job, chosen);
  $("#last-progress").hidden = $("#last-cancel").hidden = hasEnded(job);
  $("#last-again").hidden = !canRunAgain(job);
  $("#last-progress").value = job.progress;
  $("#last-notices").textContent = [job.error, ...job.notices]
    .filter(Boolean)
    .map(sentence)
    .join(" ");
  $("#compare").href = addressOf({ job: job.id, result: isRanked ? chosen?.id : step.result });
  $("#compare").textContent = `Compare all${isRanked ? ` ${job.results.length}` : ""}`;
  $("#move-instead").hidden = !(job.mask_box && step.shapes?.length);
  const key = JSON.stringify([job.id, chosen?.id, shown.map(({ id }) => id)]);
  if (drawn === key) return;
  drawn = key;
  const choose = ({ id }) =>
    chain.history.push({
      steps: [...chain.steps.slice(0, -1), { ...chain.steps.at(-1), result: id }],
    });
  $("#strip").replaceChildren(
    ...shown.map((result, number) =>
      element(
        "button",
        {
          type: "button",
          title: originOf(result),
          "aria-label": `Fill ${number + 1}`,
          "aria-pressed": result === chosen,
          onclick: () => choose(result),
        },
        element("img", { src: `api/jobs/${job.id}/results/${result.id}/close-up`, alt: "" }),
      ),
    ),
  );
  const pressed = $("#strip [aria-pressed=true]");
  if (pressed)
    $("#strip").scrollLeft = pressed.offsetLeft - $("#strip").offsetLeft - pressed.offsetWidth;
}

function statusOf(job, chosen) {
  if (!hasEnded(job)) return chosen ? "Looking for better fills…" : "Working…";
  if (!chosen) return "";
  const doubt = chosen.convincing === false ? " It may show, so look closely." : "";
  return `${originOf(chosen)}.${doubt}`;
}

function showCredits(chain) {
  const donors = chain.steps.flatMap((step) => chain.resultOf(step)?.donors ?? []);
  const credits = new Map([...chain.picture.credits, ...donors].map((each) => [each.source, each]));
  const heading = element("strong", {}, "Other photos in this picture");
  $("#earlier").replaceChildren(
    ...(credits.size ? [heading, ...[...credits.values()].map(creditOf)] : []),
  );
}
