// Signs in, and switches between the views.

import { follow, keepToken } from "./api.js";
import { showConnection, showSession } from "./banners.js";
import { $, setText } from "./dom.js";
import { openEditor } from "./draw.js";
import { drawLayers } from "./draw_map.js";
import { fleetLayers } from "./fleet_map.js";
import { map } from "./map.js";
import { cancelPicking } from "./picking.js";
import { showReports } from "./reports.js";
import "./zones.js";

const VIEWS = {
  watch: { layers: fleetLayers },
  draw: { layers: drawLayers, open: openEditor },
  reports: { open: (session) => showReports(session.viewer_token) },
};
let session = null;

function showView() {
  const asked = location.hash.slice(1), isBarred = asked === "draw" && session.role !== "operator";
  const name = Object.hasOwn(VIEWS, asked) && !isBarred ? asked : "watch";
  cancelPicking();
  document.body.dataset.view = name;
  $("#stage").hidden = !VIEWS[name].layers;
  for (const [each, { layers }] of Object.entries(VIEWS)) {
    $(`#${each}-panel`).hidden = each !== name;
    $(`nav a[href="#${each}"]`).ariaCurrent = each === name ? "page" : null;
    if (layers) map[each === name ? "addLayer" : "removeLayer"](layers);
  }
  $("main").scrollTo(0, 0);
  VIEWS[name].open?.(session);
}

function showSignIn(why) {
  for (const part of ["header", "#banners", "main"]) $(part).hidden = Boolean(why);
  $("#sign-in").hidden = !why;
  setText($("#sign-in-why"), why);
}

function onSession(found) {
  const isNew = JSON.stringify(found) !== JSON.stringify(session);
  session = found;
  document.body.classList.toggle("viewer", session.role !== "operator");
  $("#speed").disabled = session.role !== "operator";
  $("#simulation").hidden = session.live;
  showSession(session);
  if (isNew) showView();
}

async function run() {
  if (!keepToken()) return showSignIn("Open the address that epc serve has printed, or paste its token here.");
  showSignIn("");
  await follow({ onSession, onHeard: () => showConnection(true), onLost: () => showConnection(false) });
  showSignIn("The console does not know this token. If it has been restarted, it has printed a new one.");
}

addEventListener("hashchange", () => session && showView());
$("#sign-in").onsubmit = (event) => {
  event.preventDefault();
  keepToken($("#token").value.trim().split("token=").pop());
  run();
};
run();
