// Suggest what a name may refer to, and offer to pick it on the map or to upload it.

import { modelNames, pickOnMap } from "../map/pick.js";
import { fill, h, svg } from "../shell/dom.js";
import { button } from "../shell/parts.js";
import { get, upload } from "../shell/server.js";
import { refresh, state } from "../shell/state.js";
import { say } from "../shell/words.js";
import { studyData } from "./draft.js";

const MOST_SUGGESTIONS = 100;
const ON_THE_MAP = {
  nodes: "node",
  junctions: "junction",
  tanks: "tank",
  links: "link",
  pipes: "pipe",
  valves: "valve",
  "pump links": "pump",
  stations: "station",
};
let lists = 0;
let catalogued = null;

/** Tell whether names of this kind are IDs in the network's model. */
export function isOfModel(kind) {
  return kind in ON_THE_MAP && kind !== "stations";
}

/** List the names of one kind, which is a value of the schema's `x-names`. */
export async function namesOf(kind, slot) {
  const data = studyData();
  if (kind === "scenarios") return (data.scenarios ?? []).map((scenario) => scenario.name);
  if (kind === "files") return filesFor(slot).map((file) => fromStudy(file.path));
  if (kind === "columns") {
    const [file] = [slot.nearby("file")].flat();
    const sheet = slot.nearby("sheet");
    const query = new URLSearchParams({ file, ...(sheet && { sheet }) });
    return file ? (await get(`columns?${query}`)).columns : [];
  }
  if (isOfModel(kind)) return (await modelNames())[ON_THE_MAP[kind]];
  const own = typeof data[kind] === "object" ? Object.keys(data[kind]) : [];
  const isListed = ["pumps", "motors"].includes(kind);
  return [...new Set([...own, ...(isListed ? (await catalogueNames())[kind] : [])])];
}

function catalogueNames() {
  const files = JSON.stringify([state.study.file, state.study.data?.catalogues]);
  if (catalogued?.files !== files) catalogued = { files, names: get("names") };
  return catalogued.names;
}

/** Make the list of an input's suggestions: some fixed words, and the names of a kind. */
export function suggestions(input, words, kind, slot) {
  const list = h("datalist", { id: `suggestions-${++lists}` });
  let names = [];
  const draw = () => {
    const typed = input.value.toLowerCase();
    const matching = [...words, ...names].filter((x) => String(x).toLowerCase().includes(typed));
    fill(list, matching.slice(0, MOST_SUGGESTIONS).map((value) => h("option", { value })));
  };
  input.setAttribute("list", list.id);
  input.addEventListener("input", draw);
  input.addEventListener("focus", async () => {
    draw();
    // A name can always be typed, and the field itself reports a file that cannot be read.
    if (kind) names = await namesOf(kind, slot).catch(() => []);
    draw();
  });
  return list;
}

/** Make the button that chooses a name of this kind, if there is a way to. It calls `take`. */
export function chooser(kind, take) {
  if (kind === "files") return uploadButton(take);
  if (!(kind in ON_THE_MAP && studyData().network)) return null;
  const pick = button(pin(), async () => {
    const name = await pickOnMap(ON_THE_MAP[kind]);
    if (name !== null) take(name);
  }, "icon");
  return Object.assign(pick, { title: say("Pick on the map"), ariaLabel: say("Pick on the map") });
}

function pin() {
  return svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path", { d: "M8 15C5 11 3 9 3 6a5 5 0 0 1 10 0c0 3-2 5-5 9z" }),
    svg("circle", { cx: 8, cy: 6, r: 1.6 }));
}

function uploadButton(take) {
  const onchange = async () => {
    const [file] = input.files;
    input.value = "";
    if (!file) return;
    take(fromStudy(await upload(file)));
    refresh();
  };
  const input = h("input", { type: "file", hidden: true, onchange });
  return [button(say("Browse…"), () => input.click()), input];
}

function filesFor(slot) {
  const isModel = slot.path.includes("network");
  return state.files.filter((file) => file.kind === (isModel ? "model" : "table"));
}

// The server gives paths from the project's folder, and a study's are from its own.
function fromStudy(path) {
  const folder = state.study.file.replace(/[^/]*$/, "");
  if (path.startsWith(folder)) return path.slice(folder.length);
  return "../".repeat(folder.split("/").length - 1) + path;
}
