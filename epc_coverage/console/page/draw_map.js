// The map while the site is drawn: its shapes, and handles on the one that is chosen.

import { change, choose, chosen, cornersOf, editing, entryOf, hasArea, onChoice, onDraft, rectOf } from "./draft.js";
import { fromMap, headingOf, map, middleOf, nameOnZone, outline, pictureIn, pin, rounded, setExtent, toMap } from "./map.js";

const HEADING_PIXELS = 38, ROOM_FOR_A_CORNER_PIXELS = 50;
const DRAGGED = { draggable: true, interactive: true, zIndexOffset: 2000 };

export const drawLayers = L.layerGroup();
const shapes = L.layerGroup().addTo(drawLayers), places = L.layerGroup().addTo(drawLayers);
const showFloor = pictureIn(drawLayers, { pane: "floor" });

export function showFloorOf({ floor, cut_off = [] }) {
  showFloor(floor);
  setExtent(floor.box);
  places.clearLayers();
  cut_off.forEach(({ x, y }, k) => places.addLayer(pin([x, y], "place", "", { sign: `${k + 1}` })));
}

// `move` shows the drag, and `drop` keeps it.
function handle(place, kind, move, drop, sign) {
  const marker = pin(place, `handle ${kind}`, "", { ...DRAGGED, sign }).addTo(shapes);
  // A click that nothing listens to goes on to the map, which would end the choice.
  marker.on("click", L.DomEvent.stopPropagation).on("drag", () => move(fromMap(marker.getLatLng())));
  return marker.on("dragend", () => drop(fromMap(marker.getLatLng())));
}

function addHandles(zone, shape) {
  const corners = cornersOf(zone), [x, y] = middleOf(corners);
  const keep = (moved) => change((draft) => {
    Object.assign(entryOf(draft), zone.rect ? { rect: rectOf(moved[0], moved[2]) } : { [zone.line ? "line" : "polygon"]: moved });
  });
  const add = (place, kind, reshape, sign) =>
    handle(place, kind, (to) => shape.setLatLngs(reshape(to).map(toMap)), (to) => keep(reshape(to)), sign);
  corners.forEach((corner, k) => {
    const next = corners[k + 1] ?? (zone.polygon && corners[0]);
    if (zone.rect) {
      add(corner, "", (to) => cornersOf({ rect: rectOf(to, corners[(k + 2) % 4]) }));
      return;
    }
    const canGo = corners.length > (zone.line ? 2 : 3);
    add(corner, "", (to) => corners.with(k, to)).on("dblclick contextmenu", () => canGo && keep(corners.toSpliced(k, 1)));
    if (next && map.distance(toMap(corner), toMap(next)) * 2 ** map.getZoom() > ROOM_FOR_A_CORNER_PIXELS) {
      add([(corner[0] + next[0]) / 2, (corner[1] + next[1]) / 2], "between", (to) => corners.toSpliced(k + 1, 0, to));
    }
  });
  if (hasArea(zone)) add([x, y], "whole", (to) => corners.map(([cx, cy]) => [rounded(cx + to[0] - x), rounded(cy + to[1] - y)]), "✥");
}

const isChosen = ({ list, index }) => chosen?.list === list && chosen.index === index;

function addPlace(at, key, kind, name) {
  const pose = entryOf(editing.draft, at)[key], keep = (moved) => change((draft) => (entryOf(draft, at)[key] = moved));
  const marker = pin(pose, kind + (isChosen(at) ? " chosen" : ""), name, { ...DRAGGED, draggable: isChosen(at) }).addTo(shapes);
  marker.on("click", () => choose(at)).on("dragend", () => keep([...fromMap(marker.getLatLng()), ...pose.slice(2)]));
  if (kind === "point" || !isChosen(at)) return;
  const [x, y, yaw = 0] = pose, reach = HEADING_PIXELS / 2 ** map.getZoom();
  const tip = [x + reach * Math.cos(yaw), y + reach * Math.sin(yaw)];
  handle(tip, "turn", (to) => marker.turn(headingOf(pose, to)), (to) => keep([x, y, headingOf(pose, to)]));
}

function addZone(zone, at) {
  if (zone.point) return addPlace(at, "point", "point", zone.name);
  const corners = cornersOf(zone), style = { fillOpacity: 0.1, bubblingMouseEvents: false };
  if (isChosen(at)) Object.assign(style, { weight: 3, dashArray: null, fillOpacity: 0.22 });
  const shape = outline({ corners, has_area: hasArea(zone), keepout: zone.keepout }, style).addTo(shapes);
  shape.on("click", () => choose(at));
  if (isChosen(at)) addHandles(zone, shape);
  else if (hasArea(zone)) shapes.addLayer(nameOnZone(corners, zone.name));
}

// A press on the map ends any typing. To redraw for that would take away what has been pressed.
let isPressed = false, isStale = false;

map.getContainer().addEventListener("mousedown", (event) => (isPressed = !event.button), true);
addEventListener("mouseup", () => setTimeout(() => {
  isPressed = false;
  if (isStale) redraw();
}), true);

function redraw() {
  isStale = isPressed;
  if (isStale) return;
  shapes.clearLayers();
  if (!editing.draft) return;
  const { zones, docks, robots } = editing.draft;
  zones.forEach((zone, index) => addZone(zone, { list: "zones", index }));
  docks.forEach(({ name }, index) => addPlace({ list: "docks", index }, "pose", "dock", name));
  robots.forEach((robot, index) => {
    if (robot.dock) addPlace({ list: "robots", index }, "dock", "dock", `${robot.name}'s dock`);
    if (robot.start) addPlace({ list: "robots", index }, "start", "start", robot.name);
  });
}

onDraft(redraw);
onChoice(redraw);
map.on("zoomend", () => chosen && redraw());
map.on("click", () => chosen && map.hasLayer(drawLayers) && choose(null));
