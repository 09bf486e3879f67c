// States, times and counts as a supervisor would say them.

const STATES = {
  waiting: "Getting ready",
  driving: "Working",
  giving_way: "Giving way",
  blocked: "Held up",
  paused: "Paused",
  homing: "Going home",
  docking: "Docking",
  charging: "Charging",
  parked: "Parked",
  strayed: "Leaving a keep-out",
  lost: "Lost",
  failed: "Switched off",
  undocking: "Leaving its dock",
  stuck: "Stuck",
  standby: "Standing by",
  leaving: "Leaving a closed zone",
  silent: "Not heard",
};
const REASONS = { off_hours: "outside its hours", no_free_dock: "waiting for a dock" };
const UNITS = [["d", 86400], ["h", 3600], ["m", 60]];

export function stateInWords({ state, cause }) {
  return [STATES[state] ?? state, REASONS[cause]].filter(Boolean).join(", ");
}

export function sentence(text) {
  return text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)}\u00a0s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)}\u00a0min`;
  if (seconds < 172800) return `${+(seconds / 3600).toFixed(1)}\u00a0h`;
  return `${Math.round(seconds / 86400)}\u00a0days`;
}

// As a scenario spells it. What a person has just typed stays as it is.
export function period(value) {
  if (typeof value !== "number") return value ?? "";
  const [unit, size] = UNITS.find(([, size]) => value % size === 0) ?? ["s", 1];
  return `${value / size}${unit}`;
}

// Never rounds up to 100%, which would claim that nothing was missed.
export const percent = (share) => `${Math.floor(100 * share + 1e-9)}%`;

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const fileName = (path) => path.split("/").pop();
