// A row for each zone: when it was last served, and when it is due.

import { onParts, parts } from "./api.js";
import { $, button, element, keyedList, setText, showText, toggle } from "./dom.js";
import { middleOf, showPlace } from "./map.js";
import { give } from "./orders.js";
import { pick } from "./picking.js";
import { counted, duration, percent, sentence } from "./words.js";

const NOT_DRAWN = { "(the whole floor)": "The whole floor", "(in no zone)": "The rest of the floor" };

function served({ visited, served_ago_s }) {
  if (visited === null) return "–";
  return served_ago_s === null ? `Not yet (${percent(visited)})` : `${duration(served_ago_s)} ago`;
}

function due({ due_in_s, overdue, out_of_reach, closed_by }) {
  if (out_of_reach) return "✗ Out of reach";
  if (due_in_s === null) return "No deadline";
  if (due_in_s < 0) return `✗\u00a0${duration(-due_in_s)}\u00a0late (${percent(overdue)})`;
  return closed_by ? `${duration(due_in_s)} after opening` : `In\u00a0${duration(due_in_s)}`;
}

function note({ every_s, closed_by, hours, out_of_reach }) {
  return [
    closed_by && `Closed by ${closed_by}.`,
    every_s && `Every ${duration(every_s)}.`,
    hours && `Open ${hours.join("; ")}.`,
    out_of_reach && sentence(out_of_reach),
  ].filter(Boolean).join(" ");
}

function row({ name, takes_orders }) {
  let zone;
  const order = (kind) => give(`zones/${encodeURIComponent(name)}/${kind}`);
  const show = () => showPlace(middleOf(parts.site.zones.find((each) => each.name === name).corners));
  const notes = element("small"), last = element("td"), next = element("td");
  const shut = toggle(() => order(zone.closed_by === "an order" ? "open" : "close"));
  const actions = takes_orders ? [shut, button("Clean", () => order("clean"))] : [];
  const title = element("th", { scope: "row" }, takes_orders ? button(name, show, "link") : NOT_DRAWN[name], notes);
  return [element("tr", {}, title, last, next, element("td", { className: "operator" }, ...actions)), (latest) => {
    zone = latest;
    setText(notes, note(zone));
    setText(last, served(zone));
    setText(next, due(zone));
    next.className = zone.out_of_reach || zone.due_in_s < 0 ? "bad" : "";
    setText(shut, zone.closed_by === "an order" ? "Open" : "Close");
    for (const each of actions) each.ariaLabel = `${each.textContent} ${name}`;
  }];
}

const showZones = keyedList($("#zones"), (zone) => zone.name, row);

onParts(["zones"], ({ zones }) => {
  showZones(zones ?? []);
  const failing = (zones ?? []).filter((zone) => zone.out_of_reach || zone.due_in_s < 0);
  showText($("#zones-summary"), failing.length ? `✗ ${counted(failing.length, "zone")} late or out of reach` : "");
  $("#no-zones").hidden = !zones || zones.some((zone) => zone.takes_orders);
});

$("#zones-summary").onclick = () => {
  $("#zones-heading").focus();
  $("#zones-heading").scrollIntoView();
};
$("#spill").onclick = async () => {
  const points = await pick("point", "Mark the spill. A robot will come and cover it.");
  if (points) await give("spills", { x: points[0][0], y: points[0][1] });
};
