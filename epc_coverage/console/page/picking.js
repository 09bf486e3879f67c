// Asks for points on the map: by clicks or taps, by one stroke, or by the arrow keys and Enter.

import { $, setText } from "./dom.js";
import { fromMap, headingOf, map, pin, toMap } from "./map.js";

// The fewest and the most points, and whether a stroke gives two of them.
const SHAPES = {
  point: [1, 1, false],
  rect: [2, 2, true],
  stroke: [2, 2, true],
  line: [2, Infinity, true],
  polygon: [3, Infinity, false],
};
const SAME_PIXELS = 10;
const STYLE = { color: "#0b5c93", weight: 3, interactive: false };
const KEYS = " With the keyboard: arrows move the map, Enter places, Esc cancels.";

const surface = $("#map"), sketch = L.layerGroup().addTo(map);
let current = null, pressed = null, usesKeys = false;

// Resolves to the points, or to null.
export function pick(shape, prompt) {
  cancelPicking();
  const [fewest, most, byStroke] = SHAPES[shape], opener = document.activeElement;
  setText($("#prompt span"), prompt + (usesKeys ? KEYS : ""));
  $("#finish").hidden = most < Infinity;
  setMode(true, byStroke);
  $("#stage").scrollIntoView();
  surface.focus({ preventScroll: true });
  return new Promise((resolve) => {
    current = { shape, fewest, most, byStroke, points: [], resolve, opener };
    draw();
  });
}

// A place, and then the way that a robot faces there.
export async function pickPose(prompt) {
  const points = await pick("stroke", prompt);
  return points && [...points[0], headingOf(...points)];
}

export function cancelPicking() {
  end(null);
}

function setMode(isPicking, byStroke) {
  $("#prompt").hidden = !isPicking;
  surface.classList.toggle("picking", isPicking);
  surface.classList.toggle("stroking", byStroke);
  surface.classList.toggle("by-keys", usesKeys);
  map.dragging[byStroke ? "disable" : "enable"]();
}

function end(points) {
  if (!current) return;
  const { resolve, opener } = current;
  current = pressed = null;
  sketch.clearLayers();
  setMode(false, false);
  opener.focus({ preventScroll: true });
  resolve(points);
}

const pixelsApart = (a, b) => map.project(toMap(a)).distanceTo(map.project(toMap(b)));

function add(point) {
  const { points, shape, fewest, most } = current;
  const ends = [points.at(-1), shape === "polygon" && points[0]].filter(Boolean);
  if (ends.some((other) => pixelsApart(other, point) < SAME_PIXELS)) {
    if (points.length >= fewest) end(points);
    return;
  }
  points.push(point);
  if (points.length === most) end(points);
  else draw();
}

function draw(pointer) {
  const { shape, points, fewest } = current;
  const all = [...(points.length ? points : [pressed]), pointer].filter(Boolean).map(toMap);
  sketch.clearLayers();
  if (shape === "rect" && all.length === 2) sketch.addLayer(L.rectangle(all, STYLE));
  else if (all.length > 1) sketch.addLayer(L[shape === "polygon" ? "polygon" : "polyline"](all, STYLE));
  for (const point of points) sketch.addLayer(pin(point, "handle"));
  $("#finish").disabled = points.length < fewest;
}

const placeOf = (event) => fromMap(map.mouseEventToLatLng(event));
let pressedPixel, endedAt = -Infinity;

surface.addEventListener("pointerdown", (event) => {
  // A second finger is for zooming.
  const counts = event.isPrimary && !event.button && !event.target.closest(".leaflet-control");
  pressed = current && counts ? placeOf(event) : null;
  pressedPixel = L.point(event.clientX, event.clientY);
});
surface.addEventListener("pointermove", (event) => current && draw(placeOf(event)));
addEventListener("pointerup", (event) => {
  const from = pressed;
  pressed = null;
  if (!(current && from)) return;
  if (pressedPixel.distanceTo([event.clientX, event.clientY]) < SAME_PIXELS) add(from);
  else if (current.byStroke && !current.points.length) end([from, placeOf(event)]);
  endedAt = event.timeStamp;
});
// The click that ends a shape must not also choose what lies under it.
surface.addEventListener("click", (event) => event.timeStamp - endedAt < 50 && event.stopPropagation(), true);

map.on("move", () => current && usesKeys && draw(fromMap(map.getCenter())));
addEventListener("pointerdown", () => surface.classList.toggle("by-keys", (usesKeys = false)), true);
addEventListener("keydown", (event) => {
  surface.classList.toggle("by-keys", (usesKeys = true));
  if (!current) return;
  if (event.key === "Escape") cancelPicking();
  else if (event.target === surface && event.key === "Enter") {
    event.preventDefault();
    add(fromMap(map.getCenter()));
  } else if (event.target === surface && event.key === "Backspace") {
    current.points.pop();
    draw();
  }
}, true);
$("#finish").onclick = () => end(current.points);
$("#cancel").onclick = cancelPicking;
