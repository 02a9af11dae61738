// Saves rows as a CSV file.

import { h } from "./dom.js";
import { isNumber } from "./replies.js";

/** A spreadsheet would run text that starts like a formula, also after a semicolon. */
function field(value = "") {
  let text = value.replace(/[;\x00-\x1f]/g, " ");
  if (/^\s*[=+\-@]/.test(text) && !isNumber(text)) text = `'${text}`;
  return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `rows` are objects of texts; the columns are all the names that occur in them. */
export function saveCsv(topic, rows) {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const table = [columns, ...rows.map((row) => columns.map((name) => row[name]))];
  const lines = table.map((values) => `${values.map(field).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "text/csv" }));
  const stamp = new Date().toISOString().slice(0, 19).replace(/[T:]/g, "-");
  h("a", { href, download: `cellward-${topic}-${stamp}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
