// The controls of a simulated fleet.

import { call, onParts } from "./api.js";
import { $, confirmed, element, setText, toast } from "./dom.js";

const FASTEST = 1000;

export async function simulate(method, path, body) {
  try {
    await call(method, `simulation${path}`, body);
  } catch (error) {
    toast(error.message, true);
  }
}

export const restart = () => simulate("POST", "/restart");

let shownSpeed;

onParts(["simulation"], ({ simulation: { speed, achieved } }) => {
  const choice = $("#speed");
  if (speed !== shownSpeed) {
    shownSpeed = speed;
    if (![...choice.options].some(({ value }) => +value === speed)) choice.add(new Option(`${speed}×`, speed));
    choice.value = speed;
  }
  const isLimited = speed === FASTEST || (speed > 1 && achieved < 0.7 * speed);
  setText($("#achieved"), isLimited ? `${achieved}× now` : "");
});

$("#speed").onchange = ({ target }) => simulate("PUT", "", { speed: +target.value });
$("#restart").onclick = async () => {
  const text = element("p", {}, "The simulation begins again at its time 0, on the site as it is saved.");
  if (await confirmed("Start the simulation over?", "Start over", text)) await restart();
};
