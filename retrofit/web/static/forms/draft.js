// Hold the study's data as the forms last changed it, and send each change to the server.

import { edit, state } from "../shell/state.js";
import { isTable } from "./schema.js";

const updates = new WeakMap();
let edited = null;
let unanswered = 0;

/** Return the study's data, with the edits that the server has not yet answered. */
export function studyData() {
  return unanswered ? edited : state.study?.data ?? {};
}

/** Tell whether the server has yet to check the latest edit. */
export function isUnchecked() {
  return unanswered > 0;
}

/** Replace the study's data, as one step that can be undone. Only what differs is sent. */
export async function changeStudy(data) {
  const changes = differences(studyData(), data, []);
  if (!changes.length) return redraw();
  edited = data;
  unanswered += 1;
  const answer = edit(...changes);
  redraw();
  try {
    await answer;
  } finally {
    unanswered -= 1;
    redraw();
  }
}

/** Call `update` now, and whenever the forms are redrawn. Return the element. */
export function live(element, update) {
  updates.set(element, update);
  update();
  return element;
}

/** Bring the forms within an element up to date, the outermost first. */
export function redraw(element = document.querySelector("body")) {
  updates.get(element)?.();
  for (const child of [...element.children]) redraw(child);
}

/** Give a container one child for each key. Those that it has stay, and so keep the focus. */
export function keepChildren(container, keys, make) {
  for (const child of [...container.children]) {
    if (!keys.includes(child.key)) child.remove();
  }
  const present = new Set([...container.children].map((child) => child.key));
  for (const key of keys.filter((x) => !present.has(x))) {
    container.append(Object.assign(make(key), { key }));
  }
}

// The changes are as small as they can be, since a value that is replaced loses its comments.
function differences(before, after, path) {
  if (after === undefined) return before === undefined ? [] : [{ path, remove: true }];
  if (isTable(before) && isTable(after)) return tableDifferences(before, after, path);
  if (Array.isArray(before) && Array.isArray(after)) {
    const removed = before.findIndex((item, i) => item !== after[i]);
    const isRemoval = after.length === before.length - 1
      && after.every((item, i) => item === before[i < removed ? i : i + 1]);
    if (isRemoval) return [{ path: [...path, removed], remove: true }];
    if (after.length >= before.length) {
      return after.flatMap((item, i) => differences(before[i], item, [...path, i]));
    }
  }
  return JSON.stringify(before) === JSON.stringify(after) ? [] : [{ path, value: after }];
}

function tableDifferences(before, after, path) {
  const [old, now] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const removed = [...old.keys()].filter((key) => !now.has(key));
  const added = [...now.keys()].filter((key) => !old.has(key));
  const isRenamed = removed.length === 1 && added.length === 1
    && old.get(removed[0]) === now.get(added[0]);
  const keys = [...new Set([...now.keys(), ...old.keys()])]
    .filter((key) => !isRenamed || (old.has(key) && now.has(key)));
  return [
    ...(isRenamed ? [{ path: [...path, removed[0]], rename: added[0] }] : []),
    ...keys.flatMap((key) => differences(old.get(key), now.get(key), [...path, key])),
  ];
}
