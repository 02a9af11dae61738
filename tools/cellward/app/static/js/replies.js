// Turns the console's replies into values.

export const isNumber = (text) => /^-?\d+(\.\d+)?$/.test(text);

/** NaN for what the board does not know, so that no sum turns it into a zero. */
export const toNumber = (text) => (isNumber(text) ? Number(text) : NaN);

export const toList = (text) => (text ? text.split("|") : []);

/** `name=value` lines as an object of texts. */
export function fields(lines) {
  const pairs = lines.map((line) => line.match(/^([^=]+)=(.*)$/)).filter((match) => match);
  return Object.fromEntries(pairs.map((match) => match.slice(1)));
}

/** Lines such as `1-5=3712 3720* ...`, where a star marks a bleeding cell. */
export function cells(lines) {
  const words = Object.values(fields(lines)).flatMap((values) => values.split(" "));
  return words.map((word) => ({
    mv: toNumber(word.replace("*", "")),
    bleeding: word.endsWith("*"),
  }));
}

/** Lines such as `name=latched: advice` and `name=warning`. */
export function faults(lines) {
  return Object.entries(fields(lines)).map(([name, text]) => {
    const [level, ...advice] = text.split(": ");
    return { name, level, advice: advice.join(": ") };
  });
}

/** A row of the settings table has a `range`, or `choices`, or takes a text. */
export function settings(lines) {
  const rows = lines.map((line) => line.split("|")).filter((row) => row.length >= 6);
  return rows.map(([name, group, unit, standard, allowed, ...help]) => {
    const ends = allowed.split(" to ");
    const range = ends.length === 2 && ends.every(isNumber) ? ends.map(Number) : null;
    const choices = range || allowed.startsWith("letters of ") ? null : allowed.split(", ");
    return { name, group, unit, standard, allowed, range, choices, help: help.join("|") };
  });
}

export const events = (lines) => lines.map((line) => fields(line.split(" ")));
