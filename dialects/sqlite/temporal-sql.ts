import type { SqlType } from "../../lib/schema/sql-type.ts";
import { splitPattern } from "../../lib/schema/storage-pattern.ts";

// SQL that converts between a storage format and the canonical text, on which SQLite's date functions work.
// A pattern's literal characters are checked when it is declared; a quote among them is doubled here.

/** The canonical text of what SQLite's date functions make of `args`. */
export function canonical({ name }: SqlType, args: string): string {
  if (name === "date") return `date(${args})`;
  return `replace(strftime('${name === "time" ? "" : "%Y-%m-%d "}%H:%M:%f', ${args}), '.000', '')`;
}

function patternToText(sql: string, pattern: string, { name }: SqlType): string {
  const parts = splitPattern(pattern);
  const field = (token: string): string => {
    const part = parts.find(({ text }) => text === token);
    return part === undefined ? "'00'" : `substr(${sql}, ${part.start + 1}, ${token.length})`;
  };
  const day = `${field("YYYY")} || '-' || ${field("MM")} || '-' || ${field("DD")}`;
  if (name === "date") return `(${day})`;
  const whole = `${name === "time" ? "" : `${day} || ' ' || `}${field("HH")} || ':' || ${field("mm")} || ':' || ${field("ss")}`;
  if (!pattern.includes("SSS")) return `(${whole})`;
  if (!pattern.includes("SSSSSS")) return `replace(${whole} || '.' || ${field("SSS")}, '.000', '')`;
  return `rtrim(replace(replace(${whole} || '.' || ${field("SSSSSS")} || '$', '000$', '$'), '.000$', ''), '$')`;
}

export function toText(sql: string, type: SqlType): string {
  const { storage } = type;
  if (storage === undefined) return sql;
  if (typeof storage !== "string") return patternToText(sql, storage.pattern, type);
  if (storage === "julianDay") return canonical(type, sql);
  return canonical(type, `${sql}${storage === "epochSeconds" ? "" : " / 1000.0"}, 'unixepoch'`);
}

const DIRECTIVES: Record<string, string> = { YYYY: "%Y", MM: "%m", DD: "%d", HH: "%H", mm: "%M", ss: "%S" };

/** The moment's SQL is repeated only for a fraction, or nested date functions would grow beyond SQLite's limits. */
function textToPattern(moment: string, pattern: string): string {
  const format = splitPattern(pattern).map(({ text, offset }) => {
    if (offset === undefined) return text.replaceAll("%", "%%").replaceAll("'", "''");
    if (!text.startsWith("SSS")) return DIRECTIVES[text];
    return `' || substr(substr(${moment}, 21) || '000000', 1, ${text.length}) || '`;
  });
  return `strftime('${format.join("")}', ${moment})`;
}

export function fromText(sql: string, { name, storage }: SqlType): string {
  if (storage === undefined) return sql;
  const moment = name === "time" ? `('1970-01-01 ' || ${sql})` : sql;
  if (typeof storage !== "string") return textToPattern(moment, storage.pattern);
  if (storage === "julianDay") return `julianday(${moment})`;
  return storage === "epochSeconds"
    ? `unixepoch(${moment})`
    : `CAST(round(unixepoch(${moment}, 'subsec') * 1000) AS INTEGER)`;
}

export function haveSameStorage(a: SqlType, b: SqlType): boolean {
  return a.name === "unknown" || b.name === "unknown" || JSON.stringify(a.storage) === JSON.stringify(b.storage);
}

/** Whether stored values sort as the moments do, which a pattern such as DD/MM/YYYY does not. */
export function sortsAsStored({ storage }: SqlType): boolean {
  if (typeof storage !== "object") return true;
  const offsets = splitPattern(storage.pattern).flatMap(({ offset }) => offset ?? []);
  return offsets.every((offset, i) => i === 0 || offset > offsets[i - 1]!);
}
