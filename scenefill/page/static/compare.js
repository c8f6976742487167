// One result in the large view, and the ways to compare it with the original.

import { $, clamp, element, outline, placed, setPressed } from "./dom.js";
import { onKeys } from "./frame.js";
import { tell } from "./messages.js";
import { stage } from "./stage.js";

let shown = null; // the address of the result's layer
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

/** Lay a result over the photo. The one before stays until this has loaded, so nothing flashes. */
export async function showResult(address, result, isWhole) {
  if (shown === address) return;
  shown = address;
  const layer = element("img", { src: address, alt: "The result", style: placed(result.box) });
  const hasLoaded = await layer.decode().then(
    () => true,
    () => layer.naturalWidth > 0,
  );
  if (shown !== address) return;
  if (!hasLoaded) {
    hideResult();
    return tell("This result could not be loaded. It may have been deleted.", { isFailure: true });
  }
  const sheet = $("#after .sheet");
  const photo = sheet.querySelector(".photo") ?? stage.photo(original.address, original.box);
  const seam = outline(result.seam, { width: 1, height: 1 });
  photo.hidden = isWhole;
  sheet.replaceChildren(photo, layer, seam);
  $("#after").hidden = false;
  $("#divider").hidden = !stage.node.classList.contains("with-slider");
  hole = result.seam ? () => seam.getBBox() : () => result.box;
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
  const { x, y, width, height } = hole();
  stage.show(
    { x: x - width / 8, y: y - height / 8, width: width * 1.25, height: height * 1.25 },
    4,
  );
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
onKeys(["results"], { b: "#slider", s: "#seam", h: "#to-hole", c: hold(true) });
