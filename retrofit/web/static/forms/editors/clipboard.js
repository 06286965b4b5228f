// Take rows of cells from a spreadsheet, and give them back.

const CELL = /(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/y;

/** Return the rows of a paste, and stop it there. Return null for one cell, which is just typed. */
export function pastedRows(event) {
  const text = event.clipboardData.getData("text/plain")
    .replace(/\r\n?/g, "\n").replace(/\n+$/, "");
  if (!/[\t\n]/.test(text)) return null;
  event.preventDefault();
  event.stopPropagation();
  event.target.dispatchEvent(new Event("revert"));
  const rows = text.includes("\t") ? tabbedRows(text) : text.split("\n").map(plainRow);
  return rows.map((row) => row.map((cell) => cell.trim())).filter((row) => row.some(Boolean));
}

function tabbedRows(text) {
  const rows = [[]];
  for (let found, at = 0; found?.[3] !== ""; at = CELL.lastIndex) {
    CELL.lastIndex = at;
    found = CELL.exec(text);
    rows.at(-1).push(found[1]?.replaceAll('""', '"') ?? found[2]);
    if (found[3] === "\n") rows.push([]);
  }
  return rows;
}

// Rows from a PDF or a text file have semicolons, or spaces between bare numbers.
function plainRow(line) {
  if (line.includes(";")) return line.split(";");
  return /^[\d\s.,]+$/.test(line) ? line.trim().split(/,?\s+/) : [line];
}

/** Put rows on the clipboard. A name that a spreadsheet would take for a formula stays text. */
export function copyRows(rows) {
  const cell = (text) => {
    const safe = /^([=@]|[-+](?![\d.,]+( \S+)?$))/.test(text) ? `'${text}` : text;
    return /["\t\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  return navigator.clipboard.writeText(rows.map((row) => `${row.map(cell).join("\t")}\n`).join(""));
}
