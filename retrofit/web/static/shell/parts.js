// The parts that every screen is made of. Their look is in styles/app.css.

import { h } from "./dom.js";
import { say } from "./words.js";

const MESSAGE_MS = 6000;

/** Make a screen's heading, with a sentence on its job and any buttons at its right. */
export function heading(title, sentence, ...buttons) {
  return h("header", { class: "heading" },
    h("div", {}, h("h1", { tabindex: -1 }, title), sentence && h("p", {}, sentence)),
    h("div", { class: "row" }, buttons));
}

/** Make a white panel with a title. */
export function card(title, ...children) {
  return h("section", { class: "card" }, title && h("h2", {}, title), children);
}

/** Make a button. Its `kind` is "primary", "quiet" or nothing. */
export function button(label, onclick, kind = "") {
  return h("button", { type: "button", class: kind, onclick }, label);
}

/** Make the link to the next step, which looks like a button. */
export function nextStep(label, screen, kind = "primary") {
  return h("a", { class: `button ${kind}`, href: `#${screen}` }, label, " →");
}

/** Make a coloured notice. Its `tone` is "info", "good", "warning" or "error". */
export function notice(tone, text, ...buttons) {
  const role = tone === "error" ? "alert" : "status";
  return h("div", { class: `notice ${tone}`, role }, h("div", {}, text), buttons);
}

/** Make the panel that stands where there is nothing to show yet. */
export function empty(title, sentence, ...buttons) {
  return h("div", { class: "empty" },
    h("h2", {}, title), h("p", {}, sentence), h("div", { class: "row" }, buttons));
}

/** Make a part that is folded away until it is asked for. */
export function fold(title, ...children) {
  return h("details", { class: "fold" }, h("summary", {}, title), children);
}

/**
 * Open a dialog, whose contents are `make(close)`. Return a promise of what `close` is given, or
 * of null if the reader closes the dialog.
 */
export function dialog(title, make, { wide = false } = {}) {
  return new Promise((resolve) => {
    const box = h("dialog", { class: wide ? "wide" : null, "aria-label": title });
    const close = (value = null) => {
      resolve(value);
      box.close();
    };
    box.addEventListener("close", () => {
      resolve(null);
      box.remove();
    });
    const cross = button("✕", () => close(), "quiet");
    cross.setAttribute("aria-label", say("Close"));
    box.append(h("h2", {}, title), h("div", { class: "stack" }, make(close)), cross);
    document.body.append(box);
    box.showModal();
  });
}

/** Show a short message at the foot of the window. An error stays until it is closed. */
export function tell(text, tone = "info") {
  const message = notice(tone, text, button(say("Close"), () => message.remove(), "quiet"));
  document.querySelector(".messages").replaceChildren(message);
  if (tone !== "error") setTimeout(() => message.remove(), MESSAGE_MS);
}
