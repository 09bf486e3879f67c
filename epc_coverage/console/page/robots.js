// A card for each robot, and the fleet's recent incidents.

import { onParts, parts } from "./api.js";
import { $, button, confirmed, element, keyedList, setText, toggle } from "./dom.js";
import { showPlace } from "./map.js";
import { command, give } from "./orders.js";
import { pickPose } from "./picking.js";
import { simulate } from "./simulation.js";
import { counted, duration, fileName, percent, sentence, stateInWords } from "./words.js";

const MANY = 6;
const AT_WORK = ["driving", "giving_way", "blocked"];

const withFile = (text) => text.replace(/ SCENARIO$/, () => ` ${fileName(parts.site.file)}`);

function troubleInWords(robot) {
  if (robot.state === "silent") {
    const heard = robot.pose ? `Last heard ${duration(robot.silent_s)} ago.` : "Not heard yet.";
    return `${heard} It may be off, out of WiFi range, or unsure where it is.`;
  }
  return robot.troubles.map(({ text, cure }) => `${sentence(text)} ${withFile(cure)}`).join(" ");
}

export async function givePose(name) {
  const pose = await pickPose(`Mark where ${name} stands, and then a point that it faces.`);
  const warning = element("p", {}, "Unless it is paused, it drives on from there at once.");
  if (pose && (await confirmed(`Is ${name} at [${pose[0]}, ${pose[1]}]?`, "Set pose", warning))) {
    await give(`robots/${name}/pose`, { x: pose[0], y: pose[1], yaw: pose[2] });
  }
}

function card({ name }) {
  let robot;
  const dot = element("span", { className: "dot" }), state = element("span", { className: "state" });
  const title = button(name, () => robot.pose && showPlace(robot.pose), "link");
  const meter = element("meter", { low: 0.2, optimum: 1, ariaHidden: "true" }), share = element("span");
  const charge = element("span", { className: "charge end", title: "Battery" }, element("span", { className: "unseen" }, "Battery"), meter, " ", share);
  const trouble = element("p"), isWedged = () => parts.simulation?.wedged.includes(name);
  const pause = toggle(() => command(name, robot.state === "paused" ? "resume" : "pause"));
  const resume = button("Resume", () => command(name, "resume"));
  const recall = button("Recall", () => command(name, "recall"));
  const locate = button("Set pose", () => givePose(name));
  const wedge = button("", () => simulate("POST", `/robots/${name}/${isWedged() ? "free" : "wedge"}`), "end");
  wedge.title = "A simulated fault, to try out the alerts";
  const heading = element("div", { className: "row" }, dot, element("h3", {}, title), state, charge);
  const actions = element("div", { className: "row actions operator" }, pause, resume, recall, locate, wedge);
  const item = element("li", { ariaLabel: name }, heading, trouble, actions);
  return [item, (latest) => {
    robot = latest;
    const isPaused = robot.state === "paused", isMany = parts.status.robots.length > MANY;
    dot.style.setProperty("--colour", parts.site.robots.find((each) => each.name === name)?.colour);
    item.className = robot.needs_person ? "needy" : "";
    setText(state, stateInWords(robot) + (robot.needs_person ? ", needs a person" : ""));
    state.classList.toggle("bad", robot.needs_person);
    charge.hidden = robot.charge === null;
    meter.value = robot.charge ?? 0;
    setText(share, percent(robot.charge));
    setText(trouble, troubleInWords(robot));
    setText(pause, isPaused ? "Resume" : "Pause");
    setText(wedge, isWedged() ? "Free" : "Wedge");
    resume.hidden = isPaused || robot.on_duty !== false;
    locate.hidden = !["lost", "silent", "stuck", "paused"].includes(robot.state);
    wedge.hidden = !parts.simulation || (isMany && !(isPaused || isWedged()));
    for (const each of actions.children) each.ariaLabel = `${each.textContent} ${name}`;
  }];
}

function summary(robots) {
  const count = (test) => robots.filter(test).length;
  const needy = count((robot) => robot.needs_person), paused = count(({ state }) => state === "paused");
  return [
    `${count(({ state }) => AT_WORK.includes(state))} of ${counted(robots.length, "robot")} working`,
    paused && `${paused} paused`,
    needy && `${needy} in need of a person`,
  ].filter(Boolean).join(", ") + ".";
}

const showRobots = keyedList($("#robots"), (robot) => robot.name, card);
const showIncidents = keyedList($("#incidents"), ([, position]) => position, () => {
  const when = element("b"), what = element("span");
  return [element("li", {}, when, what), ([{ age_s, lasted_s, text }]) => {
    setText(when, `${duration(age_s)} ago, ${lasted_s === null ? "not over" : `for ${duration(lasted_s)}`}: `);
    setText(what, withFile(text));
  }];
});

onParts(["status", "simulation"], ({ status }) => {
  const robots = status?.robots ?? [];
  $("#robots").classList.toggle("many", robots.length > MANY);
  showRobots(robots);
  setText($("#fleet-summary"), status ? summary(robots) : "Waiting for the fleet…");
  showIncidents([...(status?.incidents ?? [])].reverse().map((incident, position) => [incident, position]));
});
