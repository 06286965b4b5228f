// Read and write plain numbers with either decimal mark. Units are left to the server.

import { state } from "../shell/state.js";
import { say } from "../shell/words.js";

const PLAIN = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;
const GROUPED = /^[-+]?[1-9]\d{0,2}([\s'.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?$/;
const ONE_GROUP = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

function usualMark() {
  return state.display.language === "en" ? "." : ",";
}

/**
 * Read a number, or return null. "1,250" and "1.250" are read if their mark is the reader's usual
 * decimal mark, or if `decimalMark` says which that is. They are never guessed at.
 */
export function readNumber(typed, decimalMark = null) {
  const text = typed.trim().replace("−", "-").replace(/^(R\$|US\$|[$€£])\s*/, "");
  if (ONE_GROUP.test(text)) {
    if (text.includes(decimalMark ?? usualMark())) return Number(text.replace(",", "."));
    return decimalMark ? Number(text.replace(/[.,]/, "")) : null;
  }
  const ungrouped = text.replaceAll(GROUPED.exec(text)?.[1] ?? "", "");
  const number = PLAIN.test(ungrouped) ? Number(ungrouped.replace(",", ".")) : NaN;
  return Number.isFinite(number) ? number : null;
}

/** Write a number with the reader's decimal mark. */
export function writeNumber(number) {
  return String(number).replace(".", usualMark());
}

/** Find the decimal mark that some of these cells leave in no doubt, or return null. */
export function decimalMarkOf(cells) {
  const clear = cells.filter((cell) => !ONE_GROUP.test(cell) && readNumber(cell) % 1);
  const marks = new Set(clear.map((cell) => cell.match(/[.,]/g)?.at(-1)));
  return marks.size === 1 ? [...marks][0] : null;
}

/** Explain why a value was kept as text and not read as a number, or return null. */
export function doubtAbout(value) {
  if (typeof value !== "string" || !ONE_GROUP.test(value) || readNumber(value)) return null;
  const [whole, decimal] = [value.replace(/[.,]/, ""), value.replace(/[.,]/, usualMark())];
  return say("{value} has two meanings. Write {whole} or {decimal}.", { value, whole, decimal });
}
