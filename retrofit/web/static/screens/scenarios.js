// The screen for the scenarios: a list of them, and what the chosen one changes.

import { changeStudy, live, redraw, studyData } from "../forms/draft.js";
import { form } from "../forms/form.js";
import { askName, freeName, withReferencesRenamed } from "../forms/naming.js";
import { problemsWithin } from "../forms/problems.js";
import { slotAt } from "../forms/slot.js";
import { sideList } from "./parts/side_list.js";
import { upgradeChooser } from "./parts/upgrades.js";
import { fill, h } from "../shell/dom.js";
import { button, card, dialog, heading, nextStep, notice, tell } from "../shell/parts.js";
import { act, refresh, state } from "../shell/state.js";
import { say } from "../shell/words.js";

export function show(main, place) {
  const faulty = problemsWithin(["scenarios"])[0]?.path[1];
  const wanted = Number(place ?? faulty) || 0;
  const run = button(`${say("Run and compare")} →`, runAndCompare, "primary");
  const body = h("div", {});
  let drawn;
  live(body, () => {
    const index = Math.min(wanted, scenarios().length - 1);
    run.classList.toggle("primary", index >= 0);
    if (index !== drawn) fill(body, index < 0 ? firstScenario() : listAndEditor(index));
    drawn = index;
  });
  fill(main, heading(say("Scenarios"),
    say("A scenario is one upgrade. All that it does not name stays as it is today."), run), body);
  return () => redraw(main);
}

function scenarios() {
  const all = studyData().scenarios;
  return Array.isArray(all) ? all : [];
}

function names() {
  return ["baseline", ...scenarios().map((scenario) => scenario.name)];
}

async function runAndCompare() {
  await refresh();
  const { run } = state.work;
  const isNeeded = run?.status !== "running" && (!run?.has_result || run.stale);
  if (isNeeded) await act("work/run/start");
  location.hash = "results";
}

function add(scenario) {
  const all = scenarios();
  slotAt(["scenarios"]).set([...all, { ...scenario, name: freeName(scenario.name, names()) }]);
  location.hash = `scenarios/${all.length}`;
}

function firstScenario() {
  return card(say("Which upgrade do you want to try?"), upgradeChooser(add),
    h("p", { class: "soft" }, say("Not sure? Let Retrofit try the usual ones:"), " ",
      h("a", { href: "#savings" }, say("Find savings")), "."));
}

function listAndEditor(index) {
  const addOne = async () => {
    const title = say("Which upgrade do you want to try?");
    const scenario = await dialog(title, upgradeChooser, { wide: true });
    if (scenario) add(scenario);
  };
  const entries = () => scenarios().map((scenario, i) => ({
    label: String(scenario.name ?? i + 1),
    address: `scenarios/${i}`,
    note: scenario.investment === undefined && say("no price yet"),
    isCurrent: i === index,
    isFaulty: problemsWithin(["scenarios", i]).length > 0,
  }));
  return h("div", { class: "beside" },
    h("div", { class: "stack" },
      sideList(say("Scenarios"), entries), button(`+ ${say("Add a scenario")}`, addOne)),
    editor(index));
}

function editor(index) {
  const slot = slotAt(["scenarios", index]);
  const title = h("h2", {});
  const fields = h("div", {});
  const free = notice("info", say("No investment is given, so this scenario counts as free."));
  const ownPump = notice("info", say("Is your pump or motor not in the list?"),
    nextStep(say("Pumps and motors"), "pumps", ""));
  const remove = () => {
    tell(say("{name} was removed. Undo brings it back.", slot.get()));
    slot.set(undefined);
  };
  const element = card(null,
    h("div", { class: "title" }, title,
      button(say("Rename"), () => rename(index), "quiet"),
      button(say("Duplicate"), () => add(slot.get()), "quiet"),
      button(say("Remove"), remove, "quiet")),
    fields, free, ownPump);
  let name = null;
  return live(element, () => {
    const scenario = slot.get();
    free.hidden = scenario.investment !== undefined;
    const changes = Object.values({ ...scenario.stations, ...scenario.boosters });
    ownPump.hidden = !changes.some((change) => change.pump === "" || change.motor === "");
    if (scenario.name === name) return;
    name = title.textContent = scenario.name;
    const options = { omit: ["name"], more: say("Change something else in this scenario") };
    fill(fields, form(slot.path, options));
  });
}

async function rename(index) {
  const from = scenarios()[index].name;
  const name = await askName(from, names().filter((x) => x !== from));
  if (!name) return;
  const data = withReferencesRenamed("scenarios", from, name);
  const renamed = data.scenarios.with(index, { ...data.scenarios[index], name });
  await changeStudy({ ...data, scenarios: renamed });
}
