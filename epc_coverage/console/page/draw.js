// The panel for drawing: saving, undo, what is out of reach, and the list of what there is.

import { call, onParts, parts } from "./api.js";
import { useSavedSite } from "./banners.js";
import { $, button, element, keyedList, setText, showText, toast } from "./dom.js";
import { choose, chosen, editing, isUnsaved, load, noteSaved, onChoice, onDraft, redo, undo } from "./draft.js";
import { isFormSound, kindOf } from "./draw_form.js";
import { showFloorOf } from "./draw_map.js";
import { showPlace } from "./map.js";
import { fileName, period, sentence } from "./words.js";

const CONFLICT = 409, NO_FILE = "none";
let isLive = false, outOfReach = {}, isChecking = false, isSaving = false;

export async function openEditor(session) {
  isLive = session.live;
  setText($("#save-and-use"), isLive ? "Save and apply…" : "Save and run");
  if (!editing.draft && parts.site) showFloorOf(parts.site);
  if (!isUnsaved()) await reload();
}

async function reload() {
  try {
    const found = await call("GET", "site");
    if (found.version === editing.version) return check();
    choose(null);
    load(found);
  } catch (error) {
    showFault(error, "Try again");
  }
}

function showFault(error, cure = error?.status === CONFLICT && "Load it, and keep my changes") {
  // The file is named just above, a zone is known by its name, and a form needs no quotes.
  const text = error?.message.replace(`${editing.file}: `, "").replace(editing.file, fileName(editing.file))
    .replace(/^(zones|docks|robots)\[(\d+)\]\.?/, (place, list, index) => `${editing.draft[list][index]?.name ?? place}, `)
    .replace(/\["(.*)", "(.*)"\], with the quotes/, "$1; $2");
  showText($("#draft-fault"), text);
  showText($("#reload-file"), cure || "");
}

// One at a time, and then again if more has been drawn meanwhile.
async function check() {
  if (isChecking) return;
  isChecking = true;
  $("#reach").ariaBusy = "true";
  setText($("#reach"), "Checking…");
  for (let draft; draft !== editing.draft; ) {
    draft = editing.draft;
    try {
      const found = await call("POST", "site/preview", { version: editing.version, draft });
      if (draft === editing.draft) showPreview(found);
    } catch (error) {
      if (draft !== editing.draft) continue;
      showFault(error);
      setText($("#reach"), "Not known until the fault above is mended.");
    }
  }
  isChecking = false;
  $("#reach").ariaBusy = "false";
}

function showPreview(found) {
  const { coverable_m2, unreachable_m2, cut_off, warnings } = found;
  showFault(null);
  showFloorOf(found);
  outOfReach = found.zones_out_of_reach;
  const rest = cut_off.length ? "These places are cut off:" : "No room is cut off.";
  setText($("#reach"), `The robots can cover ${coverable_m2.toFixed(1)}\u00a0m². They cannot reach ${unreachable_m2.toFixed(1)}\u00a0m², which is hatched grey. ${rest}`);
  $("#cut-off").replaceChildren(...cut_off.map(({ x, y, area_m2, reason }, k) =>
    element("li", {}, button(`${k + 1}: ${area_m2.toFixed(1)}\u00a0m².`, () => showPlace([x, y]), "link"), ` ${sentence(reason)}`)));
  $("#warnings").replaceChildren(...warnings.map((warning) => element("li", {}, warning)));
  showItems();
}

async function save() {
  if (isSaving || !editing.draft) return false;
  if (!isFormSound()) {
    toast("Nothing was saved. Mend the marked field first.", true);
    return false;
  }
  const { version, draft } = editing;
  isSaving = true;
  try {
    if (isUnsaved() || version === NO_FILE) noteSaved(await call("PUT", "site", { version, draft }), draft);
    toast(`Saved in ${editing.file}.`);
    return true;
  } catch (error) {
    showFault(error);
    toast("Nothing was saved.", true);
    return false;
  } finally {
    isSaving = false;
  }
}

// The fleet's worker compares the file with what the robots run on, and that takes a moment.
let appliesVersion = null;

function applyWhenCompared() {
  if (!appliesVersion || parts.saved?.version !== appliesVersion) return;
  appliesVersion = null;
  if (parts.saved.fault) toast(`The running fleet cannot take it. ${parts.saved.fault}`, true);
  else if (parts.saved.changes.length) useSavedSite();
  else toast("The fleet runs on this site already.");
}

async function saveAndUse() {
  if (!(await save())) return;
  location.hash = "watch";
  if (!isLive) return useSavedSite();
  appliesVersion = editing.version;
  applyWhenCompared();
}

function itemsOf({ name, zones, docks, robots }) {
  const about = (zone) => [
    kindOf(zone),
    zone.every && `every ${period(zone.every)}`,
    zone.hours && "with hours",
    Object.hasOwn(outOfReach, zone.name) && "✗ out of reach",
  ].filter(Boolean).join(", ");
  return [
    [{ list: "site" }, name ?? "The whole site", "Name, deadline and hours"],
    ...robots.map((robot, index) => [{ list: "robots", index }, robot.name, `Robot, ${robot.start ? "with a" : "no"} start`]),
    ...docks.map((dock, index) => [{ list: "docks", index }, dock.name, "Shared dock"]),
    ...zones.map((zone, index) => [{ list: "zones", index }, zone.name, about(zone)]),
  ];
}

const listItems = keyedList($("#items"), ([at]) => JSON.stringify(at), ([at]) => {
  const name = element("span"), about = element("small"), item = button("", () => choose(at, { focus: true }));
  item.append(name, about);
  return [element("li", {}, item), ([, title, text]) => {
    setText(name, title);
    setText(about, text);
    about.className = text.includes("✗") ? "bad" : "";
    item.ariaCurrent = String(chosen?.list === at.list && chosen.index === at.index);
  }];
});
const showItems = () => editing.draft && listItems(itemsOf(editing.draft));

onDraft(() => {
  const name = fileName(editing.file), state = editing.version === NO_FILE ? `Not saved yet. It will be ${name}.` : `Saved in ${name}.`;
  setText($("#file"), isUnsaved() && editing.version !== NO_FILE ? `● Changes to ${name} are not saved.` : state);
  $("#undo").ariaDisabled = String(!editing.past.length);
  $("#redo").ariaDisabled = String(!editing.future.length);
  showItems();
  check();
});
onChoice(showItems);
onParts(["saved"], applyWhenCompared);

$("#undo").onclick = undo;
$("#redo").onclick = redo;
$("#save").onclick = save;
$("#save-and-use").onclick = saveAndUse;
$("#reload-file").onclick = reload;
addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase(), { target } = event;
  // A field has its own undo, but one that is untouched has only been given the focus.
  const isTyping = target.matches("input:not([type=checkbox])") && target.value !== target.defaultValue;
  if ($("#draw-panel").hidden || !(event.ctrlKey || event.metaKey) || isTyping) return;
  if (key === "z" || key === "y") {
    event.preventDefault();
    (key === "y" || event.shiftKey ? redo : undo)();
  }
});
