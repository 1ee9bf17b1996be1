import type { ConstraintName, ForeignKeyDescription, IndexDescription, KeyDescription } from "../ddl/description.ts";
import { fitName } from "../schema/names.ts";
import { Chain, OwnColumn, SqlText, Target, type Blueprint, type Call, type ColumnBlueprint } from "./blueprint.ts";
import { columnKeys } from "./identifiers.ts";
import { isSameList } from "./match-constraints.ts";
import { parseMemberCheck } from "./member-check.ts";
import { identify, type ReflectedColumn, type ReflectedTable } from "./snapshot.ts";
import { core, type TypeChoice } from "./type-choice.ts";

export interface Drafting {
  readonly choose: (column: ReflectedColumn, isKey: boolean) => TypeChoice;
  /** Whether `enumeration()` is text with a check. */
  readonly checksMembers: boolean;
}

function when(condition: unknown, ...call: Call): Call[] {
  return condition ? [call] : [];
}

/** An argument of options, or none if no option is set. */
function optionsIn(options: Record<string, unknown>): unknown[] {
  const set = Object.entries(options).filter(([, value]) => value !== undefined);
  return set.length === 0 ? [] : [Object.fromEntries(set)];
}

function own(columns: readonly string[]): OwnColumn[] {
  return columns.map((name) => new OwnColumn(name));
}

function indexRemarks({ name, keys, modifiers }: IndexDescription): string[] {
  const clauses = [
    ...keys.flatMap((key) => (key.modifiers ? `${key.column ?? key.expression} ${key.modifiers}` : [])),
    modifiers ?? [],
  ].flat();
  return clauses.length === 0 ? [] : [`The index ${name} has ${clauses.join(", ")}.`];
}

/** Decides, for one table, which keys are said on a column and which are listed apart. */
class TableDraft {
  readonly #table: ReflectedTable;
  readonly #drafting: Drafting;
  /** The constraints that a column has said. */
  readonly #said = new Set<ConstraintName>();

  constructor(table: ReflectedTable, drafting: Drafting) {
    this.#table = table;
    this.#drafting = drafting;
  }

  /** The name, unless leaving it out gives the same. */
  #ownName({ name, unnamed }: ConstraintName, ...parts: string[]): string | undefined {
    return unnamed === true || name === fitName([this.#table.name, ...parts].join("_")) ? undefined : name;
  }

  #named(constraint: ConstraintName, ...parts: string[]): Call[] {
    return when(this.#ownName(constraint, ...parts), "named", constraint.name);
  }

  #keyOptions(key: ForeignKeyDescription): unknown[] {
    const { onDelete, onUpdate, deferred } = key;
    return optionsIn({ name: this.#ownName(key, ...key.columns, "fkey"), onDelete, onUpdate, deferred });
  }

  #sayAlone<Key extends KeyDescription>(keys: readonly Key[], name: string): Key | undefined {
    const key = keys.find(({ columns }) => isSameList(columns, [name]));
    if (key !== undefined) this.#said.add(key);
    return key;
  }

  #saysPrimaryKey(name: string): boolean {
    const { primaryKey: key, columns } = this.#table;
    if (key?.columns.includes(name) !== true || this.#ownName(key, "pkey") !== undefined) return false;
    const inTableOrder = columns.map((column) => column.name).filter((other) => key.columns.includes(other));
    if (isSameList(inTableOrder, key.columns)) this.#said.add(key);
    return this.#said.has(key);
  }

  /** With an SQL type of its own, an enumeration makes no check, so the one that is there stays listed. */
  #type(column: ReflectedColumn): Pick<ColumnBlueprint, "type" | "sqlType" | "impliedCheck"> {
    const { primaryKey, uniques, foreignKeys, checks } = this.#table;
    const type = this.#drafting.choose(
      column,
      [primaryKey, ...uniques, ...foreignKeys].some((key) => key?.columns.includes(column.name)),
    );
    const mayBeEnumeration =
      this.#drafting.checksMembers && /^(text|varchar)$/.test(type.name) && column.collation === undefined;
    for (const check of mayBeEnumeration ? checks : []) {
      const list = parseMemberCheck(check.expression);
      if (list?.column !== column.name) continue;
      const isImplied = /^text$/i.test(column.type) && this.#ownName(check, column.name, "check") === undefined;
      const enumeration = core.enumeration(list.members);
      if (!isImplied) return { type: enumeration, sqlType: column.type };
      this.#said.add(check);
      return { type: enumeration, sqlType: undefined, impliedCheck: new Chain(undefined, this.#check(check)) };
    }
    return { type, sqlType: undefined };
  }

  #column(description: ReflectedColumn, key: string): ColumnBlueprint {
    const { name, nullable, generated, identity, computed, comment } = description;
    const typed = this.#type(description);
    const unique = this.#sayAlone(this.#table.uniques, name);
    const reference = this.#sayAlone(this.#table.foreignKeys, name);
    // A rowid that is also a foreign key takes its value from the other table.
    const isNumbered =
      generated === true && /^(integer|bigint)$/.test(typed.type.name) && !(identity === "rowid" && reference);
    const calls = [
      ...when(nullable, "nullable"),
      ...when(this.#saysPrimaryKey(name), "primaryKey"),
      ...when(isNumbered, "generated"),
      ...(unique ? when(true, "unique", ...[this.#ownName(unique, name, "key") ?? []].flat()) : []),
      ...(description.default === undefined ? [] : when(true, "default", new SqlText(description.default))),
      ...(computed
        ? when(
            true,
            "computed",
            new SqlText(computed.expression),
            ...optionsIn({ stored: computed.stored && undefined }),
          )
        : []),
      ...(reference
        ? when(
            true,
            "references",
            new Target(identify(reference.target), reference.targetColumns[0]!),
            ...this.#keyOptions(reference),
          )
        : []),
      ...when(comment, "comment", comment),
    ];
    return { description, key, ...typed, calls };
  }

  #check(check: ReflectedTable["checks"][number]): Call[] {
    return [["check", new SqlText(check.expression)], ...this.#named(check, "check")];
  }

  #index(index: IndexDescription): Call[] {
    const keys = index.keys.map(({ column, expression, descending, nulls }) => {
      const order = [
        ...when(descending || nulls, descending ? "desc" : "asc"),
        ...when(nulls, nulls === "first" ? "nullsFirst" : "nullsLast"),
      ];
      return new Chain(column === undefined ? new SqlText(expression!) : new OwnColumn(column), order);
    });
    return [
      ["index", ...keys],
      ...when(index.unique, "unique"),
      ...when(index.method, "using", index.method),
      ...when(index.where, "where", new SqlText(index.where ?? "")),
      ...this.#named(index, ...index.keys.map(({ column }) => column ?? "expr"), "idx"),
    ];
  }

  blueprint(remarks: readonly string[]): Blueprint {
    const { primaryKey, uniques, foreignKeys, checks, indexes, comment, partitionBy, provider } = this.#table;
    const keys = columnKeys(this.#table.columns.map(({ name }) => name));
    const columns = this.#table.columns.map((column, i) => this.#column(column, keys[i]!));
    const unsaid = <T extends ConstraintName>(list: readonly T[]): T[] => list.filter((item) => !this.#said.has(item));
    const constraints: Call[][] = [
      ...unsaid(primaryKey ? [primaryKey] : []).map((key): Call[] => [
        ["primaryKey", ...own(key.columns)],
        ...this.#named(key, "pkey"),
      ]),
      ...unsaid(uniques).map((key): Call[] => [
        ["unique", ...own(key.columns)],
        ...this.#named(key, ...key.columns, "key"),
      ]),
      ...unsaid(foreignKeys).map((key): Call[] => [
        ["foreignKey", own(key.columns), new Target(identify(key.target), key.targetColumns), ...this.#keyOptions(key)],
      ]),
      ...unsaid(checks).map((check) => this.#check(check)),
      ...indexes.filter(({ implicit }) => !implicit).map((index) => this.#index(index)),
      ...(comment ? [when(true, "comment", comment)] : []),
    ];
    return {
      description: this.#table,
      columns,
      constraints: constraints.map((calls) => new Chain(undefined, calls)),
      remarks: [
        ...(partitionBy === undefined ? [] : [`Partitioned by ${partitionBy}.`]),
        ...(provider === undefined ? [] : [`Its rows are kept by ${provider}.`]),
        ...indexes.flatMap(indexRemarks),
        ...remarks,
      ],
    };
  }
}

export function draftTable(table: ReflectedTable, drafting: Drafting, remarks: readonly string[]): Blueprint {
  return new TableDraft(table, drafting).blueprint(remarks);
}
