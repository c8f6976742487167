// Results in the large view, and the ways to compare it with the original.

import { $, clamp, element, outline, placed, setPressed } from "./dom.js";
import { onKeys } from "./frame.js";
import { tell } from "./messages.js";
import { stage } from "./stage.js";

let shown = null; // what is on show, or is loading to be
let original = null;
let hole = null;

const placeOf = (box) => JSON.stringify(placed(box));

/** Show the photo itself. `address` takes the longest side, or none for all pixels. */
export function showOriginal(address, box) {
  if (original?.address() === address() && placeOf(original.box) === placeOf(box)) return;
  original = { address, box };
  $("#before .sheet").replaceChildren(stage.photo(address, box));
  stage.bounds = { ...stage.bounds, width: 1 }; // so that the next bounds are fitted
  hideResult();
}

export function hideResult() {
  shown = hole = null;
  $("#after").hidden = $("#divider").hidden = true;
  $("#after .sheet").replaceChildren();
}

/** Lay `layers` over a photo, if any. What is on show stays until all has loaded, so nothing flashes. */
export function showLayers(beneath, layers, seam = "") {
  const key = JSON.stringify([beneath?.address(), beneath?.box, layers]);
  if (shown?.key !== key) shown = { key, loading: load(key, beneath, layers, seam) };
  return shown.loading;
}

async function load(key, beneath, layers, path) {
  const sheet = $("#after .sheet");
  const reused = (name, make) =>
    [...sheet.children].find((child) => child.key === name) ?? Object.assign(make(), { key: name });
  const parts = layers.map(({ address, box }) =>
    reused(address, () => element("img", { src: address, alt: "The result", style: placed(box) })),
  );
  if (beneath)
    parts.unshift(
      reused(beneath.address() + placeOf(beneath.box), () =>
        stage.photo(beneath.address, beneath.box),
      ),
    );
  const hasLoaded = (image) =>
    image.decode().then(
      () => true,
      () => image.naturalWidth > 0,
    );
  const loaded = await Promise.all(
    parts.map((part) => hasLoaded(part.querySelector("img") ?? part)),
  );
  if (shown?.key !== key) return;
  if (loaded.includes(false)) {
    hideResult();
    return tell("This result could not be loaded. It may have been deleted.", { isFailure: true });
  }
  const seam = outline(path, { width: 1, height: 1 });
  for (const old of [...sheet.children]) if (!parts.includes(old)) old.remove();
  for (const [at, part] of [...parts, seam].entries())
    if (sheet.children[at] !== part) sheet.insertBefore(part, sheet.children[at] ?? null);
  $("#after").hidden = false;
  $("#divider").hidden = !stage.node.classList.contains("with-slider");
  hole = path ? () => seam.getBBox() : layers.length ? () => layers.at(-1).box : null;
}

function toggle(button, name, isOn) {
  setPressed($(button), stage.node.classList.toggle(name, isOn));
}

function divideAt(percent) {
  const share = clamp(percent, 0, 100);
  stage.node.style.setProperty("--divide", `${share}%`);
  $("#divider").setAttribute("aria-valuenow", share);
}

function toggleSlider() {
  toggle("#slider", "with-slider");
  $("#divider").hidden = $("#after").hidden || !stage.node.classList.contains("with-slider");
  const { x, width } = hole?.() ?? stage.bounds;
  divideAt(
    clamp((100 * (stage.x + (x + width / 2) * stage.scale)) / stage.node.clientWidth, 10, 90),
  );
}

function zoomToHole() {
  if (!hole) return;
  const { x, y, width, height } = widestBorder() ?? hole();
  stage.show(
    { x: x - width / 8, y: y - height / 8, width: width * 1.25, height: height * 1.25 },
    4,
  );
  // A hole that runs along the whole picture is shown from its middle.
  if (stage.scale < 1.5 * stage.fittedScale) stage.zoomBy((2 * stage.fittedScale) / stage.scale);
}

/** Return the thickest part of a hole that is a border around the photo, or else nothing. */
function widestBorder() {
  const [{ x, y, width, height }, all] = [original.box, hole()];
  const [right, bottom] = [all.x + all.width - x - width, all.y + all.height - y - height];
  const borders = [
    { x: all.x, y, width: x - all.x, height },
    { x: x + width, y, width: right, height },
    { x, y: all.y, width, height: y - all.y },
    { x, y: y + height, width, height: bottom },
  ];
  const thickness = (border) => Math.min(border.width, border.height);
  const [widest] = borders.sort((a, b) => thickness(b) - thickness(a));
  const spans = all.width >= width - 2 || all.height >= height - 2;
  return spans && thickness(widest) > 1 ? widest : null;
}

const hold = (isOn) => () => toggle("#hold", "holding", isOn);

divideAt(50);
$("#slider").onclick = toggleSlider;
$("#seam").onclick = () => toggle("#seam", "with-seam");
$("#to-hole").onclick = zoomToHole;
$("#hold").onpointerdown = hold(true);
$("#hold").onkeydown = ({ key }) => (key === " " || key === "Enter") && hold(true)();
$("#hold").oncontextmenu = (event) => event.preventDefault(); // which a long touch would open
for (const type of ["pointerup", "pointercancel", "keyup", "blur"])
  addEventListener(type, hold(false));

const divider = $("#divider");
divider.onpointerdown = (event) => {
  event.stopPropagation();
  divider.setPointerCapture(event.pointerId);
};
divider.onpointermove = (event) => {
  if (divider.hasPointerCapture(event.pointerId))
    divideAt((100 * stage.placeOf(event)[0]) / stage.node.clientWidth);
};
divider.onkeydown = ({ key }) => {
  divideAt(
    Number(divider.getAttribute("aria-valuenow")) + ({ ArrowLeft: -2, ArrowRight: 2 }[key] ?? 0),
  );
};
onKeys(["results"], { b: "#slider", s: "#seam", h: "#to-hole" });
onKeys(["mark", "results"], { c: hold(true) });
