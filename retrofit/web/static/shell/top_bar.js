// The bar at the top of the window: the open study, undo, save, units and language.

import { fill, h } from "./dom.js";
import { button, dialog, notice } from "./parts.js";
import { act, state, watch } from "./state.js";
import { say } from "./words.js";

const ICON = new URL("../icon.svg", import.meta.url).href;

/** Make the top bar. */
export function topBar() {
  return h("header", { class: "top" },
    h("a", { class: "brand", href: "#start", title: say("Open another study") },
      h("img", { src: ICON, alt: "" }), "Retrofit"),
    state.study ? studyControls() : h("span", { class: "file" }),
    choice("units", say("Units"), { SI: "SI", US: "US" }),
    choice("language", say("Language"), { en: "English", "pt-BR": "Português" }));
}

/** Make the notices that hold on every screen: a lost server, and a file changed outside. */
export function alarms() {
  const box = h("div", { class: "alarms" });
  const draw = ({ lost, study }) => fill(box,
    lost && notice("error", [
      say("The app does not answer. Your edits up to now are kept."), " ",
      say("Start “retrofit app” again, and open the address that it prints."),
    ]),
    study?.changed_outside && notice("warning",
      say("{file} was changed outside the app, so it will not be saved over.", study),
      button(say("Use the file's version"), () => act("reread")),
      button(say("Save mine under another name"), saveAs)));
  return watch(box, draw, ({ lost, study }) => [lost, study?.changed_outside]);
}

/** Save, undo and redo from the keyboard. */
export function onShortcut(event) {
  if (!(event.ctrlKey || event.metaKey) || event.altKey || !state?.study) return;
  const key = event.key.toLowerCase();
  const field = event.target.closest("input, textarea");
  if (key === "s") {
    event.preventDefault();
    // A field sends its edit as it loses the focus, and that must come before the save.
    field?.blur();
    field?.focus();
    act("save");
  } else if (!field && (key === "z" || key === "y")) {
    event.preventDefault();
    const action = key === "y" || event.shiftKey ? "redo" : "undo";
    if (state.study[`can_${action}`]) act(action);
  }
}

function studyControls() {
  const standing = h("span", { class: "standing", role: "status" });
  const undo = button(say("Undo"), () => act("undo"), "quiet");
  const redo = button(say("Redo"), () => act("redo"), "quiet");
  const save = button(say("Save"), () => act("save"));
  watch(standing, ({ study }) => {
    standing.textContent = study?.unsaved ? say("Not saved yet") : say("Saved");
    undo.disabled = !study?.can_undo;
    redo.disabled = !study?.can_redo;
  });
  const name = h("b", { title: state.study.file }, state.study.file);
  const open = h("a", { class: "button quiet", href: "#start" }, say("Open…"));
  return [h("span", { class: "file" }, name, standing), open, undo, redo, save];
}

function choice(setting, label, options) {
  const onchange = (event) => act("display", { ...state.display, [setting]: event.target.value });
  return h("select", { id: setting, "aria-label": label, value: state.display[setting], onchange },
    Object.entries(options).map(([value, text]) => h("option", { value }, text)));
}

async function saveAs() {
  const name = await dialog(say("Save mine under another name"), (close) => {
    const value = state.study.file.replace(/(\.toml)?$/i, "-2.toml");
    const input = h("input", { value, required: true, "aria-label": say("File name") });
    const onsubmit = (event) => {
      event.preventDefault();
      close(input.value);
    };
    return h("form", { class: "row", onsubmit },
      input, h("button", { class: "primary" }, say("Save")));
  });
  if (name) await act("save", { as: name });
}
