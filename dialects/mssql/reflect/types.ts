import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Snapshot } from "../../../lib/reflect/snapshot.ts";
import { core, type TypeChoice } from "../../../lib/reflect/type-choice.ts";
import type { TypeRow } from "./queries.ts";

/** A type as DDL names it. */
export function spellType(row: TypeRow, qualify: (type: QualifiedName) => string): string {
  const { typeName: name, typeSchema, bytes, digits, scale } = row;
  if (typeSchema !== null) return qualify({ schema: typeSchema, name });
  if (/^n?(var)?(char|binary)$/.test(name))
    return `${name}(${bytes < 0 ? "max" : name.startsWith("n") ? bytes / 2 : bytes})`;
  if (name === "decimal" || name === "numeric") return `${name}(${digits}, ${scale})`;
  if (/^(time|datetime2|datetimeoffset)$/.test(name)) return `${name}(${scale})`;
  return name === "timestamp" ? "rowversion" : name;
}

const SYNONYMS = new Map([
  ["integer", "int"],
  ["numeric", "decimal"],
  ["dec", "decimal"],
  ["double precision", "float"],
  ["character", "char"],
  ["character varying", "varchar"],
  ["timestamp", "rowversion"],
  ["sysname", "nvarchar(128)"],
]);

/** The type in lower case and without brackets, with the sizes that it has when it states none. */
export function canonicalType(type: string, { defaultSchema }: Pick<Snapshot, "defaultSchema">): string {
  const [, words = "", sizes] = /^(.*?)\s*(?:\((.*)\))?$/s.exec(
    type
      .trim()
      .toLowerCase()
      .replace(/[[\]"]/g, ""),
  )!;
  const local = `${defaultSchema.toLowerCase()}.`;
  const name = SYNONYMS.get(words) ?? (words.startsWith(local) ? words.slice(local.length) : words);
  const [size, scale = "0"] = sizes?.split(",").map((part) => part.trim()) ?? [];
  if (name === "decimal") return `decimal(${size ?? 18}, ${scale})`;
  if (name === "float") return Number(size ?? 53) <= 24 ? "real" : "float";
  if (/^(time|datetime2|datetimeoffset)$/.test(name)) return `${name}(${size ?? 7})`;
  if (/^n?(var)?(char|binary)$/.test(name)) return `${name}(${size ?? 1})`;
  return sizes === undefined ? name : `${name}(${sizes})`;
}

/** A timestamp's text has at most this many digits of a second. */
const MICROSECONDS = 6;

export function chooseType(type: string, snapshot: Snapshot, isKey: boolean): TypeChoice {
  const own = canonicalType(type, snapshot);
  const domain = snapshot.domains.find(
    ({ schema = snapshot.defaultSchema, name }) => canonicalType(`${schema}.${name}`, snapshot) === own,
  );
  const [name = "", ...sizes] = canonicalType(domain?.type ?? type, snapshot).split(/[(), ]+/);
  const [size = NaN, scale] = sizes.map((text) => parseInt(text));
  const native = (): TypeChoice => core.nativeType(domain?.name ?? name, ...(type === name ? [] : [{ sqlType: type }]));
  if (/^(tiny|small)?int$/.test(name)) return core.integer();
  if (/^n?((var)?char|text)$/.test(name)) return size > 0 ? core.varchar(size) : core.text();
  if (/^((var)?binary|image|rowversion)$/.test(name)) return core.bytes();
  if (/^(small)?datetime(2|offset)?$|^time$/.test(name)) {
    if (isKey && size > MICROSECONDS) return native();
    if (name === "time") return core.time();
    const options = {
      ...(isKey && size > 3 && { mode: "string" }),
      ...(name !== "datetimeoffset" && { withTimeZone: false }),
    };
    return Object.keys(options).length === 0 ? core.timestamp() : core.timestamp(options);
  }
  switch (name) {
    case "decimal":
      return core.decimal(size, scale);
    case "money":
    case "smallmoney":
      return core.decimal(name === "money" ? 19 : 10, 4);
    case "float":
    case "real":
      return core.double();
    case "bit":
      return core.boolean();
    case "uniqueidentifier":
      return core.uuid();
    case "bigint":
    case "date":
    case "json":
      return core[name]();
    default:
      return native();
  }
}
