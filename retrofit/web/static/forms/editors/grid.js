// A grid of rows that can be typed in, pasted from a spreadsheet and copied back.

import { fill, h } from "../../shell/dom.js";
import { button, tell } from "../../shell/parts.js";
import { say } from "../../shell/words.js";
import { copyRows } from "./clipboard.js";
import { keepChildren, live, redraw } from "../draft.js";
import { paste } from "./grid_paste.js";
import { cellSlot, gridOf, headings, rowSlot, rowsOf } from "./grid_rows.js";
import { alternatives, isSingle } from "../schema.js";
import { singleControl } from "./single.js";
import { removeButton, table } from "./table.js";
import { valueEditor } from "./value.js";
import { helpText, summary } from "../wording.js";

/** Make the grid of a slot that holds points, a list of tables, or values by name. */
export function grid(slot) {
  const layout = gridOf(slot);
  const body = h("table", { "aria-label": slot.label });
  const rowsBox = h("div", { class: "rows" }, body);
  const count = () => rowsOf(layout).length;
  const copy = button(say("Copy"), async () => {
    await copyRows([headings(layout), ...rowsOf(layout).map((_, i) => texts(layout, i))]);
    tell(say("Copied. Paste it into a spreadsheet."));
  }, "quiet");
  const hint = h("small", {}, say("Type in the last row, or paste rows from a spreadsheet."));
  const make = (index) => index < 0 ? head(layout) : row(layout, index);
  return live(h("div", { class: "grid" }, rowsBox, h("div", { class: "row" }, hint, copy)), () => {
    keepChildren(body, [-1, ...Array(count() + 1).keys()], make);
    copy.hidden = !count();
  });
}

function texts(layout, index) {
  return layout.columns.map((column) => summary(cellSlot(layout, index, column).get()));
}

function head(layout) {
  const cells = layout.columns.map((column, i) => {
    const cell = h("th", { scope: "col", title: helpText(cellSlot(layout, 0, column)) || null });
    return live(cell, () => { cell.textContent = headings(layout)[i]; });
  });
  return h("thead", {}, h("tr", {}, cells, h("td", {})));
}

function row(layout, index) {
  const own = rowSlot(layout, index);
  const details = h("td", { colspan: layout.columns.length + 1 });
  const detailRow = h("tr", { class: "details", hidden: true }, details);
  const toggle = () => {
    detailRow.hidden = !detailRow.hidden;
    fill(details, !detailRow.hidden && table(own, { omit: wholeInColumns(layout) }));
    redraw();
  };
  const more = layout.table && button("", toggle, "quiet");
  const remove = removeButton(say("Row {number}", { number: index + 1 }), () => {
    own.set(undefined);
    // This row now shows the next one, so the focus stays unless that is the empty last row.
    if (remove.hidden) line.querySelector("input, select").focus();
  });
  const cells = layout.columns.map((column, place) => {
    const onpaste = (event) => paste(layout, index, place, event);
    return h("td", { onpaste }, cell(cellSlot(layout, index, column), layout.table && toggle));
  });
  const actions = h("td", { class: "actions" }, more, remove);
  const line = h("tr", { onkeydown: moveOn }, cells, actions);
  const group = h("tbody", {}, line, detailRow);
  return live(group, () => {
    const value = own.get();
    remove.hidden = value === undefined;
    line.classList.toggle("spare", value === undefined);
    if (!more) return;
    const others = Object.keys(value ?? {}).filter((x) => !layout.columns.some((y) => y.key === x));
    more.textContent = others.length ? say("{count} more", { count: others.length }) : say("More");
    more.ariaExpanded = !detailRow.hidden;
    more.hidden = value === undefined;
  });
}

function wholeInColumns({ columns }) {
  return columns.filter(({ form }) => !alternatives(form).structures.length).map(({ key }) => key);
}

// A cell of a list of tables has room for one value. Any other is edited in the row's details.
function cell(slot, showDetails) {
  if (!showDetails && alternatives(slot.form).structures.length) return valueEditor(slot);
  const holder = h("div", {});
  const summed = () => {
    const link = button("", showDetails, "quiet kept");
    return live(link, () => { link.textContent = summary(slot.get()); });
  };
  const make = (isOne) => isOne ? singleControl(slot) : summed();
  return live(holder, () => keepChildren(holder, [isSingle(slot.get())], make));
}

// As in a spreadsheet, Enter goes down a column, and Tab from the last cell to the next row. A
// row's buttons are reached with Shift and Tab from the row below.
function moveOn(event) {
  const { key, shiftKey, target, currentTarget: line } = event;
  const last = [...line.querySelectorAll("input, select:not([hidden])")].at(-1);
  const isEnter = key === "Enter" && target.matches("input");
  const isTab = key === "Tab" && !shiftKey && target === last && line.nextElementSibling.hidden;
  if (!isEnter && !isTab) return;
  event.stopPropagation();
  if (target.matches("input")) target.dispatchEvent(new Event("change"));
  const group = line.parentElement;
  const next = shiftKey ? group.previousElementSibling : group.nextElementSibling;
  const column = isEnter ? target.closest("td").cellIndex : 0;
  const control = next?.rows[0].cells[column].querySelector("input, select");
  if (!control) return;
  event.preventDefault();
  control.focus();
}
