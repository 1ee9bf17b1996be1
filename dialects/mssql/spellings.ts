import { call, jsonPath, standardSpellings, type Spelling, type Spellings } from "../../lib/compiler/operations.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { atScale, quotient, rounded } from "./decimals.ts";
import { textSpellings, unlimited } from "./text-spellings.ts";
import { isZoned, typeName } from "./type-names.ts";

/** A `datetimeoffset` keeps the offset that it was stored with, and its parts are those of that zone. */
export function inUtc(moment: string, type: SqlType): string {
  return isZoned(type) ? `switchoffset(${moment}, '+00:00')` : moment;
}

const DATE_PARTS = ["year", "month", "day"];
const TIME_PARTS = ["hour", "minute", "second"];

/** The calendar's first day was a Monday. DATEPART would count from the day that the session's language says. */
function daysSinceMonday(utc: string): string {
  return `(datediff(day, datefromparts(1, 1, 1), ${utc}) % 7)`;
}

const dateTruncate: Spelling = (args, node, compiler) => {
  const [
    [moment],
    {
      type,
      options: [unit],
    },
  ] = [args, node];
  const startOf = (larger: string): string => dateTruncate(args, { ...node, options: [larger] }, compiler);
  if (unit === "week") return `dateadd(day, -${daysSinceMonday(inUtc(moment, type))}, ${startOf("day")})`;
  if (unit === "quarter") return `dateadd(quarter, datepart(quarter, ${inUtc(moment, type)}) - 1, ${startOf("year")})`;
  const order = [...DATE_PARTS, ...TIME_PARTS];
  const parts = (names: string[], least: number): string =>
    names
      .map((name) =>
        order.indexOf(name) <= order.indexOf(unit as string) ? `datepart(${name}, ${inUtc(moment, type)})` : least,
      )
      .join(", ");
  if (type.name === "date") return `datefromparts(${parts(DATE_PARTS, 1)})`;
  if (type.name === "time") return `timefromparts(${parts(TIME_PARTS, 0)}, 0, 0)`;
  return `CAST(datetime2fromparts(${parts(DATE_PARTS, 1)}, ${parts(TIME_PARTS, 0)}, 0, 0) AS ${typeName(type)})`;
};

/** What OPENJSON calls the types of JSON. */
const [STRING, NUMBER, BOOLEAN] = [1, 2, 3];

/**
 * JSON_VALUE cannot tell 1 from "1", and gives null for long text; OPENJSON has neither fault. It lists the members of
 * an object or array, so the document is put inside an array, and the path's last step picks a member.
 */
function jsonMember(result: string): Spelling {
  return ([json], node, compiler) => {
    const steps = [0, ...node.options];
    const last = steps.pop()!;
    const parent = `N'[' + ${unlimited(json)} + N']', ${jsonPath({ ...node, options: steps }, compiler)}`;
    const conditions = [`[key] = ${compiler.string(String(last))}`];
    // The keys of an array are its positions, as text.
    if (steps.length > 0 && /^\d+$/.test(String(last))) {
      conditions.push(`left(JSON_QUERY(${parent}), 1) = N'${typeof last === "number" ? "[" : "{"}'`);
    }
    return `(SELECT ${result} FROM OPENJSON(${parent}) WHERE ${conditions.join(" AND ")})`;
  };
}

/** True or false, never unknown, and in a form that can use an index. */
function areSame(a: string, b: string): string {
  return `(${a} = ${b} AND ${a} IS NOT NULL AND ${b} IS NOT NULL OR ${a} IS NULL AND ${b} IS NULL)`;
}

/** `%` does not take floats, which have about this many digits. */
const FLOAT_DIGITS = 15;

export const mssqlSpellings: Spellings = {
  ...standardSpellings,
  ...textSpellings,
  isDistinctFrom: ([a, b]) => `NOT ${areSame(a, b)}`,
  isNotDistinctFrom: ([a, b]) => areSame(a, b),
  ceil: call("ceiling"),
  divide: ([a, b], { args, type }) =>
    type.name === "decimal" ? quotient(a, b, args[1]!.type, type) : `(CAST(${a} AS float) / ${b})`,
  modulo: ([a, b], { type }) =>
    type.name === "double"
      ? `CAST(${atScale(a, FLOAT_DIGITS)} % ${atScale(b, FLOAT_DIGITS)} AS float)`
      : `(${a} % ${b})`,
  round: ([number], { args, options: [digits] }) => rounded(number, args[0]!.type, digits as number),
  now: () => "CAST(sysutcdatetime() AS datetimeoffset(3))",
  currentDate: () => "CAST(sysutcdatetime() AS date)",
  extract([moment], { args, options: [part] }) {
    const utc = inUtc(moment, args[0]!.type);
    if (part === "dayOfWeek") return `(${daysSinceMonday(utc)} + 1)`;
    if (part === "isoYear") return `datepart(year, dateadd(day, 3 - ${daysSinceMonday(utc)}, ${utc}))`;
    return `datepart(${part === "week" ? "iso_week" : String(part).toLowerCase()}, ${utc})`;
  },
  dateAdd: ([moment, amount], { type, options: [unit] }) => `dateadd(${unit}, ${amount}, ${inUtc(moment, type)})`,
  dateTruncate,
  jsonGet: jsonMember(`CASE [type] WHEN ${STRING} THEN N'"' + string_escape([value], 'json') + N'"' ELSE [value] END`),
  jsonText: jsonMember(`CASE [type] WHEN ${STRING} THEN [value] END`),
  jsonNumber: jsonMember(`CASE [type] WHEN ${NUMBER} THEN CAST([value] AS float) END`),
  jsonBoolean: jsonMember(`CASE [type] WHEN ${BOOLEAN} THEN CAST([value] AS bit) END`),
};
