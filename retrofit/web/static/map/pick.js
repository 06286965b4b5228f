// Let a form take an ID from the model: from a list of them, or picked on the map.

import { fill, h } from "../shell/dom.js";
import { button, dialog, notice } from "../shell/parts.js";
import { state, view } from "../shell/state.js";
import { say } from "../shell/words.js";
import { workBar } from "../shell/work.js";
import { isOfKind, prepare, things } from "./layout.js";
import { networkMap } from "./map.js";
import { todayIsReady } from "./today.js";

const KINDS = ["node", "junction", "tank", "reservoir", "link", "pipe", "pump", "valve", "station"];

/** Return a promise of the model's IDs by kind, and its zones. With no network there are none. */
export async function modelNames() {
  const layout = await todaysLayout();
  const all = layout ? things(layout) : [];
  const ofKind = (kind) => all.filter((thing) => isOfKind(thing, kind)).map(({ id }) => id);
  const zone = [...new Set(layout?.nodes.zone.filter(Boolean))];
  return { ...Object.fromEntries(KINDS.map((kind) => [kind, ofKind(kind)])), zone };
}

/** Open the map, and return a promise of the ID of a thing of this kind, or of null. */
export function pickOnMap(kind) {
  return dialog(say("Pick on the map"), (close) => {
    const box = h("div", { class: "stack" }, workBar("network"));
    const action = ({ id }) => button(say("Use {id}", { id }), () => close(id), "primary");
    todaysLayout().then((layout) => fill(box, layout
      ? networkMap("network", { only: kind, action })
      : notice("info", say("There is no map until the model runs. See the first step."))));
    return box;
  }, { wide: true });
}

async function todaysLayout() {
  if (!state.study.data?.network || !(await todayIsReady())) return null;
  const map = await view("network", "map");
  return map && prepare(map.layouts[0]);
}
