// Tables under the user's own names, such as stations, which can be added, renamed and removed.

import { h } from "../../shell/dom.js";
import { button } from "../../shell/parts.js";
import { say } from "../../shell/words.js";
import { changeStudy, keepChildren, live, redraw, studyData } from "../draft.js";
import { askName, freeName, nameForm, withKeyRenamed, withReferencesRenamed } from "../naming.js";
import { problemBox } from "../problems.js";
import { alternatives } from "../schema.js";
import { removeButton, table } from "./table.js";

const MOST_OPEN = 3;
let made = 0;

/** Make the editor of a slot that holds tables by name. */
export function cards(slot) {
  const list = h("div", { class: "cards" });
  const hints = slot.form["x-keys"];
  const names = () => Object.keys(slot.get() ?? {});
  const reveal = (name) => {
    const found = [...list.children].find((x) => x.key === name);
    found.querySelector("details").open = true;
    found.querySelector("summary").focus();
  };
  const add = (name, value = {}) => {
    if (!names().includes(name)) slot.child(name).set(value);
    reveal(name);
  };
  const rename = async (name) => {
    const newName = await askName(name, names().filter((x) => x !== name), hints);
    if (!newName) return;
    renameEntry(slot, name, newName);
    reveal(newName);
  };
  const label = say("Name to add to {label}", slot);
  const adder = nameForm({ label, action: say("Add"), hints, near: slot }, add);
  const isOfStations = hints?.["x-names"] === "stations";
  const prompt = (isOfStations && say("At station"))
    || (hints ? say("Choose one") : say("New name"));
  adder.prepend(h("span", { class: "soft" }, prompt));
  const make = (name) => card(slot.child(name), names().length <= MOST_OPEN,
    button(hints ? say("Move") : say("Rename"), () => rename(name), "quiet"),
    !hints && button(say("Duplicate"),
      () => add(freeName(name, names()), slot.get()[name]), "quiet"),
    removeButton(name, () => {
      slot.child(name).set(undefined);
      adder.querySelector("input, select").focus();
    }));
  return live(h("div", { class: "stack" }, list, adder), () => {
    keepChildren(list, names(), make);
    const stations = isOfStations ? Object.keys(studyData().stations ?? {}) : [];
    adder.hidden = stations.length > 0 && stations.every((name) => names().includes(name));
  });
}

/** Rename an entry of a slot. That of one of the study's own tables takes its references along. */
export function renameEntry(slot, from, to) {
  if (slot.path.length > 1) return slot.set(withKeyRenamed(slot.get(), from, to));
  const [kind] = slot.path;
  const data = withReferencesRenamed(kind, from, to);
  return changeStudy({ ...data, [kind]: withKeyRenamed(data[kind], from, to) });
}

// The fields are made when the card is first opened, since a study may have hundreds of cards.
function card(entry, isOpen, ...buttons) {
  const name = entry.path.at(-1);
  const slot = entry.as(alternatives(entry.form).structures[0]);
  const body = h("div", { class: "form" });
  const details = h("details", { open: isOpen }, h("summary", {}, name), body);
  const more = slot.path[0] === "scenarios" ? say("Change something else here") : undefined;
  const draw = () => {
    if (details.open && !body.querySelector(".table")) body.prepend(table(slot, { more }));
  };
  body.append(problemBox(slot, `card-${++made}-problem`));
  details.addEventListener("toggle", () => {
    draw();
    redraw(details);
  });
  live(details, draw);
  return h("section", { class: "named", "aria-label": name }, details, h("div", {}, buttons));
}
