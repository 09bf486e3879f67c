// The map while the fleet is watched.

import { onParts, parts } from "./api.js";
import { $, setText } from "./dom.js";
import { nameOnZone, outline, pictureIn, pin, setExtent, toMap } from "./map.js";
import { stateInWords } from "./words.js";

export const fleetLayers = L.layerGroup();
const [zones, docks, owners, plans, hazards, robots] = Array.from({ length: 6 }, () => L.layerGroup().addTo(fleetLayers));
const showFloor = pictureIn(fleetLayers, { pane: "floor" });
const showCoverage = pictureIn(fleetLayers, { pane: "fill", className: "coverage" });
const showRegions = pictureIn(fleetLayers, { pane: "fill", className: "regions" });
let markers = [], shownZones, shownRegions;

onParts(["site"], ({ site }) => {
  showFloor(site.floor);
  setExtent(site.floor.box);
  docks.clearLayers();
  for (const { pose } of site.docks) docks.addLayer(pin(pose, "dock"));
  robots.clearLayers();
  markers = site.robots.map(({ name, colour }) => {
    const marker = pin([0, 0], "robot", name, { zIndexOffset: 1000 });
    marker.html.style.setProperty("--colour", colour);
    return marker;
  });
  shownZones = null;
});

onParts(["site", "poses"], ({ poses }) => {
  if (!poses) robots.clearLayers();
  for (const [number, x, y, yaw] of poses?.robots ?? []) {
    markers[number]?.setLatLng(toMap([x, y])).addTo(robots).turn(yaw);
  }
});

onParts(["site", "status"], ({ status }) => {
  status?.robots.forEach((robot, number) => {
    const marker = markers[number];
    if (!marker) return;
    marker.setZIndexOffset(robot.needs_person ? 5000 : 1000);
    marker.html.classList.toggle("needy", robot.needs_person);
    marker.html.classList.toggle("silent", robot.state === "silent");
    const isNotable = robot.needs_person || robot.state === "paused";
    setText(marker.label, robot.name + (isNotable ? `: ${stateInWords(robot).toLowerCase()}` : ""));
  });
  drawZones();
});

function drawZones() {
  const closed = parts.status?.closed_zones ?? {}, isOn = $("#show-zones").checked;
  const key = JSON.stringify([closed, isOn]);
  if (key === shownZones) return;
  shownZones = key;
  zones.clearLayers();
  for (const zone of parts.site.zones) {
    const isClosed = Object.hasOwn(closed, zone.name), name = zone.name + (isClosed ? ": closed" : "");
    if (!(isOn || isClosed || zone.keepout)) continue;
    if (zone.corners.length === 1) {
      zones.addLayer(pin(zone.corners[0], "point", name));
      continue;
    }
    const shade = isClosed ? { color: "#1d2126", dashArray: null, weight: 2, fillOpacity: 0.3 } : {};
    zones.addLayer(outline(zone, { interactive: false, ...shade }));
    if (!zone.keepout) zones.addLayer(nameOnZone(zone.corners, name, isClosed ? "closed" : ""));
  }
}

function drawFill() {
  const regions = $("[name=fill]:checked").value === "regions" ? parts.regions : null;
  showCoverage($("[name=fill]:checked").value === "coverage" ? parts.coverage : null);
  showRegions(regions);
  $("#map").classList.toggle("by-regions", Boolean(regions));
  if (regions === shownRegions) return;
  shownRegions = regions;
  owners.clearLayers();
  for (const [name, place] of Object.entries(regions?.labels ?? {})) {
    owners.addLayer(pin(place, "label owner", `${name}'s`));
  }
}

function drawPlans() {
  plans.clearLayers();
  for (const plan of $("#show-plans").checked ? parts.plans ?? [] : []) {
    const style = { color: "#1d2126", weight: 2, dashArray: "1 5", interactive: false };
    plans.addLayer(L.polyline(plan.map(toMap), style));
  }
}

onParts(["coverage", "regions"], drawFill);
onParts(["plans"], drawPlans);
onParts(["hazards"], ({ hazards: felt }) => {
  hazards.clearLayers();
  for (const [name, places] of [["bump", felt?.bumps], ["drop", felt?.cliffs]]) {
    for (const { x, y } of places ?? []) hazards.addLayer(pin([x, y], "hazard", name, { sign: "!" }));
  }
});
$(".layers").onchange = () => [drawFill, drawPlans, drawZones].forEach((draw) => draw());
