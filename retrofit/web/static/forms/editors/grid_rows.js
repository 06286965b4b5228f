// Present a list of points, a list of tables, or a table of names as rows and columns.

import { tell } from "../../shell/parts.js";
import { say, translate } from "../../shell/words.js";
import { redraw } from "../draft.js";
import { alternatives, everydayKeys, isSingle, partOf } from "../schema.js";
import { unitText } from "../wording.js";

const MOST_COLUMNS = 6;

/**
 * Describe a slot as a grid. `rows` is a slot that holds a list, and each column has the `key` and
 * `form` of its cell in a row. `withCell` returns a row with one cell set, or undefined if it is
 * then empty.
 */
export function gridOf(slot) {
  if (slot.form.type === "object") return namedGrid(slot);
  const [row] = alternatives(partOf(slot.form, 0)).structures;
  const rows = slot.with({ form: { ...slot.form, items: row } });
  return row.properties ? tableGrid(rows, row) : pointGrid(rows, row);
}

/** List a grid's rows. A list of tables may also be written as one table alone. */
export function rowsOf({ rows }) {
  const value = rows.get() ?? [];
  return Array.isArray(value) ? value : [value];
}

/** Return the slot of one row. */
export function rowSlot(layout, index) {
  const { rows } = layout;
  const own = rows.with({ get: () => rowsOf(layout) }).child(index);
  return layout.table ? own.as(layout.table) : own;
}

/** Return the slot of one cell, which is empty if it holds an empty text. */
export function cellSlot(layout, index, { key, form, label }) {
  const own = rowSlot(layout, index);
  const cell = own.child(key, form);
  const get = () => cell.get() === "" ? undefined : cell.get();
  const set = (value) => own.set(layout.withCell(own.get(), key, value));
  const slot = cell.with({ get, set, label: `${label} ${index + 1}`, heading: label });
  if (layout.pathOf) Object.defineProperty(slot, "path", { get: () => layout.pathOf(index) });
  return slot;
}

/** List the columns' headings, with their units. */
export function headings({ columns }) {
  return columns.map(({ label, unit }) => unit?.() ? `${label} (${unit()})` : label);
}

function withPoint(row, key, value) {
  const cells = [0, 1].map((i) => (i === key ? value : row?.[i]) ?? "");
  return cells.some((cell) => cell !== "") ? cells : undefined;
}

function pointGrid(rows, row) {
  const columns = [0, 1].map((key) => {
    const form = partOf(row, key);
    const [title, unit] = row["x-columns"]?.[key] ?? [form.title];
    const label = title ? translate(title) : rows.label;
    return { key, form, label, unit: () => unitText(unit, rows) };
  });
  return { rows, columns, withCell: withPoint };
}

/** List the keys of a table that get a column when it is a row of a grid. */
export function columnKeys(table) {
  return everydayKeys(table).filter((key) => alternatives(partOf(table, key)).single)
    .slice(0, MOST_COLUMNS);
}

function tableGrid(rows, row) {
  const columns = columnKeys(row).map((key) => {
    const form = partOf(row, key);
    return { key, form, label: translate(form.title) };
  });
  const withCell = (old, key, value) => {
    const cells = isSingle(old) && old !== undefined ? { [row["x-shorthand"]]: old } : old;
    const entries = Object.entries({ ...cells, [key]: value }).filter(([, x]) => x !== undefined);
    return entries.length ? Object.fromEntries(entries) : undefined;
  };
  return { rows, columns, withCell, table: row };
}

function namedGrid(slot) {
  // JavaScript sorts names that are numbers, which would move a row while it is typed in.
  let order = [];
  let sorted = { table: undefined, entries: [] }; // kept, since every cell asks for it
  const get = () => {
    const table = slot.get();
    if (table !== sorted.table) {
      const places = new Map(order.map((name, i) => [name, i]));
      const place = ([name]) => places.get(name) ?? order.length;
      sorted = { table, entries: Object.entries(table ?? {}).sort((a, b) => place(a) - place(b)) };
    }
    return sorted.entries;
  };
  const set = (entries = []) => {
    const names = entries.map(([name]) => String(name));
    const twice = names.find((name, i) => names.indexOf(name) < i);
    if (twice !== undefined) {
      const taken = say("{name} is there already.", { name: twice });
      tell(twice ? taken : say("Name each row."), "error");
      redraw();
      return;
    }
    order = names;
    slot.set(entries.length ? Object.fromEntries(entries) : undefined);
  };
  const { title = "Name", ...nameForm } = partOf({ items: slot.form.propertyNames }, 0);
  const valueForm = partOf(slot.form, "");
  const isFree = !nameForm.type && !nameForm.anyOf;
  const columns = [
    { key: 0, label: translate(title), form: { ...slot.form["x-keys"], ...nameForm } },
    { key: 1, label: translate(valueForm.title) ?? slot.heading ?? slot.label, form: valueForm },
  ];
  if (isFree) columns[0].form.type = "string";
  const pathOf = (index) => [...slot.path, get()[index]?.[0]];
  return { rows: slot.with({ get, set }), columns, withCell: withPoint, pathOf };
}
