// The screen for the tariff, the economics, and what every scenario must keep to.

import { form } from "../forms/form.js";
import { slotAt } from "../forms/slot.js";
import { fill, h } from "../shell/dom.js";
import { button, card, heading, nextStep, notice } from "../shell/parts.js";
import { state, watch } from "../shell/state.js";
import { say } from "../shell/words.js";

const PRICE_KEYS = ["energy", "periods", "urdb", "prices"];
const PRESSURE_KEYS = ["min_pressure", "service_pressure", "min_pressure_at", "preset"];

export function show(main) {
  const hasNetwork = Boolean(state.study.data.network);
  const limits = hasNetwork ? {} : { first: ["max_motor_load", "min_npsh_margin"] };
  const next = () => (hasNetwork
    ? nextStep(say("Find savings"), "savings") : nextStep(say("Scenarios"), "scenarios"));
  fill(main,
    heading(say("Costs and limits"),
      say("Say what electricity costs, how an investment is judged, and what must not get worse."),
      next()),
    card(say("Electricity tariff"), advice("tariff", tariffAdvice), form(["tariff"])),
    card(say("Investment case"), advice("economics", economicsAdvice), form(["economics"])),
    card(say("Limits that every scenario must keep"),
      hasNetwork && advice("limits", limitsAdvice), form(["limits"], limits)),
    hasNetwork && card(say("Checks on days that are not ordinary"),
      h("p", { class: "soft" }, say("A new study starts with made-up figures. Put in your own.")),
      form(["checks"])),
    h("footer", { class: "heading" },
      h("p", {}, say("Meters, other tariffs, leakage and uncertainty are under"), " ",
        h("a", { href: "#study/meters" }, say("All settings")), "."),
      next()));
}

// Advice is given only as the screen opens, and keeps its place once it is followed. Otherwise the
// fields below it would move while they are filled in.
function advice(table, advise) {
  const first = advise(slotAt([table]));
  if (!first) return null;
  const box = h("div", { class: "advice" }, first);
  return watch(box, () => fill(box, advise(slotAt([table])) ?? notice("good", say("This is set."))),
    () => Boolean(advise(slotAt([table]))));
}

function tariffAdvice(tariff) {
  if (PRICE_KEYS.some((key) => tariff.get()?.[key] !== undefined)) return null;
  return notice("warning",
    say("Enter the energy price from a bill. Until then, only prices in the model count."));
}

function economicsAdvice(economics) {
  if (economics.get()?.discount_rate && economics.get()?.life) return null;
  const start = () => economics.set({ discount_rate: "8 %", life: "15 years", ...economics.get() });
  return notice("info",
    say("A discount rate and a life are needed to tell whether an upgrade pays."),
    button(say("Start from 8 % and 15 years"), start));
}

function limitsAdvice(limits) {
  if (PRESSURE_KEYS.some((key) => limits.get()?.[key] !== undefined)) return null;
  const pressure = state.display.units === "US" ? "30 psi" : "20 m";
  const keep = () => limits.set({ ...limits.get(), service_pressure: pressure });
  return notice("info",
    say("With no pressure limit, a saving may come from serving customers worse."),
    button(say("Keep {pressure}, or today's if lower", { pressure }), keep));
}
