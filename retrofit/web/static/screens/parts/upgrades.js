// The usual upgrades, each of which is the start of a scenario. An empty text is to be filled in.

import { studyData } from "../../forms/draft.js";
import { h } from "../../shell/dom.js";
import { say } from "../../shell/words.js";

function upgrades(data) {
  const hasStations = Object.keys(data.stations ?? {}).length > 0;
  const onDrive = (change) => ({ drive: "typical", ...change });
  // A pipeline has one operating point, so a drive that held today's would only add its losses.
  const holding = (hold) => onDrive({ control: { hold, setpoint: data.network ? "today" : "" } });
  return [
    {
      title: say("Drive holding a pressure"),
      sentence: say("For a station that feeds customers directly, with no tank."),
      change: holding("pressure"),
    },
    {
      title: say("Drive holding a flow"),
      sentence: say("For a station that fills a tank: pump gently, for longer."),
      change: holding("flow"),
    },
    {
      title: say("Drive at a fixed speed"),
      sentence: say("Slow down a pump that is too large for its job."),
      change: onDrive({ speed: "90 %" }),
    },
    {
      title: say("Another pump"),
      sentence: say("Replace the pumps with one from a catalogue, or your own."),
      change: { pump: "" },
    },
    {
      title: say("Another motor"),
      sentence: say("Fit more efficient motors. The station must name today's."),
      change: { motor: "" },
    },
    {
      title: say("Trimmed impeller"),
      sentence: say("Cut the impeller of a pump that gives more head than is needed."),
      change: { trim: "95 %" },
    },
    {
      title: say("Avoid peak hours"),
      sentence: say("Stop the pumps while electricity is dearest."),
      change: { stop_hours: dearestHours(data.tariff) },
    },
    {
      title: say("Other tank levels"),
      sentence: say("Start and stop the pumps at other levels."),
      change: { triggers: {} },
      needsNetwork: true,
    },
    {
      title: say("Fewer pumps at once"),
      sentence: say("Run fewer pumps for longer, with less friction and a lower peak."),
      change: { count: 1 },
    },
    {
      title: say("Valve settings"),
      sentence: say("Lower a valve's pressure, or open one that throttles."),
      scenario: { valves: {} },
      needsNetwork: true,
    },
    {
      title: say("New booster"),
      sentence: say("Lift only the water that the high customers need."),
      scenario: { boosters: { booster: { pump: "" } } },
      needsNetwork: true,
    },
    {
      title: say("Something else"),
      sentence: say("Start from today, and choose what changes."),
      ...(hasStations && { change: {} }),
    },
  ].filter((upgrade) => (data.network || !upgrade.needsNetwork)
    && (hasStations || !upgrade.change));
}

function dearestHours(tariff) {
  const priced = (Array.isArray(tariff?.periods) ? tariff.periods : [])
    .filter((period) => period.hours && period.energy > (tariff.energy ?? 0));
  return tariff?.peak?.hours ?? priced.sort((a, b) => b.energy - a.energy)[0]?.hours ?? "";
}

/** Make the choice of a station and an upgrade. It calls `take` with the new scenario. */
export function upgradeChooser(take) {
  const data = studyData();
  const stations = Object.keys(data.stations ?? {});
  const station = h("select", {}, stations.map((name) => h("option", { value: name }, name)));
  const choose = ({ title, change, scenario }) => {
    if (!change) return take({ name: title, ...scenario });
    const name = stations.length > 1 ? `${title} (${station.value})` : title;
    return take({ name, stations: { [station.value]: change } });
  };
  return h("div", { class: "stack" },
    stations.length > 1 && h("label", { class: "row" }, h("b", {}, say("At station")), station),
    h("div", { class: "upgrades" }, upgrades(data).map((upgrade) =>
      h("button", { type: "button", onclick: () => choose(upgrade) },
        h("b", {}, upgrade.title), h("span", {}, upgrade.sentence)))));
}
