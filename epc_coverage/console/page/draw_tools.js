// What can be added to a site, and what can be done to its rooms.

import { call } from "./api.js";
import { $, toast } from "./dom.js";
import { change, choose, chosen, cornersOf, editing, entryOf, freeName, hasArea, rectOf } from "./draft.js";
import { middleOf } from "./map.js";
import { pick, pickPose } from "./picking.js";
import { counted } from "./words.js";

// The shape to pick, what to say, the stem of its name, and its keys.
const ZONES = {
  rect: ["rect", "Drag across the zone, or mark two opposite corners.", "Zone", (points) => ({ rect: rectOf(...points) })],
  polygon: ["polygon", "Mark the zone's corners, and the first or the last again to finish.", "Zone", (polygon) => ({ polygon })],
  wall: ["line", "Drag along the wall, or mark its points and finish.", "Wall", (line) => ({ line, keepout: true })],
  point: ["point", "Mark a place that the robots must visit.", "Point", ([point]) => ({ point })],
};
export const DOCK_PROMPT = "Mark where a robot stands while it charges, and then the way that it faces.";

function add(list, stem, keys) {
  change((draft) => draft[list].push({ name: freeName(draft[list], stem), ...keys }));
  choose({ list, index: editing.draft[list].length - 1 }, { focus: true });
}

async function draw(kind) {
  if (kind === "dock") {
    const pose = await pickPose(DOCK_PROMPT);
    if (pose) add("docks", "Dock", { pose });
    return;
  }
  const [shape, prompt, stem, keysOf] = ZONES[kind], points = await pick(shape, prompt);
  if (points) add("zones", stem, keysOf(points));
}

// The server's answer, or null once its fault has been shown.
async function worked(path, body) {
  try {
    return await call("POST", `site/${path}`, body);
  } catch (error) {
    toast(error.message, true);
    return null;
  }
}

function holds(corners, [x, y]) {
  return corners.filter(([ax, ay], k) => {
    const [bx, by] = corners[(k + 1) % corners.length];
    return ay <= y !== by <= y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  }).length % 2 === 1;
}

const zoneAt = (point, but) =>
  editing.draft.zones.findLastIndex((zone, k) => k !== but && hasArea(zone) && holds(cornersOf(zone), point));

async function findRooms() {
  toast("Looking for rooms…");
  const found = await worked("rooms");
  if (!found) return;
  // A room is drawn already if it and a zone hold each other's middle.
  const drawn = editing.draft.zones.filter(hasArea).map(cornersOf);
  const rooms = found.rooms.filter((room) => !drawn.some((zone) => holds(zone, middleOf(room)) && holds(room, middleOf(zone))));
  change(({ zones }) => rooms.forEach((polygon) => zones.push({ name: freeName(zones, "Room"), polygon })));
  toast(rooms.length ? `Added ${counted(rooms.length, "room")}. Choose one to name, merge or split it.` : "No other room was found.");
}

function reshape(zone, polygon) {
  delete zone.rect;
  zone.polygon = polygon;
}

// Resolves to the server's answer, unless the draft has changed meanwhile.
async function reshaped(path, before, body) {
  const answer = editing.draft === before && (await worked(path, body));
  return editing.draft === before && answer;
}

export async function merge() {
  const { index } = chosen, before = editing.draft, zone = entryOf(before);
  const points = await pick("point", `Mark the zone to merge into ${zone.name}.`);
  if (!points) return;
  const other = zoneAt(points[0], index);
  if (other < 0) return toast("There is no other zone at that place.", true);
  const answer = await reshaped("merge", before, { polygon: cornersOf(zone), other: cornersOf(before.zones[other]) });
  if (!answer) return;
  change(({ zones }) => {
    reshape(zones[index], answer.polygon);
    zones.splice(other, 1);
  });
  choose({ list: "zones", index: index - (other < index) });
}

export async function split() {
  const { index } = chosen, before = editing.draft, zone = entryOf(before);
  const line = await pick("stroke", `Draw a line across ${zone.name}.`);
  const answer = line && (await reshaped("split", before, { polygon: cornersOf(zone), line }));
  if (!answer) return;
  change(({ zones }) => {
    const [largest, ...others] = answer.polygons, { was, rect, ...keys } = zone;
    reshape(zones[index], largest);
    for (const polygon of others) zones.push({ ...keys, name: freeName(zones, zone.name.replace(/ \d+$/, "")), polygon });
  });
}

for (const tool of document.querySelectorAll("[data-add]")) tool.onclick = () => editing.draft && draw(tool.dataset.add);
$("#find-rooms").onclick = () => editing.draft && findRooms();
