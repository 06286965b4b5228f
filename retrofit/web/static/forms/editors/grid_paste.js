// Put rows from a spreadsheet into a grid.

import { tell } from "../../shell/parts.js";
import { say } from "../../shell/words.js";
import { decimalMarkOf, readNumber } from "../numbers.js";
import { alternatives, isSingle } from "../schema.js";
import { summary } from "../wording.js";
import { pastedRows } from "./clipboard.js";
import { cellSlot, headings, rowsOf } from "./grid_rows.js";
import { readValue } from "./single.js";

const UNIT_IN_HEADING = /[([]\s*([^)\]]+?)\s*[)\]]/;

/** Fill a grid from a paste, starting at one cell, as one step that can be undone. */
export function paste(layout, firstRow, firstColumn, event) {
  const pasted = pastedRows(event);
  if (!pasted?.length) return;
  const columns = layout.columns.slice(firstColumn);
  const titles = hasHeadings(layout, pasted) ? pasted.shift() : [];
  const units = titles.map((title) => UNIT_IN_HEADING.exec(title)?.[1]);
  const width = Math.max(0, ...pasted.map((line) => line.findLastIndex(Boolean) + 1));
  const refusal = whyNot(columns, width, units);
  if (refusal) {
    tell(refusal, "error");
    return;
  }
  const decimalMark = decimalMarkOf(pasted.flat());
  const rows = [...rowsOf(layout)];
  pasted.forEach((line, i) => columns.slice(0, width).forEach((column, j) => {
    const slot = cellSlot(layout, firstRow + i, column);
    const text = (line[j] ?? "").replace(column.unit?.() === "%" ? /\s*%$/ : "", "");
    // A cell that was copied as a summary of a table or list keeps that value.
    if (!isSingle(slot.get()) && text === summary(slot.get())) return;
    const { single } = alternatives(column.form);
    const unit = single.quantity && !single.prefersNumber ? units[j] : undefined;
    const value = readValue(slot, text, { unit, decimalMark });
    rows[firstRow + i] = layout.withCell(rows[firstRow + i], column.key, value);
  }));
  // Whole rows pasted at the top are a new table, with which old rows below must not be mixed.
  const isWhole = !firstRow && width === layout.columns.length && pasted.length > 1;
  layout.rows.set(rows.slice(0, isWhole ? pasted.length : undefined).filter(Boolean));
}

// The first line is of headings if it has no figure, and has one of ours or stands over a figure.
function hasHeadings(layout, [first, second = []]) {
  const isFigure = (text = "") => /^[-+]?[\d.,]/.test(text) || readNumber(text) !== null;
  const isHeading = (text, i) => headings(layout).includes(text) || (text && isFigure(second[i]));
  return !first.some((text) => isFigure(text)) && first.some(isHeading);
}

function whyNot(columns, width, units) {
  if (width > columns.length) {
    const room = columns.length;
    return say("That is {width} columns, and there is room for {room}.", { width, room });
  }
  // Points have no units of their own, so those in another unit would be read wrongly.
  const spelt = (unit) => unit.normalize("NFKC").replaceAll(" ", "").toLowerCase();
  const other = columns.findIndex((column, j) =>
    units[j] && column.unit?.() && spelt(units[j]) !== spelt(column.unit()));
  return other >= 0 && say(
    "That heading says {given}, not {unit}. Change the unit, or paste without the headings.",
    { given: units[other], unit: columns[other].unit() });
}
