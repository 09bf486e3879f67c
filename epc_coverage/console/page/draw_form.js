// The form of whatever is chosen. The server judges the values, as it would in a file.

import { $, button, element } from "./dom.js";
import { change, choose, chosen, editing, entryOf, hasArea, onChoice, onDraft } from "./draft.js";
import { DOCK_PROMPT, merge, split } from "./draw_tools.js";
import { pickPose } from "./picking.js";
import { period } from "./words.js";

const form = $("#form");
// Each brings one control up to date with the entry.
let refreshers = [];

const TEXT = { show: (value) => value ?? "", read: (text) => text };
const NUMBER = { ...TEXT, read: (text) => (Number.isFinite(+text) ? +text : text) };
const PERIOD = { show: period, read: readPeriod };
const listOf = (separator) => ({
  show: (items) => items?.join(`${separator} `) ?? "",
  read: (text) => text.split(separator).map((item) => item.trim()).filter(Boolean),
});

// People type "2 hours" and "30 min". A bare number might be minutes or seconds.
function readPeriod(text) {
  if (/^[\d.]+$/.test(text)) throw new Error(`Add a unit, like ${text}m or ${text}h.`);
  return text.replace(/^([\d.]+) *(?:(s)(?:ec(?:ond)?s?)?|(m)(?:in(?:ute)?s?)?|(h)(?:ours?|rs?)?|(d)(?:ays?)?)$/i, "$1$2$3$4$5").toLowerCase();
}

// `size` numbers to a group, for a list of groups; or one group of `fewest` to `size`.
const numbers = (size, fewest, isList) => ({
  show: (value) => (isList ? value.map((corner) => corner.join(", ")).join("; ") : value?.join(", ") ?? ""),
  read(text) {
    const groups = text.split(";").filter((group) => group.trim()).map((group) => group.trim().split(/\s*,\s*|\s+/).map(Number));
    const fits = isList ? groups.length >= fewest && groups.every((group) => group.length === size) : groups.length === 1 && groups[0].length >= fewest && groups[0].length <= size;
    if (!fits || !groups.flat().every(Number.isFinite)) throw new Error("Write these numbers with decimal points, and commas between them.");
    return isList ? groups : groups[0];
  },
});
const POSE = numbers(3, 2), POSE_HINT = "x and y in metres, and the heading in radians";
const SHAPES = {
  rect: ["Left, bottom, right, top", numbers(4, 4)],
  polygon: ["Corners: x, y; x, y; …", numbers(2, 3, true)],
  line: ["Points: x, y; x, y; …", numbers(2, 2, true)],
  point: ["x, y", numbers(2, 2)],
};

function set(key, value, at = chosen) {
  change((draft) => (value === undefined ? delete entryOf(draft, at)[key] : (entryOf(draft, at)[key] = value)));
}

function field(label, key, { show, read }, { hint = "", placeholder = "", required = false, className = "" } = {}) {
  const input = element("input", { placeholder, required, name: key, autocomplete: "off" }), at = chosen;
  input.oninput = () => input.setCustomValidity("");
  input.onchange = () => {
    const text = input.value.trim();
    try {
      if (text || !required) set(key, text ? read(text) : undefined, at);
    } catch (error) {
      input.setCustomValidity(error.message);
    }
    input.reportValidity();
  };
  let shown;
  refreshers.push((entry) => {
    if (shown === show(entry[key])) return;
    input.value = input.defaultValue = shown = show(entry[key]);
    input.setCustomValidity("");
  });
  return element("label", { className }, label, input, element("small", {}, hint));
}

function tick(label, key, whenTicked) {
  const input = element("input", { type: "checkbox", onchange: () => set(key, input.checked ? whenTicked : undefined) });
  refreshers.push((entry) => (input.checked = entry[key] === whenTicked));
  return element("label", { className: "tick" }, input, label);
}

const nameField = () => field("Name", "name", TEXT, { required: true });
const deadlineField = () => field("Deadline", "every", PERIOD, { placeholder: "None", hint: "Like 30m or 2h", className: "half" });
const hoursField = (label) => field(label, "hours", listOf(";"), { placeholder: "Always", hint: "Like Mon-Fri 22:00-05:00", className: "half" });
const row = (...buttons) => element("div", { className: "row" }, ...buttons);

function remove() {
  const { list, index } = chosen;
  choose(null);
  change((draft) => draft[list].splice(index, 1));
  $("#undo").focus({ preventScroll: true });
}

function placing(label, key, prompt) {
  const at = chosen;
  return button(label, async () => {
    const pose = await pickPose(prompt);
    if (pose) set(key, pose, at);
  });
}

function zoneForm(zone) {
  const shape = Object.keys(SHAPES).find((key) => key in zone), [label, format] = SHAPES[shape];
  const service = zone.keepout ? [] : [deadlineField(), hoursField("Open hours")];
  const more = zone.keepout ? [] : [
    field("Importance", "importance", NUMBER, { hint: "From 0, only driven over, to 1" }),
    field("Half-life", "half_life", PERIOD, { hint: "The time in which coverage fades by half" }),
    field("Speed limit", "speed", NUMBER, { hint: "In m/s" }),
    field("Only these robots", "robots", listOf(","), { placeholder: "All" }),
    tick("Cross it with the tool off", "tool", false),
  ];
  return [
    nameField(),
    ...service,
    tick("Keep the robots out", "keepout", true),
    element("details", {}, element("summary", {}, "More"), ...more, field(label, shape, format, { required: true })),
    row(...(hasArea(zone) ? [button("Merge…", merge), button("Split…", split)] : []), button("Delete", remove, "end")),
  ];
}

function dockForm() {
  const user = element("select", {}, new Option("All robots without a dock of their own", ""));
  editing.draft.robots.forEach(({ name }, number) => user.add(new Option(`Only ${name}`, number)));
  const give = button("Make it theirs", () => {
    const { index } = chosen, number = +user.value;
    choose(null);
    change((draft) => (draft.robots[number].dock = draft.docks.splice(index, 1)[0].pose));
    choose({ list: "robots", index: number }, { focus: true });
  });
  give.hidden = true;
  user.onchange = () => (give.hidden = !user.value);
  const pose = field("Pose", "pose", POSE, { hint: POSE_HINT, required: true });
  return [nameField(), element("label", {}, "Used by", user), pose, row(give, button("Delete", remove, "end"))];
}

function robotForm({ name }) {
  const start = placing("Place its start…", "start", `Mark where ${name} starts, and then the way that it faces.`);
  return [
    field("Start", "start", POSE, { placeholder: "None", hint: `${POSE_HINT}. A real robot must stand there when it is switched on.` }),
    field("Its own dock", "dock", POSE, { placeholder: "None" }),
    row(start, placing("Place its dock…", "dock", DOCK_PROMPT)),
  ];
}

function siteForm() {
  const timezone = field("Time zone", "timezone", TEXT, { placeholder: "The computer's", hint: "Like Europe/Madrid" });
  return [field("Name", "name", TEXT), deadlineField(), hoursField("Working hours"), timezone];
}

const FORMS = { zones: zoneForm, docks: dockForm, robots: robotForm, site: siteForm };
const TITLES = { docks: () => "Dock", robots: ({ name }) => `Robot ${name}`, site: () => "The whole site", zones: kindOf };

export function kindOf(zone) {
  if (zone.keepout) return zone.line ? "Virtual wall" : "Keep-out";
  return zone.point ? "Point" : "Zone";
}

// Not every press takes the focus, and what has just been typed would then be lost.
const endTyping = () => form.contains(document.activeElement) && document.activeElement.blur();

// What is typed wrongly is not in the draft, so a save would leave it out without a word.
export function isFormSound() {
  endTyping();
  return form.hidden || form.reportValidity();
}

let layout;

function show({ focus = false } = {}) {
  const entry = entryOf(editing.draft);
  const wanted = entry && JSON.stringify([chosen, entry.keepout, Object.keys(SHAPES).map((key) => key in entry)]);
  form.hidden = !entry;
  if (entry && wanted !== layout) {
    const wasTicked = form.contains(document.activeElement) && document.activeElement.type === "checkbox";
    refreshers = [];
    form.replaceChildren(element("h2", {}, TITLES[chosen.list](entry)), ...FORMS[chosen.list](entry));
    if (wasTicked) form.querySelector("[type=checkbox]")?.focus();
  }
  layout = wanted;
  if (entry) refreshers.forEach((refresh) => refresh(entry));
  if (entry && focus) {
    form.querySelector("input").focus();
    form.querySelector("input").select();
  }
}

// The browser cannot point at a field that is folded away.
form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
form.onsubmit = (event) => event.preventDefault();
onDraft(() => show());
onChoice((how) => {
  endTyping();
  show(how);
});
