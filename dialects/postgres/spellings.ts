import {
  standardSpellings,
  type Spelling,
  type SpellingContext,
  type Spellings,
} from "../../lib/compiler/operations.ts";
import type { OperationNode } from "../../lib/schema/nodes.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";

/** Between a moment and its wall-clock time in UTC, either way, so that the session's time zone plays no part. */
export function atUtc(sql: string): string {
  return `(${sql} AT TIME ZONE 'UTC')`;
}

export function isZoned({ name, zoneless }: SqlType): boolean {
  return name === "timestamp" && zoneless !== true;
}

/** Computes on the wall-clock time, and gives the result the type of the input. */
export function onWallClock(moment: string, type: SqlType, compute: (wallClock: string) => string): string {
  if (type.name === "date") return `CAST(${compute(`CAST(${moment} AS timestamp)`)} AS date)`;
  return isZoned(type) ? atUtc(compute(atUtc(moment))) : compute(moment);
}

/** The remainder and rounding to digits exist for numeric alone. */
function throughNumeric(type: SqlType, compute: (cast: (sql: string) => string) => string): string {
  if (type.name !== "double") return compute((sql) => sql);
  return `CAST(${compute((sql) => `CAST(${sql} AS numeric)`)} AS double precision)`;
}

function jsonAt(json: string, { args, options }: OperationNode, compiler: SpellingContext): string {
  const document = args[0]!.type.sqlName === undefined ? json : `CAST(${json} AS jsonb)`;
  return `(${[document, ...options.map((key) => (typeof key === "number" ? key : compiler.string(key)))].join(" -> ")})`;
}

function ofJsonType(jsonType: string, extract: (json: string) => string): Spelling {
  return ([json], node, compiler) => {
    const found = jsonAt(json, node, compiler);
    return `CASE WHEN jsonb_typeof(${found}) = '${jsonType}' THEN ${extract(found)} END`;
  };
}

const FIELDS: Record<string, string> = { dayOfWeek: "isodow", dayOfYear: "doy", isoYear: "isoyear" };

export const postgresSpellings: Spellings = {
  ...standardSpellings,
  ilike: ([text, pattern]) => `${text} ILIKE ${pattern}`,
  // A count or a row number is a bigint, which substr does not take.
  substring([text, ...range], { args }) {
    const narrowed = range.map((sql, i) => (args[i + 1]!.kind === "value" ? sql : `CAST(${sql} AS integer)`));
    return `substr(${[text, ...narrowed].join(", ")})`;
  },
  divide([a, b], { type }) {
    if (type.name !== "decimal") return `(CAST(${a} AS double precision) / ${b})`;
    return type.scale === undefined
      ? `(${a} / ${b})`
      : `round(round(CAST(${a} AS numeric), ${type.scale + 4}) / ${b}, ${type.scale})`;
  },
  modulo: ([a, b], { type }) => throughNumeric(type, (cast) => `(${cast(a)} % ${cast(b)})`),
  round: ([number], { type, options: [digits] }) => throughNumeric(type, (cast) => `round(${cast(number)}, ${digits})`),
  now: () => "CURRENT_TIMESTAMP(3)",
  currentDate: () => `CAST(${atUtc("CURRENT_TIMESTAMP")} AS date)`,
  extract([moment], { args, options: [part] }) {
    const field = `EXTRACT(${FIELDS[part!] ?? part} FROM ${isZoned(args[0]!.type) ? atUtc(moment) : moment})`;
    return `CAST(${part === "second" ? `floor(${field})` : field} AS integer)`;
  },
  dateAdd: ([moment, amount], { type, options: [unit] }) =>
    onWallClock(moment, type, (wallClock) => `(${wallClock} + ${amount} * INTERVAL '1 ${unit}')`),
  dateTruncate: ([moment], { type, options: [unit] }) =>
    onWallClock(moment, type, (wallClock) => `date_trunc('${unit}', ${wallClock})`),
  jsonGet: ([json], node, compiler) => `nullif(${jsonAt(json, node, compiler)}, 'null')`,
  jsonText: ofJsonType("string", (json) => `${json} #>> '{}'`),
  jsonNumber: ofJsonType("number", (json) => `CAST(${json} AS double precision)`),
  jsonBoolean: ofJsonType("boolean", (json) => `CAST(${json} AS boolean)`),
};
