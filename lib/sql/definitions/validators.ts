import type { Selectable, selectable } from "../../../types/source.ts";
import type { InsertRow, SchemaObject, UpdateRow, Writable } from "../../../types/table.ts";
import { describeValue, messageOf, UsageError } from "../../errors.ts";
import { sourceOf } from "../brands.ts";
import { toStored } from "../../schema/canonical.ts";
import type { ColumnInfo, TableInfo } from "../../schema/table-info.ts";

interface Issue {
  readonly message: string;
  readonly path?: readonly string[];
}

type Outcome<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** Version 1 of Standard Schema (https://standardschema.dev). It answers at once, never with a promise. */
export interface Validator<T> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: "aludel";
    readonly validate: (value: unknown) => Outcome<T>;
    readonly types?: { readonly input: T; readonly output: T };
  };
}

type KeyOfRow<T extends Selectable> = keyof T[typeof selectable]["row"];
type Only<R, Key> = { [K in keyof R as K & Key]: R[K] };

export interface Validators<T extends Writable & Selectable, Key = KeyOfRow<T>> {
  readonly insert: Validator<Only<InsertRow<T>, Key>>;
  readonly update: Validator<Only<UpdateRow<T>, Key>>;
  readonly row: Validator<Only<T[typeof selectable]["row"], Key>>;
}

type Presence = "required" | "optional" | "refused";

function problemWith(column: ColumnInfo, value: unknown, presence: Presence): string | undefined {
  const { type, nullable, key } = column;
  if (value === undefined) return presence === "required" ? `${key} is required` : undefined;
  if (presence === "refused") return `${key} is computed by the database and cannot be written`;
  try {
    return toStored(type, nullable, value, key) === null && !nullable ? `${key} cannot be null` : undefined;
  } catch (error) {
    return messageOf(error);
  }
}

function validator(columns: readonly ColumnInfo[], presenceOf: (column: ColumnInfo) => Presence): Validator<never> {
  const known = new Set(columns.map(({ key }) => key));
  const validate = (input: unknown): Outcome<never> => {
    if (Object.prototype.toString.call(input) !== "[object Object]") {
      return { issues: [{ message: `Expected a plain object, got ${describeValue(input)}` }] };
    }
    const given = new Map(Object.entries(input as object).filter(([, value]) => value !== undefined));
    const issues: Issue[] = [];
    for (const column of columns) {
      const message = problemWith(column, given.get(column.key), presenceOf(column));
      if (message !== undefined) issues.push({ message, path: [column.key] });
    }
    for (const key of given.keys()) {
      if (!known.has(key)) issues.push({ message: `${key} is not a known field`, path: [key] });
    }
    return issues.length > 0 ? { issues } : { value: Object.fromEntries(given) as never };
  };
  return { "~standard": { version: 1, vendor: "aludel", validate } };
}

function inInsert({ settings, nullable, hasServerValue }: ColumnInfo): Presence {
  if (settings.computed !== undefined) return "refused";
  return nullable || hasServerValue || settings.clientDefault !== undefined ? "optional" : "required";
}

function chosenColumns(table: TableInfo, keys: unknown): readonly ColumnInfo[] {
  if (!Array.isArray(keys)) {
    throw new UsageError(`validators() takes a table and an array of its columns' keys, got ${describeValue(keys)}`);
  }
  for (const key of keys as string[]) {
    if (table.findColumn(key) === undefined) {
      throw new UsageError(`validators() was given '${String(key)}', which is not a column of '${table.name}'`);
    }
  }
  return table.columns.filter(({ key }) => keys.includes(key));
}

/**
 * Checks of what an INSERT takes, what an UPDATE can set and what a row holds, by the rules that statements apply.
 * With `keys`, they know only those columns and refuse the others.
 */
export function validators<T extends SchemaObject & Writable & Selectable, Key extends KeyOfRow<T> = KeyOfRow<T>>(
  table: T,
  keys?: readonly Key[],
): Validators<T, NoInfer<Key>> {
  const { from } = sourceOf(table, "validators()");
  if (from.kind !== "table") throw new UsageError("validators() takes a table, not a subquery");
  const columns = keys === undefined ? from.table.columns : chosenColumns(from.table, keys);
  return {
    insert: validator(columns, inInsert),
    update: validator(columns, ({ settings }) => (settings.computed === undefined ? "optional" : "refused")),
    row: validator(columns, () => "required"),
  };
}
