// Hold the server's state, send changes to it in order, and tell the page when it changes.

import { Refusal, get, post } from "./server.js";
import { loadWords } from "./words.js";

const POLL_WHILE_WORKING_MS = 400;
const POLL_MS = 2000;

/** The latest state from the server, with `lost` set while the server does not answer. */
export let state = null;

const watchers = new Map();
const views = new Map();
let queue = Promise.resolve();
let timer = null;
let isLeaving = false;

/**
 * Call `update(state)` now, and again whenever the state changes while `element` is on the page.
 * With `part`, it is called again only when `part(state)` changes. Return the element.
 */
export function watch(element, update, part = (whole) => whole) {
  let last;
  const check = () => {
    const now = JSON.stringify([part(state)]);
    if (now === last) return;
    last = now;
    update(state);
  };
  watchers.set(check, element);
  check();
  return element;
}

/** Ask the server to do something, such as "save", and take the state that it answers with. */
export function act(path, body = {}) {
  const send = (options) => post(path, { revision: state.study?.revision, ...body }, options);
  const sent = isLeaving && send({ outlivesPage: true });
  return inTurn(() => sent || send());
}

/** Call a function whose edits cannot wait for their turn, since the page is about to close. */
export function sendAtOnce(makeEdits) {
  isLeaving = true;
  makeEdits();
  isLeaving = false;
}

/** Change the study as one step that can be undone: edit({path, value}, {path, remove: true}). */
export function edit(...changes) {
  return act("edit", { changes });
}

/** Fetch a view of a kind of work's latest result. It is kept until the result changes. */
export function view(kind, name) {
  const path = `work/${kind}/view/${encodeURIComponent(name)}`;
  const version = JSON.stringify([state.study?.file, state.work[kind]?.id, state.display]);
  if (views.get(path)?.version !== version) {
    const answer = get(path);
    views.set(path, { version, answer });
    answer.catch(() => views.delete(path));
  }
  return views.get(path).answer;
}

/** Fetch the state now, and go on doing so. */
export async function refresh() {
  try {
    await inTurn(() => get("state"));
  } catch (error) {
    if (!state) throw error;
    const isLost = error instanceof TypeError || error instanceof Refusal;
    if (!isLost) throw error;
    await take({ ...state, lost: true });
  }
}

// Requests go one at a time, so that an old state never replaces a newer one.
function inTurn(request) {
  const answer = queue.then(request).then(take);
  queue = answer.catch(() => {});
  // The queue has handled a refusal, so the caller gets a promise of its own, which has not.
  return answer.then((next) => next);
}

async function take(next) {
  const isWorking = Object.values(next.work).some((work) => work.status === "running");
  clearTimeout(timer);
  timer = setTimeout(refresh, isWorking ? POLL_WHILE_WORKING_MS : POLL_MS);
  if (next.display.language !== state?.display.language) await loadWords(next.display.language);
  state = next;
  for (const [check, element] of [...watchers]) {
    if (element.isConnected) check();
    else watchers.delete(check);
  }
  return state;
}
