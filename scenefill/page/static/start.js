// The empty page: opening a photo, an example or earlier work.

import { addressOf, goTo } from "./address.js";
import { $, all, counted, element } from "./dom.js";
import { onKeys } from "./frame.js";
import { Marks } from "./marks.js";
import { dismiss, reporting } from "./messages.js";
import { ask, formOf, request } from "./server.js";

const RECENT = 60;

export async function showStart() {
  const jobs = await ask("GET", `api/jobs?count=${RECENT}`);
  $("#recent").hidden = !jobs.length;
  $("#recent .tiles").replaceChildren(...jobs.map(tileOf));
}

function tileOf(job) {
  const result = job.picked ?? job.results[0]?.id;
  const src = result
    ? `api/jobs/${job.id}/results/${result}/close-up`
    : `api/pictures/${job.picture.id}/view?size=320`;
  const state = job.picked
    ? "picked"
    : job.state === "done"
      ? counted(job.results.length, "result")
      : job.state;
  const when = new Date(job.created).toLocaleString([], {
    month: "short",
    day: "numeric",
    hour: "numeric",
    minute: "numeric",
  });
  const words = [
    element("span", { class: "line" }, job.picture.name),
    element("span", { class: "line quiet small" }, `${when} · ${state}`),
  ];
  const remove = reporting(async () => {
    if (job.picked && !confirm("You picked one of these results. Delete them all the same?"))
      return;
    await request("DELETE", `api/jobs/${job.id}`);
    await showStart();
  });
  return element(
    "div",
    { class: "tile" },
    element(
      "a",
      { href: addressOf({ job: job.id }) },
      element("img", { src, alt: "", loading: "lazy" }),
      element("div", {}, ...words),
    ),
    element(
      "button",
      {
        class: "square",
        "aria-label": `Delete this work on ${job.picture.name}`,
        title: "Delete",
        onclick: remove,
      },
      $("#dismiss svg").cloneNode(true),
    ),
  );
}

async function upload(image) {
  dismiss();
  const { megabytes } = (await ask("GET", "health")).limits;
  if (image.size > megabytes * 1e6) {
    throw new Error(
      `${image.name}: is over this server's limit of ${megabytes} MB; save a smaller copy`,
    );
  }
  return ask("POST", "api/pictures", formOf({ image }));
}

const open = reporting(async (files) => {
  if (files.length) goTo({ picture: (await upload(files[0])).id });
});

async function openExample({ example, name, hole }) {
  const picture = await upload(
    new File([await (await request("GET", `page/examples/${example}`)).blob()], name),
  );
  const marks = await Marks.of(picture);
  if (!marks.shapes.length)
    await marks.add(...JSON.parse(hole).map((points) => ({ kind: "area", layer: "hole", points })));
  goTo({ picture: picture.id });
}

for (const tile of all("[data-example]")) tile.onclick = reporting(() => openExample(tile.dataset));
$("#open").onclick = $("#open-another").onclick = () => $("#photo-file").click();
$("#photo-file").onchange = ({ target }) => {
  open([...target.files]);
  target.value = "";
};
addEventListener("paste", (event) => open([...event.clipboardData.files]));
addEventListener("dragstart", (event) => event.preventDefault()); // or a card could be dropped as a photo
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") open([...event.dataTransfer.files]);
  });
}
onKeys(["start", "mark", "results", "scenes"], { o: "#open" });
