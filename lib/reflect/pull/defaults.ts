import type { Ddl } from "../../ddl/ddl.ts";
import { describeColumn } from "../../ddl/describe.ts";
import { toStored } from "../../schema/canonical.ts";
import { settingsOf } from "../../schema/column-def.ts";
import type { SqlType } from "../../schema/sql-type.ts";
import { TableInfo } from "../../schema/table-info.ts";
import { currentDate, now } from "../../sql/functions.ts";
import { Chain, SqlText, type ColumnBlueprint } from "../blueprint.ts";
import { isSameNumber, literalText } from "../literal.ts";
import { isSpelledAlike } from "../same-expressions.ts";

function isPlainData(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return true;
  return !(value instanceof Date || value instanceof Uint8Array) && Object.values(value).every(isPlainData);
}

/** The literal as a JavaScript value, if writing that value gives the same literal. */
function asValue(ddl: Ddl, type: SqlType, sql: string): unknown {
  const text = sql.includes("\\") ? undefined : literalText(sql);
  if (text === undefined || type.name === "unknown") return undefined;
  try {
    const decoded = ddl.dialect.codec(type).decode(text);
    const value = type.custom?.decode === undefined ? decoded : type.custom.decode(decoded);
    const written = literalText(ddl.writer.literal(toStored(type, true, value, "a default"), type, "a default"));
    const isSame = written === text || (type.family === "number" && isSameNumber(written ?? "", text));
    return isSame && isPlainData(value) ? value : undefined;
  } catch {
    // The column's type has no such value, so it stays SQL.
    return undefined;
  }
}

const CLOCKS = { timestamp: ["now", now], date: ["currentDate", currentDate] } as const;

/** The argument of `.default()` as a person would write it: a value, `now()`, or else SQL. */
export function readableDefault(ddl: Ddl, { type: { definition }, description }: ColumnBlueprint): unknown {
  const sql = description.default!;
  const { type } = settingsOf(definition, description.name);
  if (type.name === "timestamp" || type.name === "date") {
    const [name, clock] = CLOCKS[type.name];
    const [probe] = new TableInfo(undefined, "probe", [["probe", { type, default: clock() }]]).columns;
    if (isSpelledAlike(describeColumn(ddl, probe!).default!, sql)) return new Chain(undefined, [[name]]);
  }
  return asValue(ddl, type, sql) ?? new SqlText(sql);
}
