import { jsonPath, replaceOrNull, standardSpellings, type Spellings } from "../../lib/compiler/operations.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { canonical, fromText, toText } from "./temporal-sql.ts";

/** Decimals are doubles here, so each result is brought back to its scale before it is compared with anything. */
export function atScale(sql: string, { name, scale }: SqlType): string {
  return name === "decimal" && scale !== undefined && scale > 0 ? `round(${sql}, ${scale})` : `(${sql})`;
}

const PARTS: Record<string, string> = {
  year: "%Y",
  month: "%m",
  day: "%d",
  hour: "%H",
  minute: "%M",
  second: "%S",
  dayOfWeek: "%u",
  dayOfYear: "%j",
};

/** An ISO week is in the year of its Thursday. */
function partOf(moment: string, part: string): string {
  const thursday = `${moment}, 'start of day', '-3 days', 'weekday 4'`;
  if (part === "week") return `((strftime('%j', ${thursday}) + 6) / 7)`;
  if (part === "quarter") return `((strftime('%m', ${moment}) + 2) / 3)`;
  return `CAST(${part === "isoYear" ? `strftime('%Y', ${thursday})` : `strftime('${PARTS[part]}', ${moment})`} AS INTEGER)`;
}

/** The date functions' arguments for a moment on the first day of the unit, where a format alone cannot say that. */
function firstDay(moment: string, unit: unknown): string {
  if (unit === "week") return `${moment}, 'start of day', '-6 days', 'weekday 1'`;
  return unit === "quarter"
    ? `${moment}, 'start of month', -((strftime('%m', ${moment}) - 1) % 3) || ' months'`
    : moment;
}

const STARTS: Record<string, string> = {
  year: "%Y-01-01 00:00:00",
  month: "%Y-%m-01 00:00:00",
  day: "%Y-%m-%d 00:00:00",
  hour: "%Y-%m-%d %H:00:00",
  minute: "%Y-%m-%d %H:%M:00",
  second: "%Y-%m-%d %H:%M:%S",
};

/** `backToMonthEnd` is the modifier that takes a day past the end of its month back to the last. `whole` drops a fraction. */
function dateAdd(
  backToMonthEnd: (from: string, moved: string) => string,
  whole = (text: string): string => text,
): Spellings["dateAdd"] {
  return ([moment, amount], { type, options: [unit] }) => {
    const text = toText(moment, type);
    const move = (from: string): string => {
      const added = `${from}, ${amount} || ' ${unit}s'`;
      return unit === "month" || unit === "year" ? `${added}, ${backToMonthEnd(from, added)}` : added;
    };
    const moved = move(text);
    if (type.asString !== true) return fromText(canonical(type, moved), type);
    // The date functions stop at milliseconds.
    const micros = `datetime(${move(whole(text))}) || substr(${text}, -7)`;
    return fromText(`CASE WHEN ${text} LIKE '%.______' THEN ${micros} ELSE ${canonical(type, moved)} END`, type);
  };
}

/** `ofWhole` is the remainder of two doubles that are whole numbers, and `ofAny` that of any two. */
function modulo(ofWhole: (a: string, b: string) => string, ofAny = ofWhole): Spellings["modulo"] {
  return ([a, b], { type }) => {
    if (type.name === "integer" || type.name === "bigint" || type.scale === 0) return `(${a} % ${b})`;
    if (type.scale === undefined) return ofAny(a, b);
    const unit = `1e${type.scale}`;
    return atScale(`${ofWhole(`round(${a} * ${unit})`, `round(${b} * ${unit})`)} / ${unit}`, type);
  };
}

export const sqliteSpellings: Spellings = {
  ...standardSpellings,
  like: ([text, pattern]) => `${text} LIKE ${pattern} ESCAPE '\\'`,
  ilike: ([text, pattern]) => `lower(${text}) LIKE lower(${pattern}) ESCAPE '\\'`,
  replace: replaceOrNull,
  divide: ([a, b], { type }) => atScale(`CAST(${a} AS REAL) / ${b}`, type),
  modulo: modulo((a, b) => `mod(${a}, ${b})`),
  // SQLite rounds the double itself, so 1.005 would go down; as a whole number of its smallest unit it is exact.
  round([number], { args, options: [digits] }) {
    const { scale = 0 } = args[0]!.type;
    if (scale <= Number(digits) || scale > 15) return `round(${number}, ${digits})`;
    return `(round(round(${number} * 1e${scale}) / 1e${scale - Number(digits)}) / 1e${digits})`;
  },
  now: (_, { type }) => canonical(type, "'now'"),
  currentDate: () => "date('now')",
  extract: ([moment], { args, options: [part] }) => partOf(toText(moment, args[0]!.type), String(part)),
  dateAdd: dateAdd(() => "'floor'"),
  dateTruncate([moment], { type, options: [unit] }) {
    const start = STARTS[unit!] ?? STARTS.day!;
    const format = type.name === "date" ? start.split(" ")[0] : start;
    return fromText(`strftime('${format}', ${firstDay(toText(moment, type), unit)})`, type);
  },
  jsonGet: ([json], node, compiler) => `nullif(${json} -> ${jsonPath(node, compiler, quoteKey)}, 'null')`,
  jsonText: (args, node, compiler) => ofJsonType(args[0], jsonPath(node, compiler, quoteKey), "'text'"),
  jsonNumber: (args, node, compiler) => ofJsonType(args[0], jsonPath(node, compiler, quoteKey), "'integer', 'real'"),
  jsonBoolean: (args, node, compiler) => ofJsonType(args[0], jsonPath(node, compiler, quoteKey), "'true', 'false'"),
};

/** Before 3.46, SQLite answers '%u' and 'floor' with null. And it may be built without mod(). */
export const portableSpellings: Spellings = {
  ...sqliteSpellings,
  modulo: modulo(
    (a, b) => `(${a} % ${b})`,
    (a, b) => `(${a} - ${b} * CAST(CAST(${a} AS REAL) / ${b} AS INTEGER))`,
  ),
  extract(args, node, compiler) {
    if (node.options[0] !== "dayOfWeek") return sqliteSpellings.extract(args, node, compiler);
    return `((strftime('%w', ${toText(args[0], node.args[0]!.type)}) + 6) % 7 + 1)`;
  },
  // The day of the month is the same as before, or else it is 1 to 3 and was 29 or more.
  dateAdd: dateAdd(
    (from, moved) => `-(strftime('%d', ${moved}) % strftime('%d', ${from})) || ' days'`,
    // It would round .9999 up to the next second.
    (text) => `substr(${text}, 1, 19)`,
  ),
};

/** Older versions of SQLite take an escaped quote for the end of the key, and find nothing. */
function quoteKey(key: string): string {
  return JSON.stringify(key).replace(/\\./g, (escape) => (escape === '\\"' ? "\\u0022" : escape));
}

function ofJsonType(json: string, path: string, types: string): string {
  return `CASE WHEN json_type(${json}, ${path}) IN (${types}) THEN ${json} ->> ${path} END`;
}
