// Show the charts, figures and notes that the server works out for the study as it now stands.

import { chart } from "../../charts/chart.js";
import { adviceOf } from "../../forms/advice.js";
import { notes, tiles } from "../../results/blocks.js";
import { fill, h } from "../../shell/dom.js";
import { notice } from "../../shell/parts.js";
import { Refusal, get } from "../../shell/server.js";

/**
 * Make the element that shows the server's answers about a "pump" or a "station". Its `ask(query)`
 * fetches a new one, and its `answer` is the one that is shown. Where the server refuses, the
 * element gives the reason, or else the sentence `waiting`.
 */
export function preview(subject, { height, waiting }) {
  const element = h("div", { class: "stack preview" });
  let wanted = null;

  // One question is out at a time, and only the latest waits, so a slider never builds a queue.
  const fetchLatest = async () => {
    element.setAttribute("aria-busy", "true");
    try {
      while (wanted) {
        const query = new URLSearchParams(wanted);
        wanted = null;
        await get(`${subject}?${query}`).then(showAnswer, showRefusal);
      }
    } finally {
      element.removeAttribute("aria-busy");
    }
  };
  const showAnswer = (answer) => {
    element.answer = answer;
    fill(element,
      answer.charts.map((one) => chart({ ...one, height }, { titled: false })),
      tiles(answer.tiles ?? []),
      answer.notes.map(({ items }) => notes(items)));
  };
  const showRefusal = (error) => {
    if (!(error instanceof Refusal)) throw error;
    element.answer = null;
    const reason = error.problems.map((problem) => problem.message).join(" ") || error.message;
    fill(element,
      waiting ? h("p", { class: "empty" }, waiting) : notice("warning", adviceOf(reason)));
  };
  const ask = (query) => {
    wanted = query;
    if (!element.hasAttribute("aria-busy")) fetchLatest();
  };
  return Object.assign(element, { ask, answer: null });
}
