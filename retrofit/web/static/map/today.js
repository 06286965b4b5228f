// Keep the simulation of today's network, on which the map is drawn, up to date.

import { Refusal } from "../shell/server.js";
import { act, state, watch } from "../shell/state.js";

let asked = { version: null, answer: null };

/**
 * Start the `network` work if its result is missing or stale. It is asked for once for each
 * version of the study, so that a model which fails is not run again and again.
 * Return a promise of the server's refusal, or of null.
 */
export function startToday() {
  const { study, work: { network } } = state;
  if (network?.status === "running" || (network?.has_result && !network.stale)) {
    return Promise.resolve(null);
  }
  const version = JSON.stringify([study.file, study.revision, network?.has_result && network.id]);
  if (asked.version !== version) {
    const answer = act("work/network/start").then(() => null, (error) => {
      if (error instanceof Refusal) return error;
      throw error;
    });
    asked = { version, answer };
  }
  return asked.answer;
}

/** Return a promise of whether there is a result, once any simulation that it needs has ended. */
export async function todayIsReady() {
  await startToday();
  const waiting = document.body.appendChild(document.createElement("template"));
  const standing = ({ work: { network } }) => [network?.status, network?.has_result];
  await new Promise((resolve) => watch(waiting, ({ work: { network } }) => {
    if (network?.status !== "running" || network.has_result) resolve();
  }, standing));
  waiting.remove();
  return Boolean(state.work.network?.has_result);
}
