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
};

const STARTS: Record<string, string> = {
  year: "%Y-01-01 00:00:00",
  month: "%Y-%m-01 00:00:00",
  day: "%Y-%m-%d 00:00:00",
  hour: "%Y-%m-%d %H:00:00",
  minute: "%Y-%m-%d %H:%M:00",
  second: "%Y-%m-%d %H:%M:%S",
};

export const sqliteSpellings: Spellings = {
  ...standardSpellings,
  like: ([text, pattern]) => `${text} LIKE ${pattern} ESCAPE '\\'`,
  ilike: ([text, pattern]) => `lower(${text}) LIKE lower(${pattern}) ESCAPE '\\'`,
  replace: replaceOrNull,
  divide: ([a, b], { type }) => atScale(`CAST(${a} AS REAL) / ${b}`, type),
  modulo([a, b], { type }) {
    if (type.name === "integer" || type.name === "bigint" || type.scale === 0) return `(${a} % ${b})`;
    if (type.scale === undefined) return `mod(${a}, ${b})`;
    const unit = `1e${type.scale}`;
    return atScale(`mod(round(${a} * ${unit}), round(${b} * ${unit})) / ${unit}`, type);
  },
  // SQLite rounds the double itself, so 1.005 would go down; as a whole number of its smallest unit it is exact.
  round([number], { args, options: [digits] }) {
    const { scale = 0 } = args[0]!.type;
    if (scale <= Number(digits) || scale > 15) return `round(${number}, ${digits})`;
    return `(round(round(${number} * 1e${scale}) / 1e${scale - Number(digits)}) / 1e${digits})`;
  },
  now: (_, { type }) => canonical(type, "'now'"),
  currentDate: () => "date('now')",
  extract: ([moment], { args, options: [part] }) =>
    `CAST(strftime('${PARTS[part!]}', ${toText(moment, args[0]!.type)}) AS INTEGER)`,
  dateAdd([moment, amount], { type, options: [unit] }) {
    const text = toText(moment, type);
    const moved = `${text}, ${amount} || ' ${unit}s'${unit === "month" || unit === "year" ? ", 'floor'" : ""}`;
    if (type.asString !== true) return fromText(canonical(type, moved), type);
    // The date functions stop at milliseconds.
    const micros = `datetime(${moved}) || substr(${text}, -7)`;
    return fromText(`CASE WHEN ${text} LIKE '%.______' THEN ${micros} ELSE ${canonical(type, moved)} END`, type);
  },
  dateTruncate([moment], { type, options: [unit] }) {
    const format = type.name === "date" ? STARTS[unit!]!.split(" ")[0] : STARTS[unit!];
    return fromText(`strftime('${format}', ${toText(moment, type)})`, type);
  },
  jsonGet: ([json], node, compiler) => `nullif(${json} -> ${jsonPath(node, compiler)}, 'null')`,
  jsonText: (args, node, compiler) => ofJsonType(args[0], jsonPath(node, compiler), "'text'"),
  jsonNumber: (args, node, compiler) => ofJsonType(args[0], jsonPath(node, compiler), "'integer', 'real'"),
  jsonBoolean: (args, node, compiler) => ofJsonType(args[0], jsonPath(node, compiler), "'true', 'false'"),
};

function ofJsonType(json: string, path: string, types: string): string {
  return `CASE WHEN json_type(${json}, ${path}) IN (${types}) THEN ${json} ->> ${path} END`;
}
