// What shows at the top: alerts, and whatever keeps the page from being the truth.

import { onParts, parts } from "./api.js";
import { $, button, confirmed, element, keyedList, setText, showText } from "./dom.js";
import { showPlace } from "./map.js";
import { give } from "./orders.js";
import { givePose } from "./robots.js";
import { restart } from "./simulation.js";
import { counted, sentence } from "./words.js";

const QUIET_MS = 4000, NARROW_PIXELS = 832;
let isLive = false, lastHeard, heardAt = performance.now();

export function showSession({ live, role }) {
  isLive = live;
  setText($("#mode"), (live ? "Live fleet" : "Simulation") + (role === "viewer" ? ", view only" : ""));
  setText($("#apply"), live ? "Apply to the fleet…" : "Run the saved site");
}

export function showConnection(isUp) {
  document.body.classList.toggle("offline", !isUp);
  const text = "No connection to the console. What you see is out of date, and orders from here may not reach the robots. Trying again…";
  showText($("#offline"), isUp ? "" : text);
  showTitle();
  if (isUp) showQuiet();
}

function showTitle() {
  const mark = $("#offline").hidden ? parts.alerts?.length && `(${counted(parts.alerts.length, "alert")})` : "(offline)";
  document.title = [mark, parts.site?.name, "· Fleet console"].filter(Boolean).join(" ");
}

function showQuiet() {
  const isQuiet = performance.now() - heardAt > QUIET_MS && !parts.fault && parts.simulation?.speed !== 0;
  const text = isLive
    ? "No robot is being heard. Check that the fleet runs, and on this ROS domain."
    : "The simulation is busy planning. The first run after installing takes half a minute.";
  showText($("#quiet"), isQuiet ? text : "");
}

// Runs an action on the fleet's map.
const onWatch = (action) => () => {
  location.hash = "watch";
  setTimeout(action);
};

const showAlerts = keyedList($("#alerts"), (alert) => alert.id, ({ robot, text, x, y, raised_at }) => {
  const since = element("small", {}, ` Since ${raised_at.slice(11, 16)}.`);
  const row = element("li", { className: "banner alarm" }, element("span", {}, text, since));
  if (text.includes("give it its pose")) row.append(button("Set pose", onWatch(() => givePose(robot)), "operator"));
  else if (x !== null) row.append(button("Show", onWatch(() => showPlace([x, y]))));
  return [row];
});

// Many alerts would leave no room for the map, so they fold into one line that names the robots.
onParts(["alerts"], ({ alerts }) => {
  const folded = $("#all-alerts summary"), isMany = alerts.length > (innerWidth < NARROW_PIXELS ? 1 : 2);
  if (isMany === folded.hidden) $("#all-alerts").open = !isMany;
  const robots = [...new Set(alerts.map(({ robot }) => robot))].join(", ");
  showText(folded, isMany ? `${alerts.length} alerts. A person is needed at ${robots}.` : "");
  showAlerts(alerts);
});
onParts(["site"], ({ site }) => setText($("#site-name"), site.name));
onParts(["site", "alerts"], showTitle);
onParts(["poses"], ({ poses }) => {
  ["#weekday", "#date", "#time"].forEach((part, k) => setText($(part), poses?.clock.split(" ")[k] ?? ""));
  if (poses?.heard_at !== lastHeard) [lastHeard, heardAt] = [poses?.heard_at, performance.now()];
});
onParts(["fault"], ({ fault }) => {
  showText($("#fleet-fault"), fault && `${isLive ? "The console cannot watch the fleet" : "The simulation has stopped"}. ${fault}`);
});
onParts(["webhook"], ({ webhook: { waiting, fault } }) => {
  const rest = waiting ? `Still trying to deliver ${counted(waiting, "message")}.` : "That message was dropped.";
  showText($("#webhook"), fault && `The webhook failed: ${fault}. ${rest}`);
});
onParts(["saved"], ({ saved }) => {
  const differs = saved && (saved.fault || saved.changes.length);
  const why = isLive && saved?.fault ? ` ${saved.fault}` : "";
  showText($("#unapplied"), differs && `The ${isLive ? "fleet" : "simulation"} does not run on the saved site yet.${why}`);
  $("#apply").hidden = Boolean(why);
});

export async function useSavedSite() {
  if (!isLive) return restart();
  const { version, changes } = parts.saved;
  const list = element("ul", {}, ...changes.map((change) => element("li", {}, sentence(change))));
  const effect = element("p", {}, "The robots take it at once, and share out the floor anew.");
  if (await confirmed("Apply the saved site to the fleet?", "Apply", list, effect)) {
    await give("site/apply", { version });
  }
}

$("#apply").onclick = useSavedSite;
