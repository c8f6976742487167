// The page of `scenefill review`: steps through a finished batch.

import { amendAddress, readAddress } from "./address.js";
import { showOriginal } from "./compare.js";
import { $, counted, element, setPressed } from "./dom.js";
import { onKeys, showView } from "./frame.js";
import { Gallery } from "./gallery.js";
import { dismiss, onClick, reporting, sentence, tell } from "./messages.js";
import { ask } from "./server.js";
import { stage } from "./stage.js";

const SIGNS = { picked: "✓", rejected: "✕" };

const gallery = new Gallery();
let batch, number, query;
let turn = Promise.resolve();

/** Keys may come faster than answers, and each must act on the query that the one before left. */
const inTurn = (action) => () => (turn = turn.then(dismiss).then(reporting(action)));

async function open(another, chosen) {
  const address = `page/batch/queries/${another}`;
  query = await ask("GET", address);
  number = another;
  const version = `v=${query.fingerprint}`; // since pictures are cached, and a later run changes them
  amendAddress({ query: number, result: chosen });
  showView("results", batch.name);
  showOriginal((size) => `${address}/view?${version}${size ? `&size=${size}` : ""}`, query.photo);
  stage.setBounds(query);
  gallery.open(
    (result, what) => `${address}/results/${result.id}/${what}?${version}`,
    Number(chosen),
  );
  refresh();
}

function refresh() {
  const { queries } = batch;
  queries[number].verdict = query.verdict;
  const labelOf = ({ name, verdict }, index) =>
    `${index + 1}/${queries.length}  ${name}  ${SIGNS[verdict] ?? ""}`;
  $("#queries").replaceChildren(
    ...queries.map((each, index) => element("option", {}, labelOf(each, index))),
  );
  $("#queries").selectedIndex = number;
  $("#previous").disabled = number === 0;
  $("#next").disabled = number === queries.length - 1;
  const [picked, rejected] = Object.keys(SIGNS).map(
    (kind) => queries.filter(({ verdict }) => verdict === kind).length,
  );
  $("#tally").textContent =
    `${picked} picked, ${rejected} rejected, ${queries.length - picked - rejected} to go`;
  $("#export").disabled = !picked;
  setPressed($("#reject"), query.verdict === "rejected");
  $("#reject span").textContent = query.verdict === "rejected" ? "Rejected" : "Reject all";
  const isStale = query.verdict === "picked" && query.picked === null;
  gallery.show({ results: query.results, picked: query.picked });
  gallery.say(counted(query.results.length, "result"), [
    isStale && {
      text: "A later run replaced the result that you picked. Pick again.",
      isError: true,
    },
    ...query.notices.map((notice) => ({ text: sentence(notice) })),
    { text: `Why 1 is first: ${query.reason}` },
  ]);
}

async function step(by) {
  if (batch.queries[number + by]) await open(number + by);
}

async function decide(verdict) {
  query = await ask("PUT", `page/batch/queries/${number}/verdict`, verdict);
  refresh();
  if (!query.verdict) return;
  if (batch.queries.every((each) => each.verdict) && $("#next").disabled)
    tell("That was the last. The picks are saved, and ready to export.");
  await step(1);
}

async function exportPicks() {
  const { folder, count } = await ask("POST", "page/batch/export");
  tell(`Exported ${counted(count, "picture")} and credits.csv to ${folder}`);
}

gallery.addEventListener("selected", () => {
  const isPicked = gallery.selected?.id === query.picked;
  setPressed($("#pick"), isPicked);
  $("#pick span").textContent = isPicked ? "Picked" : "Pick";
});
if ($("#edit")) {
  onClick("#edit", async () => {
    const address = `page/batch/queries/${number}/results/${gallery.selected.id}/picture`;
    location.assign(`editor#picture=${(await ask("POST", address)).id}`);
  });
}
$("#pick").onclick = inTurn(() =>
  decide(gallery.selected.id === query.picked ? {} : { picked: gallery.selected.id }),
);
$("#reject").onclick = inTurn(() => decide({ is_rejected: query.verdict !== "rejected" }));
$("#previous").onclick = inTurn(() => step(-1));
$("#next").onclick = inTurn(() => step(1));
$("#queries").onchange = ({ target }) => {
  const { selectedIndex } = target;
  target.blur();
  inTurn(() => open(selectedIndex))();
};
onClick("#export", exportPicks);
onKeys(["results"], {
  Enter: "#pick",
  p: "#pick",
  x: "#reject",
  ArrowUp: "#previous",
  ArrowDown: "#next",
});

inTurn(async () => {
  batch = await ask("GET", "page/batch");
  $("#failures").hidden = !batch.failures.length;
  $("#failures summary").textContent = `${batch.failures.length} failed, with no results`;
  $("#failures ul").replaceChildren(...batch.failures.map((error) => element("li", {}, error)));
  const address = readAddress();
  const undecided = Math.max(
    batch.queries.findIndex(({ verdict }) => !verdict),
    0,
  );
  await open(batch.queries[address.query] ? Number(address.query) : undecided, address.result);
})();
