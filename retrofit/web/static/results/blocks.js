// Show the blocks that a report is made of: its verdict, figures, tables, notes and charts.

import { chart } from "../charts/chart.js";
import { adviceOf } from "../forms/advice.js";
import { h } from "../shell/dom.js";
import { fold } from "../shell/parts.js";

/** Show a section's blocks. `colours` go by scenario, and no title repeats the `heading`. */
export function blocks(list, { colours = {}, heading = "" } = {}) {
  const title = ({ title: text }) =>
    text && text !== heading ? h("h3", {}, dot(colours, text), text) : null;
  const show = {
    table: (x) => h("div", { class: "stack tight" }, title(x), table(x, { colours })),
    notes: (x) => h("div", { class: "stack tight" }, title(x), notes(x.items)),
    chart: (x) => chart(x, { titled: x.title !== heading }),
    code: (x) => (x.folded ? fold(x.title, code(x)) : h("div", {}, title(x), code(x))),
    headline: (x) => h("div", { class: "stack" }, verdict(x), tiles(x.tiles)),
  };
  return h("div", { class: "blocks" }, list.map((block) => show[block.kind]?.(block)));
}

/** Show an answer's heading and its reasons, with any buttons beside them. */
export function verdict({ tone, heading, why }, ...buttons) {
  return h("div", { class: `verdict ${tone}` },
    h("div", {}, h("h2", {}, heading), why.filter(Boolean).map((x) => h("p", {}, adviceOf(x)))),
    buttons);
}

/** Show key figures, each with its label, its unit and a note. */
export function tiles(list) {
  return list.length > 0 && h("dl", { class: "tiles" }, list.map((tile) => h("div", {},
    h("dt", {}, tile.label),
    h("dd", {}, h("b", {}, tile.figure), " ", h("small", {}, tile.unit)),
    h("dd", { class: "soft" }, tile.note))));
}

/** Show sentences, each after its label. A finding's label is its severity. */
export function notes(items) {
  return h("dl", { class: "notes" }, items.map(({ label, text, severity }) =>
    h("div", {}, h("dt", { class: severity }, h("span", {}, label)), h("dd", {}, adviceOf(text)))));
}

/** Show a table. `action(place)` may give a button for the end of each row. */
export function table({ title, columns, rows, scenarios, failing, note }, { colours, action }) {
  const kindOf = (i) => (columns[i].numeric ? "number" : null);
  const head = columns.map(({ label, unit }, i) =>
    h("th", { scope: "col", class: kindOf(i) }, label, unit && h("small", {}, unit)));
  const line = (cells, place) => h("tr", { class: failing[place] && "failing" },
    cells.map((cell, i) =>
      h("td", { class: kindOf(i) }, i === 0 && dot(colours, scenarios[place]), cell)),
    action && h("td", { class: "action" }, action(place)));
  return [
    h("div", { class: "scrolls", role: "group", "aria-label": title },
      h("table", {},
        h("thead", {}, h("tr", {}, head, action && h("td", {}))),
        h("tbody", {}, rows.map(line)))),
    note ? h("small", {}, adviceOf(note)) : null,
  ];
}

function dot(colours = {}, name) {
  if (!Object.hasOwn(colours, name)) return null;
  return h("i", { class: "dot", style: { background: colours[name] } });
}

function code({ text }) {
  return h("pre", { class: "scrolls" }, text);
}
