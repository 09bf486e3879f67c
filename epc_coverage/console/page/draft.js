// The site as it is being drawn, with its undo history.

const LISTS = ["zones", "docks", "robots"];
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export const editing = { file: "", version: "", saved: null, draft: null, past: [], future: [] };
const listeners = [];

export const onDraft = (listener) => listeners.push(listener);
export const isUnsaved = () => !same(editing.draft, editing.saved);
const tell = () => listeners.forEach((listener) => listener(editing.draft));

export function change(edit) {
  const draft = structuredClone(editing.draft);
  edit(draft);
  if (same(draft, editing.draft)) return;
  editing.past.push(editing.draft);
  Object.assign(editing, { draft, future: [] });
  tell();
}

function travel(from, to) {
  if (!from.length) return;
  to.push(editing.draft);
  editing.draft = from.pop();
  tell();
}

export const undo = () => travel(editing.past, editing.future);
export const redo = () => travel(editing.future, editing.past);

// Takes the file as it is now. What has been drawn since `base` is laid over it, key by key.
export function load({ file, version, draft }, base = editing.saved) {
  const mine = editing.draft;
  Object.assign(editing, { file, version, saved: draft, past: [], future: [] });
  editing.draft = base && !same(base, mine) ? rebased(base, mine, draft) : draft;
  if (isUnsaved()) editing.past.push(draft);
  tell();
}

// After a save, undo still goes back past it, and the entries keep their places in the file.
export function noteSaved(found, sent) {
  const { past, draft } = editing, names = new Map(entriesOf(sent).map(([key, entry]) => [key, entry.name]));
  const renamed = (earlier) => {
    const copy = structuredClone(earlier);
    for (const [key, entry] of entriesOf(copy)) entry.was = names.get(key);
    return copy;
  };
  Object.assign(editing, { ...found, saved: found.draft, past: past.map(renamed), future: [] });
  if (draft !== sent) editing.draft = renamed(draft);
  // An entry that undo has brought back is saved at the end of its list.
  if (chosen && chosen.list !== "site") {
    const index = editing.draft[chosen.list].findIndex(({ name }) => name === entryOf(draft)?.name);
    chosen = index < 0 ? null : { ...chosen, index };
  }
  tell();
}

function entriesOf(draft) {
  return ["zones", "docks"].flatMap((list) => draft[list].map((entry) => [list + (entry.was ?? entry.name), entry]));
}

function overlaid(base, mine, theirs, skipped = []) {
  const result = { ...theirs };
  for (const key of new Set([...Object.keys(base), ...Object.keys(mine)])) {
    if (!skipped.includes(key) && !same(base[key], mine[key])) result[key] = mine[key];
  }
  return result;
}

function rebased(base, mine, theirs) {
  const result = overlaid(base, mine, theirs, LISTS);
  for (const list of LISTS) {
    const key = list === "robots" ? "name" : "was";
    const twin = (draft, entry) => draft[list].find((other) => entry[key] && other[key] === entry[key]);
    const kept = theirs[list].flatMap((entry) => {
      if (!twin(base, entry)) return [entry];
      return twin(mine, entry) ? [overlaid(twin(base, entry), twin(mine, entry), entry)] : [];
    });
    const isNew = (entry) => list !== "robots" && !twin(theirs, entry) && !same(twin(base, entry), entry);
    result[list] = [...kept, ...mine[list].filter(isNew)];
  }
  return result;
}

export function freeName(entries, stem) {
  for (let number = 1; ; number++) {
    if (!entries.some(({ name }) => name === `${stem} ${number}`)) return `${stem} ${number}`;
  }
}

export function cornersOf({ rect, polygon, line, point }) {
  if (!rect) return polygon ?? line ?? [point];
  const [left, bottom, right, top] = rect;
  return [[left, bottom], [right, bottom], [right, top], [left, top]];
}

export const hasArea = (zone) => Boolean(zone.rect || zone.polygon);

export function rectOf([ax, ay], [bx, by]) {
  return [Math.min(ax, bx), Math.min(ay, by), Math.max(ax, bx), Math.max(ay, by)];
}

// What is chosen: { list, index }, or { list: "site" }.
export let chosen = null;
const choosers = [];

export const onChoice = (listener) => choosers.push(listener);
export const entryOf = (draft, at = chosen) => at && (at.list === "site" ? draft : draft[at.list][at.index]);

export function choose(choice, { focus = false } = {}) {
  chosen = choice;
  choosers.forEach((listener) => listener({ focus }));
}
