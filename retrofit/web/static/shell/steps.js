// The screens of the app, and the rail that leads through them.

import { fill, h } from "./dom.js";
import { watch } from "./state.js";
import { say } from "./words.js";

const SOURCES = ["network", "log", "system"];

// Each screen names the study's tables that it edits, and the kind of work that it starts.
function steps(data) {
  const duty = (data?.log && say("Logged duty")) || (data?.system && say("Pipeline"));
  return [
    { name: "network", label: duty || say("Network"), tables: [...SOURCES, "stations"] },
    {
      name: "costs",
      label: say("Costs and limits"),
      tables: ["tariff", "economics", "limits", "checks"],
    },
    { name: "savings", label: say("Find savings"), tables: ["screen"], work: "screen" },
    { name: "scenarios", label: say("Scenarios"), tables: ["scenarios"] },
    { name: "results", label: say("Results"), tables: [], work: "run" },
  ];
}

function tools() {
  return [
    { name: "pumps", label: say("Pumps and motors"), tables: ["pumps", "motors"] },
    { name: "sweep", label: say("Sweep"), tables: ["sweep"], work: "sweep" },
    { name: "optimise", label: say("Optimise"), tables: ["optimise"], work: "optimise" },
    { name: "calibrate", label: say("Calibrate"), tables: ["scada"], work: "calibrate" },
    { name: "verify", label: say("Verify a saving"), tables: ["verify"], work: "verify" },
    { name: "study", label: say("All settings"), tables: [] },
  ];
}

/** Return the screen that the address names, and the rest of the address, as a list. */
export function place(study) {
  const [name, ...rest] = location.hash.slice(1).split("/");
  if (!study || name === "start") return ["start"];
  if ([...steps(), ...tools()].some((x) => x.name === name)) {
    return [name, ...rest.map(decodeURIComponent)];
  }
  if (!study.data) return ["study"];
  const hasDuty = SOURCES.some((table) => table in study.data);
  return [!hasDuty && study.data.verify ? "verify" : "network"];
}

/** Return the name of the screen on which a problem can be mended. */
export function screenOf(problem) {
  const owner = [...steps(), ...tools()].find((x) => x.tables.includes(problem.path?.[0]));
  return owner?.name ?? "study";
}

/** Return the address of the screen that has the field at a path of the study. */
export function addressOf(path) {
  const screen = screenOf({ path });
  const part = { scenarios: path.slice(1, 2), study: path.slice(0, 1), pumps: path.slice(0, 2) };
  return `#${[screen, ...(part[screen] ?? [])].map(encodeURIComponent).join("/")}`;
}

/** Return the screen that does the work of a command, such as "calibrate", if there is one. */
export function commandScreen(command) {
  return [...steps(), ...tools()].find((screen) => screen.work === command);
}

/** Make the rail, with the current screen marked. */
export function rail(current) {
  const nav = h("nav", { class: "rail", "aria-label": say("Steps") });
  const marks = (state) => [...steps(), ...tools()].map((x) => markOf(x, state));
  const draw = (state) => {
    const link = (screen, i) => h("li", {},
      h("a", { href: `#${screen.name}`, "aria-current": screen.name === current && "page" },
        i >= 0 && h("span", { class: "step" }, i + 1), screen.label, mark(markOf(screen, state))));
    fill(nav,
      h("ol", {}, steps(state.study?.data).map(link)),
      h("h2", {}, say("More")),
      h("ul", {}, tools().map((screen) => link(screen, -1))));
  };
  return watch(nav, draw, (state) => [marks(state), steps(state.study?.data)]);
}

function markOf(screen, { study, work }) {
  const own = work[screen.work];
  if (own?.status === "running") return "running";
  if (study?.problems.some((problem) => screenOf(problem) === screen.name)) return "error";
  if (own?.has_result) return own.stale ? "stale" : "done";
  return null;
}

function mark(kind) {
  if (!kind) return null;
  const [sign, meaning] = {
    running: ["", say("Running")],
    error: ["!", say("Something here needs mending")],
    stale: ["↻", say("Out of date")],
    done: ["✓", say("Up to date")],
  }[kind];
  return h("span", { class: `mark ${kind}`, role: "img", title: meaning }, sign);
}
