// Start the app, and show the screen that the address names.

import { focusSought } from "../forms/problems.js";
import { fill, h } from "./dom.js";
import { button, tell } from "./parts.js";
import { Refusal } from "./server.js";
import { refresh, sendAtOnce, state, watch } from "./state.js";
import { place, rail } from "./steps.js";
import { alarms, onShortcut, topBar } from "./top_bar.js";
import { say } from "./words.js";
import { problemList } from "./work.js";

const page = h("div", { class: "page" });
let latest = 0;

async function showScreen({ moveFocus = false } = {}) {
  const turn = ++latest;
  const [name, ...rest] = place(state.study);
  const screen = await import(`../screens/${name}.js`);
  if (turn !== latest) return;
  const focused = document.activeElement?.id;
  const main = h("main", { class: name });
  const toContent = () => main.querySelector("h1")?.focus();
  fill(page,
    button(say("Skip to the content"), toContent, "skip"),
    topBar(), alarms(), state.study && rail(name), main);
  document.title = state.study ? `${state.study.file} · Retrofit` : "Retrofit";
  const update = await screen.show(main, ...rest);
  if (typeof update === "function") watch(main, update);
  if (focusSought()) return;
  if (moveFocus) toContent();
  else if (focused) document.getElementById(focused)?.focus();
}

// A refusal that no screen has handled is shown, so that nothing fails in silence.
function onUnhandled(event) {
  const error = event.reason;
  if (error instanceof Refusal) event.preventDefault();
  tell(error.problems?.length ? problemList(error.problems) : error.message, "error");
  if (state) refresh();
}

// A field sends its edit as it loses the focus, which it does not do when the tab is closed.
function keepWhatIsTyped() {
  const field = document.activeElement;
  sendAtOnce(() => field.blur());
  field.focus();
}

function onNewAddress() {
  document.querySelector(".messages .error")?.remove();
  showScreen({ moveFocus: true });
}

document.body.append(page, h("div", { class: "messages" }));
addEventListener("beforeunload", keepWhatIsTyped);
addEventListener("unhandledrejection", onUnhandled);
addEventListener("keydown", onShortcut);
await refresh();
addEventListener("hashchange", onNewAddress);
watch(page, () => showScreen(), ({ study, display }) => [study?.file, !study?.data, display]);
