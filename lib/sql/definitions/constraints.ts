import type { ForeignKeyOptions, Thunk } from "../../../types/column-def.ts";
import type { column, ColumnIdentity } from "../../../types/source.ts";
import type {
  Constraint,
  ForeignKeyOn,
  Index,
  KeysUsedBy,
  NamedConstraint,
  PrimaryKeyOn,
  UniqueOn,
} from "../../../types/table.ts";
import type { Condition, OrderKey } from "../../../types/typed.ts";
import { describeValue, UsageError } from "../../errors.ts";
import { checkName, freeName } from "../../schema/names.ts";
import type { ExprNode } from "../../schema/nodes.ts";
import { areComparable } from "../../schema/sql-type.ts";
import type { ColumnInfo, IndexInfo, TableInfo } from "../../schema/table-info.ts";
import { nodeOf } from "../brands.ts";
import { requireCondition } from "../conditions.ts";
import { toOrderNode } from "../ordering.ts";

const ATTACH = Symbol.for("aludel.constraint");

interface Settings {
  readonly name?: string | undefined;
  readonly unique?: boolean;
  readonly where?: ExprNode;
  readonly method?: string;
}

type Attach = (table: TableInfo, settings: Settings) => void;

class ConstraintBuilder {
  readonly #attach: Attach;
  readonly #settings: Settings;

  constructor(attach: Attach, settings: Settings = {}) {
    this.#attach = attach;
    this.#settings = settings;
  }

  #with(changes: Settings): ConstraintBuilder {
    return new ConstraintBuilder(this.#attach, { ...this.#settings, ...changes });
  }

  [ATTACH](table: TableInfo): void {
    this.#attach(table, this.#settings);
  }

  named(name: string): ConstraintBuilder {
    return this.#with({ name: checkName(name, "A constraint's name") });
  }

  unique(): ConstraintBuilder {
    return this.#with({ unique: true });
  }

  where(condition: unknown): ConstraintBuilder {
    return this.#with({ where: requireCondition(condition, "An index's where()") });
  }

  using(method: string): ConstraintBuilder {
    if (!/^\w+$/.test(method)) throw new UsageError(`${JSON.stringify(method)} is not the name of an index method`);
    return this.#with({ method });
  }
}

function build<C>(attach: Attach): C {
  return new ConstraintBuilder(attach) as C;
}

export function attachConstraint(table: TableInfo, constraint: unknown): void {
  const builder = constraint as Partial<ConstraintBuilder> | null | undefined;
  if (builder?.[ATTACH] === undefined) {
    throw new UsageError(`Table '${table.qualifiedName}' lists ${describeValue(constraint)} among its constraints`);
  }
  builder[ATTACH](table);
}

function columnsIn(values: readonly unknown[], subject: string): ColumnInfo[] {
  const columns = values.map((value) => {
    const node = nodeOf(value);
    if (node?.kind === "column" && node.info !== undefined) return node.info;
    throw new UsageError(`${subject} takes columns of a table, got ${node ? "an expression" : describeValue(value)}`);
  });
  if (columns.length === 0) throw new UsageError(`${subject} needs at least one column`);
  return columns;
}

function ownColumns(table: TableInfo, values: readonly unknown[], what: string): ColumnInfo[] {
  const subject = `The ${what} of '${table.qualifiedName}'`;
  const columns = columnsIn(values, subject);
  const foreign = columns.find((column) => column.table !== table);
  if (foreign !== undefined) throw new UsageError(`${subject} names ${foreign.label}, a column of another table`);
  return columns;
}

/** The names that PostgreSQL would choose, on every database. */
export function defaultName(table: TableInfo, parts: readonly string[], suffix: string): string {
  const taken = [...table.uniques, ...table.checks, ...table.indexes].map(({ name }) => name);
  const name = freeName([table.name, ...parts, suffix].join("_"), (candidate) => taken.includes(candidate));
  table.defaultNames.add(name);
  return name;
}

function namesOf(columns: readonly ColumnInfo[]): string[] {
  return columns.map(({ name }) => name);
}

export function addPrimaryKey(table: TableInfo, columns: ColumnInfo[], name: string | undefined): void {
  if (table.primaryKey !== undefined) throw new UsageError(`Table '${table.qualifiedName}' has two primary keys`);
  const nullable = columns.find((column) => column.nullable);
  if (nullable !== undefined) throw new UsageError(`${nullable.label} is in the primary key, so it cannot be nullable`);
  table.primaryKey = { name: name ?? defaultName(table, [], "pkey"), columns };
}

export function addUnique(table: TableInfo, columns: ColumnInfo[], name: string | undefined): void {
  table.uniques.push({ name: name ?? defaultName(table, namesOf(columns), "key"), columns });
}

const ACTIONS = [undefined, "cascade", "restrict", "set null", "set default", "no action"];

export function addForeignKey(
  table: TableInfo,
  columns: ColumnInfo[],
  references: () => unknown,
  { name, onDelete, onUpdate, deferred }: ForeignKeyOptions,
): void {
  const subject = `The foreign key on ${columns.map(({ label }) => label).join(", ")}`;
  if (!ACTIONS.includes(onDelete) || !ACTIONS.includes(onUpdate)) {
    throw new UsageError(`${subject} has an unknown action; use one of ${ACTIONS.slice(1).join(", ")}`);
  }
  table.unresolvedForeignKeys.push(() => {
    const targetColumns = columnsIn([references()].flat(), subject);
    const target = targetColumns[0]!.table;
    if (targetColumns.length !== columns.length || targetColumns.some((column) => column.table !== target)) {
      throw new UsageError(`${subject} must reference ${columns.length} column(s) of one table`);
    }
    for (const [i, { type, label }] of targetColumns.entries()) {
      if (areComparable(type, columns[i]!.type)) continue;
      throw new UsageError(`${subject} pairs ${columns[i]!.type.label} with ${label}, which is ${type.label}`);
    }
    const keyName = name ?? defaultName(table, namesOf(columns), "fkey");
    return { name: keyName, columns, target, targetColumns, onDelete, onUpdate, deferred };
  });
}

type AnyColumn = ColumnIdentity<string, string, unknown>;
type KeyOf<C extends AnyColumn> = C[typeof column]["key"];

/** A primary key with a name or a column order of its own. Otherwise `.primaryKey()` on each column will do. */
export function primaryKey<C extends [AnyColumn, ...AnyColumn[]]>(
  ...columns: C
): NamedConstraint<PrimaryKeyOn<KeyOf<C[number]>>> {
  return build((table, { name }) => addPrimaryKey(table, ownColumns(table, columns, "primary key"), name));
}

export function unique<C extends [AnyColumn, ...AnyColumn[]]>(
  ...columns: C
): NamedConstraint & UniqueOn<KeyOf<C[number]>> {
  return build((table, { name }) => addUnique(table, ownColumns(table, columns, "unique constraint"), name));
}

/** A foreign key of several columns: `foreignKey([c.a, c.b], () => [other.c.a, other.c.b])`. */
export function foreignKey<const C extends readonly AnyColumn[], R extends Thunk>(
  columns: C,
  references: R,
  options: ForeignKeyOptions = {},
): Constraint<ForeignKeyOn<{ [I in keyof C]: KeyOf<C[I]> }, R>> {
  if (!Array.isArray(columns) || typeof references !== "function") {
    throw new UsageError("foreignKey() takes an array of columns and a function that returns the referenced ones");
  }
  const resolve = references as unknown as () => unknown;
  return build((table) => addForeignKey(table, ownColumns(table, columns, "foreign key"), resolve, options));
}

export function check(condition: Condition): NamedConstraint {
  const node = requireCondition(condition, "check()");
  return build((table, { name }) => {
    table.checks.push({ name: name ?? defaultName(table, [], "check"), condition: node });
  });
}

/** An index on columns or expressions, each of which may have a direction. */
export function index<E extends [OrderKey, ...OrderKey[]]>(...on: E): Index<KeysUsedBy<E[number]>> {
  return indexWith(on, {});
}

export function indexWith<C>(on: readonly unknown[], fixed: Partial<IndexInfo>): C {
  if (on.length === 0) throw new UsageError("index() needs at least one column or expression");
  const keys = on.map(toOrderNode);
  const parts = keys.map(({ operand }) => (operand.kind === "column" ? operand.name : "expr"));
  return build((table, { name, unique = false, where, method }) => {
    table.indexes.push({ name: name ?? defaultName(table, parts, "idx"), keys, unique, where, method, ...fixed });
  });
}

/** The table's comment. */
export function comment(text: string): Constraint<never> {
  return build((table) => {
    table.comment = text;
  });
}
