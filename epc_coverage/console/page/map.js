// The Leaflet map, in the metres of the map's frame, and the kinds of thing that are put on it.

import { $, element } from "./dom.js";

const ZONE = { color: "#0b5c93", weight: 1.5, dashArray: "5 4", fillOpacity: 0 };
const KEEPOUT = { color: "#a23465", weight: 2, dashArray: null, fillOpacity: 0.12 };
const WALL_WEIGHT = 5;
// Below this scale, markers are smaller and most go without their names.
const FAR_PIXELS_PER_M = 12;

export const map = L.map("map", {
  crs: L.CRS.Simple,
  minZoom: -3,
  maxZoom: 10,
  zoomSnap: 0,
  attributionControl: false,
  doubleClickZoom: false,
  keyboardPanDelta: 16,
}).setView([0, 0], 5);

// From the bottom up, all under the outlines.
["fill", "floor"].forEach((name, place) => (map.createPane(name).style.zIndex = 300 + place));
L.control.scale({ imperial: false }).addTo(map);

export const toMap = ([x, y]) => L.latLng(y, x);
export const rounded = (value) => Math.round(value * 100) / 100;
export const fromMap = ({ lat, lng }) => [rounded(lng), rounded(lat)];
export const headingOf = (from, to) => rounded(Math.atan2(to[1] - from[1], to[0] - from[0]));
const boundsOf = ([left, bottom, right, top]) => L.latLngBounds([bottom, left], [top, right]);

// Until somebody moves the map, it shows the whole site, whatever the window does.
let whole, isMoved = false;

function fit() {
  map.invalidateSize({ animate: false });
  if (whole && !isMoved) map.fitBounds(whole, { animate: false, paddingTopLeft: [46, 14], paddingBottomRight: [14, 14] });
}

export function setExtent(box) {
  whole = boundsOf(box);
  $("#frame").style.setProperty("--aspect", (box[3] - box[1]) / (box[2] - box[0]));
  fit();
}

export function showPlace(place) {
  isMoved = true;
  $("#stage").scrollIntoView();
  map.setView(toMap(place), Math.max(map.getZoom(), 5.5));
}

map.on("zoomend", () => $("#map").classList.toggle("far", 2 ** map.getZoom() < FAR_PIXELS_PER_M));
new ResizeObserver(fit).observe($("#map"));
for (const type of ["pointerdown", "wheel", "keydown"]) {
  $("#map").addEventListener(type, () => (isMoved = true), { capture: true, passive: true });
}
const fitButton = element("a", { href: "#", className: "fit", role: "button" }, "Fit");
fitButton.title = fitButton.ariaLabel = "Show the whole site";
fitButton.onclick = (event) => {
  L.DomEvent.stop(event);
  isMoved = false;
  fit();
};
L.DomEvent.disableClickPropagation(fitButton);
map.zoomControl.getContainer().append(fitButton);

// Returns a function that shows a picture of the server's in the group, or none.
export function pictureIn(group, options) {
  let overlay;
  return (picture) => {
    if (!picture) {
      if (overlay) group.removeLayer(overlay);
      return;
    }
    overlay ??= L.imageOverlay(picture.url, boundsOf(picture.box), options);
    if (overlay.source !== picture) overlay.setUrl(picture.url).setBounds(boundsOf(picture.box));
    overlay.source = picture;
    group.addLayer(overlay);
  };
}

// A marker with a shape and a name. Leaflet would take a string for HTML, so it gets an element.
export function pin(place, kind, name = "", options = {}) {
  const shape = element("div", { className: "shape" }, options.sign ?? "");
  const label = element("div", { className: "name" }, name);
  const html = element("div", { className: `pin ${kind}` }, shape, label);
  const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
  const marker = L.marker(toMap(place), { icon, keyboard: false, interactive: false, ...options });
  marker.turn = (yaw) => {
    html.classList.toggle("no-yaw", yaw === undefined);
    shape.style.rotate = `${-(yaw ?? 0)}rad`;
  };
  marker.turn(place[2]);
  return Object.assign(marker, { html, label });
}

export function outline({ corners, has_area, keepout }, options) {
  const style = { ...(keepout ? KEEPOUT : ZONE), ...options }, points = corners.map(toMap);
  return has_area ? L.polygon(points, style) : L.polyline(points, { ...style, weight: WALL_WEIGHT });
}

// The middle of the widest run across it, since an L-shaped room does not hold its own centre.
export function middleOf(corners) {
  const ys = corners.map(([, y]) => y), y = (Math.min(...ys) + Math.max(...ys)) / 2;
  const xs = corners.flatMap(([ax, ay], k) => {
    const [bx, by] = corners[(k + 1) % corners.length];
    return ay <= y !== by <= y ? [ax + ((y - ay) * (bx - ax)) / (by - ay)] : [];
  }).sort((a, b) => a - b);
  const runs = xs.flatMap((x, k) => (k % 2 ? [[xs[k - 1], x]] : []));
  const widest = runs.sort((a, b) => b[1] - b[0] - (a[1] - a[0]))[0];
  const [left, right] = widest ?? [corners[0][0], corners.at(-1)[0]];
  return [(left + right) / 2, y];
}

// Hides the name of a zone that is too small for it, as the map is zoomed now.
export function nameOnZone(corners, name, kind = "") {
  const marker = pin(middleOf(corners), `label ${kind}`, name, { zIndexOffset: -1000 });
  const xs = corners.map(([x]) => x), width = Math.max(...xs) - Math.min(...xs);
  const review = () => (marker.label.hidden = !kind && width * 2 ** map.getZoom() < 7.5 * name.length);
  review();
  marker.on("add", () => map.on("zoomend", review) && review());
  return marker.on("remove", () => map.off("zoomend", review));
}
