// The first screen: bring in a model or another file, or open a study or an example.

import { fill, h } from "../shell/dom.js";
import { button, card, dialog, fold, heading, nextStep, notice } from "../shell/parts.js";
import { Refusal, upload } from "../shell/server.js";
import { act, edit, state, watch } from "../shell/state.js";
import { say, translate } from "../shell/words.js";

const FIRST_EXAMPLES = ["santa_fe", "net3", "santa_fe_log", "design_loureiro"];
const MOST_LISTED = 6;

/** Fill the screen. */
export function show(main) {
  const standing = h("div", { class: "stack" });
  const begin = (task) => attempt(main, standing, task);
  const take = (files, use) => files.length && begin(() => takeFiles([...files], use));
  const choose = (use) => chooseFiles((files) => take(files, use));
  const zone = h("section", { class: "drop" },
    h("h2", {}, say("Drop your EPANET model here")),
    h("p", {}, say("An .inp file, or a study with its files. Nothing leaves this computer.")),
    button(say("Choose a file…"), () => choose(), "primary"));
  const uses = tableUses();
  const ways = h("div", { class: "ways" },
    way(uses.log.title, uses.log.sentence, () => choose(uses.log)),
    way(say("One pipeline"), say("Describe a lift, its pipes and its pumps."), () =>
      begin(() => open({ name: say("Pipeline"), data: { system: {}, stations: { main: {} } } }))),
    way(uses.verify.title, uses.verify.sentence, () => choose(uses.verify)));
  const files = h("div", { class: "stack" });
  fill(main,
    heading(say("Which pump upgrade pays?"),
      say("Find the stations that waste money, compare upgrades, and check that they deliver."),
      state.study && nextStep(say("Back to {file}", state.study), "", "")),
    standing,
    h("div", { class: "columns" },
      h("div", { class: "stack" }, zone, h("h2", {}, say("No model?")), ways),
      h("div", { class: "stack" },
        watch(files, () => fill(files, folderCard(begin)), (now) => now.files),
        examplesCard(begin))));
  acceptDrops(main, zone, take);
}

// What a table of readings can start, and the study's first tables for it.
function tableUses() {
  return {
    log: {
      title: say("A logger file"),
      sentence: say("Use a station's logged flows and pressures."),
      tables: (file) => ({ log: { file }, stations: { main: {} } }),
    },
    verify: {
      title: say("A meter file"),
      sentence: say("Measure what an upgrade has saved."),
      tables: (file) => ({ verify: { file } }),
    },
    scada: {
      title: say("A SCADA export"),
      sentence: say("Fit a station's pump curves to its readings."),
      tables: (file) => ({ scada: { file } }),
      screen: "calibrate",
    },
  };
}

function way(title, sentence, onclick) {
  return h("button", { type: "button", class: "way", onclick },
    h("strong", {}, title), h("small", {}, sentence));
}

function folderCard(begin) {
  const actions = { study: say("Open"), model: say("Start a study"), table: say("Use…") };
  const rows = Object.entries(actions).flatMap(([kind, action]) => state.files
    .filter((file) => file.kind === kind)
    .map(({ path }) => entry(path, action, () => begin(() => openFile(path, kind)))));
  return card(say("In this folder"),
    h("small", {}, state.folder),
    rows.length === 0 && h("p", {}, say("Your studies will be kept here.")),
    shortList(rows, MOST_LISTED));
}

function examplesCard(begin) {
  const rank = ({ name }) => [...FIRST_EXAMPLES, name].indexOf(name);
  const rows = [...state.examples].sort((a, b) => rank(a) - rank(b)).map(({ name, title }) =>
    entry(translate(title), name, () => begin(() => open({ example: name }))));
  return card(say("Try an example"), shortList(rows, FIRST_EXAMPLES.length));
}

function entry(name, note, onclick) {
  return h("li", {},
    h("button", { type: "button", onclick }, h("span", {}, name), h("small", {}, note)));
}

function shortList(rows, most) {
  const list = (some) => h("ul", { class: "entries" }, some);
  const rest = rows.slice(most);
  return [
    list(rows.slice(0, most)),
    rest.length > 0 && fold(say("{count} more", { count: rest.length }), list(rest)),
  ];
}

function chooseFiles(take) {
  const input = h("input", { type: "file", multiple: true, onchange: () => take(input.files) });
  input.click();
}

function acceptDrops(main, zone, take) {
  main.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  main.addEventListener("dragleave", () => zone.classList.remove("over"));
  main.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    take(event.dataTransfer.files);
  });
}

// One thing is opened at a time, so that a second click makes no second study.
async function attempt(main, standing, task) {
  if (main.ariaBusy === "true") return;
  main.ariaBusy = "true";
  fill(standing, notice("info", say("Opening…")));
  try {
    await task();
    fill(standing);
  } catch (error) {
    const reason = error instanceof Refusal ? error.message
      : say("The file could not be sent. If it is a folder, give the files in it.");
    fill(standing,
      notice("error", [h("strong", {}, say("That could not be opened.")), h("p", {}, reason)]));
    standing.scrollIntoView({ block: "nearest" });
  } finally {
    main.ariaBusy = "false";
  }
}

async function takeFiles(files, use) {
  const stored = new Map();
  for (const file of files) stored.set(file.name, await upload(file));
  const paths = [...stored.values()];
  const study = paths.find((path) => /\.toml$/i.test(path));
  const model = paths.find((path) => /\.inp$/i.test(path));
  if (!study) return openFile(model ?? paths[0], model ? "model" : "table", use);
  await open({ file: study });
  const changes = toStoredNames(state.study.data, stored);
  if (changes.length) await edit(...changes);
}

// A file whose name was taken is stored under another. The study must not read the older one.
function toStoredNames(value, stored, path = []) {
  if (typeof value === "string") {
    const name = stored.get(value.split(/[/\\]/).pop());
    return name && name !== value ? [{ path, value: name }] : [];
  }
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value ?? {});
  return entries.flatMap(([key, inner]) => toStoredNames(inner, stored, [...path, key]));
}

async function openFile(file, kind, use) {
  if (kind !== "table") return open({ file });
  use ??= await dialog(say("What is {file}?", { file }), (close) =>
    Object.values(tableUses()).map((each) => way(each.title, each.sentence, () => close(each))));
  const name = file.split("/").pop().replace(/\.\w+$/, "");
  if (use) await open({ name, data: { name, ...use.tables(file) } }, use.screen);
}

// With no screen named, the shell shows the first step that suits the study.
async function open(request, screen = "") {
  await act("open", request);
  location.hash = screen;
}
