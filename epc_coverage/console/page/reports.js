// The days of the recording, each with its verdict and a link to its report.

import { call } from "./api.js";
import { $, element, setText } from "./dom.js";
import { counted } from "./words.js";

function verdict({ passed, failed }) {
  if (failed.length) return element("p", { className: "bad" }, `✗ Failed: ${failed.join(", ")}`);
  return element("p", {}, passed.length ? `✓ ${counted(passed.length, "zone")} passed` : "Too soon to tell");
}

// The link holds the token that can only look, so that it can be passed on.
export async function showReports(viewerToken) {
  setText($("#reports-note"), "Looking…");
  try {
    const days = await call("GET", "reports");
    setText($("#reports-note"), days.length ? "" : "Nothing has been recorded yet.");
    $("#days").replaceChildren(...days.map((day) => {
      const name = new Date(`${day.date}T12:00`).toLocaleDateString("en-GB", { dateStyle: "full" });
      const href = `api/v1/reports/${encodeURIComponent(day.date)}?token=${viewerToken}`;
      return element("li", {}, element("h3", {}, element("a", { href, target: "_blank" }, name)), verdict(day));
    }));
  } catch (error) {
    setText($("#reports-note"), error.message);
  }
}
