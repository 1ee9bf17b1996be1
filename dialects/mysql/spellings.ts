import {
  call,
  jsonPath,
  replaceOrNull,
  standardSpellings,
  type Spelling,
  type Spellings,
} from "../../lib/compiler/operations.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { aggregatesIn } from "../../lib/sql/aggregates-in.ts";

/** Decimals have at most this many digits after the point. */
export const MAX_SCALE = 30;

/** The server gives a quotient only four more digits than its dividend, so the dividend gets more first. */
export function widened(sql: string, scale: number | undefined): string {
  return `CAST(${sql} AS DECIMAL(65, ${Math.min(scale ?? 20, MAX_SCALE)}))`;
}

/** A type that holds any value of `type` exactly, for CAST and JSON_TABLE. */
export function exactType({ name, precision = 0, scale = 0 }: SqlType): string | undefined {
  if (name === "decimal") return `DECIMAL(65, ${precision - scale > 35 ? scale : MAX_SCALE})`;
  return { bigint: "DECIMAL(20, 0)", double: "DOUBLE", date: "DATE", time: "TIME(6)", timestamp: "DATETIME(6)" }[
    name as string
  ];
}

/** A value as text that keeps its own collation if it has one, and otherwise takes that of what it meets. */
export function yieldingText(sql: string, { name }: SqlType): string {
  if (name === "boolean") return `CASE ${sql} WHEN TRUE THEN 'true' WHEN FALSE THEN 'false' END`;
  const mayBeBinary = name === "bytes" || name === "native" || name === "unknown";
  return mayBeBinary ? `JSON_UNQUOTE(JSON_QUOTE(CAST(${sql} AS CHAR)))` : `CONCAT(${sql})`;
}

const STARTS: Record<string, string> = {
  year: "%Y-01-01",
  month: "%Y-%m-01",
  day: "%Y-%m-%d",
  hour: "%Y-%m-%d %H:00:00",
  minute: "%Y-%m-%d %H:%i:00",
  second: "%Y-%m-%d %H:%i:%s",
};

function startOf(moment: string, unit: string): string {
  if (unit === "week") return `DATE(${moment}) - INTERVAL WEEKDAY(${moment}) DAY`;
  if (unit === "quarter") return `DATE(DATE_FORMAT(${moment}, '%Y-01-01')) + INTERVAL (QUARTER(${moment}) - 1) QUARTER`;
  return `DATE_FORMAT(${moment}, '${STARTS[unit]}')`;
}

const PARTS: Record<string, (moment: string) => string> = {
  dayOfWeek: (moment) => `(WEEKDAY(${moment}) + 1)`,
  dayOfYear: (moment) => `DAYOFYEAR(${moment})`,
  week: (moment) => `WEEK(${moment}, 3)`,
  isoYear: (moment) => `(YEARWEEK(${moment}, 3) DIV 100)`,
};

function ofJsonType(types: string, extract: (found: string) => string): Spelling {
  return ([json], node, compiler) => {
    const found = `JSON_EXTRACT(${json}, ${jsonPath(node, compiler)})`;
    return `CASE WHEN JSON_TYPE(${found}) IN (${types}) THEN ${extract(found)} END`;
  };
}

const NUMBERS = "'INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL'";

export const mysqlSpellings: Spellings = {
  ...standardSpellings,
  isDistinctFrom: ([a, b]) => `NOT (${a} <=> ${b})`,
  isNotDistinctFrom: ([a, b]) => `${a} <=> ${b}`,
  length: call("char_length"),
  concat: call("concat"),
  // In a prepared statement, MariaDB's NULLIF of an aggregate is null wherever it is read as text.
  nullIf: ([a, b], { args }) =>
    aggregatesIn(args).length === 0 ? `nullif(${a}, ${b})` : `CASE WHEN ${a} = ${b} THEN NULL ELSE ${a} END`,
  replace: replaceOrNull,
  divide([a, b], { type }) {
    if (type.name !== "decimal") return `(CAST(${a} AS DOUBLE) / ${b})`;
    return `round(${widened(a, type.scale)} / ${b}, ${type.scale ?? 20})`;
  },
  // A decimal remainder may be minus zero, which MariaDB takes to be less than zero. Bigints are bound as decimals.
  modulo: ([a, b], { type }) => (type.name === "double" ? `(${a} % ${b})` : `(${a} % ${b} + 0)`),
  // A double is rounded halves to even, a decimal halves away from zero.
  round([number], { type, options: [digits] }) {
    if (type.name !== "double") return `round(${number}, ${digits})`;
    return `IF(abs(${number}) < 1e16, CAST(round(${widened(number, MAX_SCALE)}, ${digits}) AS DOUBLE), ${number})`;
  },
  now: () => "CURRENT_TIMESTAMP(3)",
  currentDate: () => "UTC_DATE()",
  extract: ([moment], { options: [part] }) =>
    PARTS[part!]?.(moment) ?? `EXTRACT(${String(part).toUpperCase()} FROM ${moment})`,
  dateAdd: ([moment, amount], { options: [unit] }) =>
    `DATE_ADD(${moment}, INTERVAL ${amount} ${String(unit).toUpperCase()})`,
  dateTruncate: ([moment], { type, options: [unit] }) =>
    `CAST(${startOf(moment, String(unit))} AS ${type.name === "date" ? "DATE" : "DATETIME"})`,
  jsonGet: ofJsonType(`'OBJECT', 'ARRAY', 'STRING', 'BOOLEAN', ${NUMBERS}`, (found) => found),
  jsonText: ofJsonType("'STRING'", (found) => `JSON_UNQUOTE(${found})`),
  jsonNumber: ofJsonType(NUMBERS, (found) => `CAST(JSON_UNQUOTE(${found}) AS DOUBLE)`),
  jsonBoolean: ofJsonType("'BOOLEAN'", (found) => `JSON_UNQUOTE(${found}) = 'true'`),
};
