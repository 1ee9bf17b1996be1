import { describeValue, UsageError } from "../../lib/errors.ts";
import { formatIso, type ColumnInfo, type SqlType } from "../../lib/for-orm/schema.ts";
import { oneOf } from "../../lib/for-orm/sql.ts";
import type { MappingOptions } from "../../types/orm/model.ts";

/** How a class's version moves on. */
export interface Versioning {
  readonly key: string;
  /** A trigger or the column's own definition makes each new one. */
  readonly isByDatabase: boolean;
  /** The collections whose changes count as changes of their owner. */
  readonly counts: readonly string[];
}

export function versioningOf(option: MappingOptions<string>["version"], table: string): Versioning | undefined {
  if (option === undefined) return undefined;
  if (typeof option !== "object") return { key: option, isByDatabase: false, counts: [] };
  const subject = `the version of the class on '${table}'`;
  for (const name of Object.keys(option)) oneOf(name, ["column", "by", "counts"], `Each option of ${subject}`);
  const { column, by = "session", counts = [] } = option;
  if (!Array.isArray(counts))
    throw new UsageError(`'counts' in ${subject} takes an array, got ${describeValue(counts)}`);
  return { key: column, isByDatabase: oneOf(by, ["session", "database"], `'by' in ${subject}`) === "database", counts };
}

export function checkVersionColumn(
  { label, type, settings }: ColumnInfo,
  { isByDatabase }: Versioning,
  isInKey: boolean,
): void {
  const isCounter = type.name === "integer" || type.name === "bigint";
  const isMakeable =
    isCounter || ((type.name === "timestamp" || type.name === "uuid") && type.custom?.encode === undefined);
  if (isByDatabase ? type.name === "json" : !isMakeable) {
    throw new UsageError(
      `The version column ${label} must be an integer, a timestamp or a UUID, or be of a type that compares and say by: "database"`,
    );
  }
  if (isInKey || (settings.computed !== undefined && !isByDatabase))
    throw new UsageError(
      `The version column ${label} is counted by the session, so it cannot be computed or be in the key`,
    );
}

/** A column that may round milliseconds away gets whole seconds, or two versions could be stored alike. */
function tickOf({ storage, sqlName = "" }: SqlType): number {
  const isCoarse = /\(\s*[0-2]\s*\)|^(datetime|timestamp)$/i.test(sqlName);
  return isCoarse || (storage !== undefined && storage !== "epochMilliseconds") ? 1000 : 1;
}

/** A time as the column will give it back. */
export function storedTime(type: SqlType, time: number): Date | string {
  const epoch = time - (time % tickOf(type));
  return type.asString === true ? formatIso({ epoch, finer: "" }) : new Date(epoch);
}

/** The time now or, if the clock has not passed `last`, the next that the column can tell from that. */
function timeAfter(type: SqlType, last: unknown): Date | string {
  const earliest = last === null || last === undefined ? 0 : new Date(last as Date).getTime() + tickOf(type);
  return storedTime(type, Math.max(Date.now(), earliest));
}

/** The version that follows `last`, or the first. */
export function nextVersion(type: SqlType, last: unknown): unknown {
  if (type.name === "uuid") return crypto.randomUUID();
  if (type.name === "timestamp") return timeAfter(type, last);
  return type.name === "bigint" ? ((last ?? 0n) as bigint) + 1n : ((last ?? 0) as number) + 1;
}
