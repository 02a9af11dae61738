// Puts the console's names and numbers into the owner's words.

export const UNKNOWN = "–";

const ABBREVIATIONS = new Map(
  Object.entries({
    ov: "overvoltage",
    uv: "undervoltage",
    oc: "over-current",
    ot: "temperature, highest",
    ut: "temperature, lowest",
    temp: "temperature",
    overtemp: "too hot",
    undertemp: "too cold",
    overcurrent: "over-current",
    soc: "charge",
    can: "CAN",
    crc: "CRC",
    adc: "ADC",
    id: "ID",
    pin: "PIN",
    rs485: "RS-485",
    bq769x0: "BQ769x0",
    ltc6804: "LTC6804",
    ntc: "NTC",
    mcp2515: "MCP2515",
  }),
);

const UNITS = new Map(Object.entries({ degC: "°C", uV: "µV", ohm: "Ω", mohm: "mΩ", uohm: "µΩ" }));

const CHEMISTRIES = new Map(
  Object.entries({
    nmc: "Lithium-ion, 4.2 V full. Most e-bike and scooter cells.",
    nca: "Lithium-ion, 4.2 V full. Many high-capacity 18650 and 21700 cells.",
    lfp: "Lithium iron phosphate (LiFePO₄), 3.65 V full.",
  }),
);

/** With a capital, unless it starts with a name that is typed as it stands. */
export const sentence = (text) =>
  /^(\w+_|cellward )/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);

/** "cell_ov" becomes "Cell overvoltage". */
export function title(name) {
  const [, direction, side] = name.match(/^(charge|discharge)_(over|under)temp$/) ?? [];
  if (direction) return `Too ${side === "over" ? "hot" : "cold"} to ${direction}`;
  const words = name.split("_").map((word) => ABBREVIATIONS.get(word) ?? word);
  return sentence(
    words
      .join(" ")
      .replace(/^cell(?=\d)/, "cell ")
      .replace(/(\d)c$/, "$1 °C"),
  );
}

/** A name in the middle of a sentence. */
export const phrase = (name) =>
  title(name).replace(/^[A-Z](?![A-Z])/, (first) => first.toLowerCase());

export const unitSign = (unit) => UNITS.get(unit) ?? unit;
export const aboutChemistry = (name) => CHEMISTRIES.get(name) ?? "";

/** A setting's name without the unit that ends it. */
export const settingTitle = ({ name, unit }) => title(unit ? name.replace(/_[^_]*$/, "") : name);

/** A number, or a dash if it is not known. */
export function digits(value, places) {
  if (!Number.isFinite(value)) return UNKNOWN;
  const text = Math.abs(value).toFixed(places);
  return value < 0 && Number(text) ? `−${text}` : text;
}

export const amount = (value, places, unit) =>
  Number.isFinite(value) ? `${digits(value, places)}\u00a0${unit}` : UNKNOWN;

/** With the larger unit from a thousand on: `scaled(4200, "W", "kW")`. */
export const scaled = (value, unit, thousand) =>
  Math.abs(value) >= 1000 ? amount(value / 1000, 2, thousand) : amount(value, 0, unit);

export function duration(seconds) {
  if (!Number.isFinite(seconds)) return UNKNOWN;
  if (seconds < 60) return amount(Math.floor(seconds), 0, "s");
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  return hours
    ? `${amount(hours, 0, "h")} ${amount(minutes % 60, 0, "min")}`
    : amount(minutes, 0, "min");
}
