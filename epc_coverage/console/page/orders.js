// Gives orders, and shows which robots have confirmed them.

import { call, onParts } from "./api.js";
import { $, element, keyedList, setText, toast } from "./dom.js";
import { sentence } from "./words.js";

const nameOf = (order) => order[0].toUpperCase() + order.slice(1);

function outcome({ answers, error }) {
  if (!answers) return error ? `✗ Not confirmed. ${error}` : "Waiting for the robots…";
  const obeyed = answers.filter((answer) => answer.confirmed);
  const failed = answers.filter((answer) => !answer.confirmed);
  // Such as that its hours keep a zone closed all the same.
  const remarks = new Set(obeyed.map(({ text }) => text).filter((text) => /[;,(]|Warning/.test(text)));
  return [
    obeyed.length && `✓ Confirmed by ${obeyed.map(({ robot }) => robot).join(", ")}.`,
    ...[...remarks].map(sentence),
    ...[...new Set(failed.map(whyNot))].map((why) => {
      const robots = failed.filter((answer) => whyNot(answer) === why).map(({ robot }) => robot);
      return `✗ Not by ${robots.join(", ")}: ${why}${why.endsWith(".") ? "" : "."}`;
    }),
  ].filter(Boolean).join(" ");
}

const whyNot = ({ text }) => (text.startsWith("no answer") ? "no answer" : text);

export async function give(path, body) {
  toast("Sending the order…");
  try {
    const order = await call("POST", path, body);
    toast(`${nameOf(order.order)}: ${outcome(order)}`, !order.confirmed);
  } catch (error) {
    toast(`The order has not been confirmed. ${error.message}`, true);
  }
}

export const command = (robot, name) => give(`robots/${robot}/${name}`);

const showOrders = keyedList($("#orders"), (order) => `${order.number} ${order.order}`, ({ order }) => {
  const text = element("span");
  return [element("li", {}, element("b", {}, `${nameOf(order)}: `), text), (latest) => {
    setText(text, outcome(latest));
    text.className = latest.error || latest.confirmed === false ? "bad" : "";
  }];
});

onParts(["orders"], ({ orders }) => showOrders(orders));
// A dialog hides the rest of the page from the pointer and the keyboard.
$("#pause-all").onclick = $("#question-pause").onclick = () => command("all", "pause");
$("#resume-all").onclick = () => command("all", "resume");
$("#recall-all").onclick = () => command("all", "recall");
