import type { QualifiedName } from "../../compiler/sql-dialect.ts";
import type { Ddl } from "../../ddl/ddl.ts";
import type {
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  TableDescription,
  ViewDescription,
} from "../../ddl/description.ts";
import type { Transactional } from "../../engine/api.ts";
import type { Step } from "../files/sql-file.ts";
import { holds, standardCapacity, type Capacity } from "./capacity.ts";
import {
  isSameName,
  labelOf,
  type ColumnChange,
  type EnumChange,
  type Objects,
  type Parts,
  type Rename,
  type SchemaChange,
  type TableChange,
} from "./change.ts";

/**
 * - `foreignKeys`: also while the key that they refer to is replaced.
 * - `foreignKeyIndexes`: foreign keys, also while one of their columns, or an index on them, changes in any way.
 * - `expressions`: checks, computed columns, and indexes that have an expression or a condition.
 * - `keys`: primary keys, unique constraints and plain indexes, also while the column's nullability changes.
 * - `views`: also while the column is dropped.
 */
export type Obstacle = "foreignKeys" | "foreignKeyIndexes" | "expressions" | "keys" | "views";

/** A trigger or a routine: code in the database that uses tables, and that no migration is written for. */
export interface Program {
  readonly label: string;
  /** The name of a trigger's table. */
  readonly owner?: string | null | undefined;
  readonly text: string;
}

/** Whether a new column leaves existing rows with no value that it allows. */
export function needsFilling({ nullable, default: fallback, generated, computed }: ColumnDescription): boolean {
  return !nullable && fallback === undefined && generated !== true && computed === undefined;
}

/**
 * Writes the statements that change a schema, in an order that a database accepts. A dialect extends it and overrides
 * what its database spells differently. It also says what each step can lose, which is the same for every dialect.
 */
export abstract class Alterer {
  protected readonly ddl: Ddl;
  /** What must be dropped while a column that it uses changes its type, and made again afterwards. */
  readonly obstacles: ReadonlySet<Obstacle> = new Set(["foreignKeys", "expressions", "views"]);

  /** Whether a column cannot be renamed while a view reads it through another view. */
  readonly nestedViewsBlockRenames: boolean = false;
  /** Whether a view keeps the names that it was written with when its tables and columns are renamed. */
  readonly viewsKeepOldNames: boolean = false;
  readonly programs: readonly Program[];

  constructor(ddl: Ddl, programs: readonly Program[] = []) {
    this.ddl = ddl;
    this.programs = programs;
  }

  /** Changes a column in place. It is not called for one that `mustReplace`. */
  protected abstract alterColumn(change: ColumnChange, table: TableChange): Step[];

  protected name(name: string): string {
    return this.ddl.writer.identifier(name);
  }

  protected names(names: readonly string[]): string {
    return names.map((name) => this.name(name)).join(", ");
  }

  protected qualified(name: QualifiedName): string {
    return this.ddl.writer.qualifiedName(name);
  }

  protected alter(table: QualifiedName, action: string): string {
    return `ALTER TABLE ${this.qualified(table)} ${action}`;
  }

  protected capacity(type: string): Capacity {
    return standardCapacity(type);
  }

  protected renameOne({ table, column, to }: Rename): string {
    return this.alter(table, `RENAME ${column === undefined ? "" : `COLUMN ${this.name(column)} `}TO ${this.name(to)}`);
  }

  /** Renames come before the other changes, and are undone after them. */
  rename(renames: readonly Rename[]): string[] {
    return renames.map((rename) => this.renameOne(rename));
  }

  /** Where DDL cannot be tried and rolled back, the alterer is made before the renames, and is told here of them and of what they do to the tables. */
  assume(
    _renames: readonly Rename[],
    _before: readonly TableDescription[],
    _after: readonly TableDescription[],
  ): void {}

  write(change: SchemaChange): Step[] {
    const { dropped, created, tables } = change;
    // All drops come first, since one table may take the name of an index or constraint that another gives up.
    return [
      ...this.dropViews(dropped.views),
      ...tables.flatMap((table) => this.dropForeignKeys(table, change)),
      ...this.#dropTables(dropped.tables),
      ...tables.flatMap((table) => this.dropKeysAndIndexes(table)),
      ...created.schemas.flatMap((schema) => this.ddl.createSchema(schema)),
      ...this.prepareTypes(change),
      ...tables.flatMap((table) => this.alterTable(table, change)),
      ...this.#createTables(created.tables),
      ...tables.flatMap((table) => this.addForeignKeys(table)),
      ...this.retireTypes(change),
      ...this.createViews(created.views),
    ];
  }

  /** Whether an enum type is made anew, so that each of its columns changes its type. */
  remakes(_change: EnumChange): boolean {
    return true;
  }

  /** Takes views that are each listed after those that they read. */
  dropViews(views: readonly ViewDescription[]): string[] {
    return views.toReversed().map((view) => this.ddl.dropView(view, view.materialized));
  }

  createViews(views: readonly ViewDescription[]): Step[] {
    return views.flatMap((view) => this.createView(view));
  }

  /** Creates objects that the database has. A dialect adds what they need and descriptions leave out, such as functions. */
  async dump(created: Objects, _db: Transactional): Promise<Step[]> {
    const dropped = { schemas: [], extensions: [], enums: [], tables: [], views: [] };
    return this.write({ isReverse: true, dropped, created, tables: [], enums: [] });
  }

  /** Creates the extensions and types that tables are about to need. */
  protected prepareTypes(_change: SchemaChange): Step[] {
    return [];
  }

  /** Drops the types that tables no longer use. */
  protected retireTypes(_change: SchemaChange): Step[] {
    return [];
  }

  protected createView(view: ViewDescription): Step[] {
    return [this.ddl.createView(view), ...this.attachments("view", view)];
  }

  protected createTable(table: TableDescription): Step[] {
    return [...this.ddl.createTable(table), ...this.attachments("table", table)];
  }

  /** What a table or view in the database has that descriptions leave out, such as triggers, to be made again with it. */
  protected attachments(_kind: "table" | "view", _name: QualifiedName): Step[] {
    return [];
  }

  /** The keys that point to a table later in the order: those that close a cycle. */
  #forwardKeys(table: TableDescription, ordered: readonly TableDescription[]): ForeignKeyDescription[] {
    if (this.ddl.allowsForwardReferences) return [];
    const later = ordered.slice(ordered.indexOf(table) + 1);
    return table.foreignKeys.filter(({ target }) => later.some((other) => isSameName(other, target)));
  }

  #createTables(tables: readonly TableDescription[]): Step[] {
    const lateKeys: Step[] = [];
    const creations = tables.flatMap((table) => {
      const late = this.#forwardKeys(table, tables);
      lateKeys.push(...late.map((key) => this.ddl.addForeignKey(table, key)));
      return this.createTable({ ...table, foreignKeys: table.foreignKeys.filter((key) => !late.includes(key)) });
    });
    return [...creations, ...lateKeys];
  }

  #dropTables(tables: readonly TableDescription[]): Step[] {
    return [
      ...tables.flatMap((table) =>
        this.#forwardKeys(table, tables).map(({ name }) => this.ddl.dropForeignKey(table, name)),
      ),
      ...tables
        .toReversed()
        .flatMap((table) => [
          { loses: `drops the table ${labelOf(table)}`, drops: labelOf(table) },
          `DROP TABLE ${this.qualified(table)}`,
        ]),
    ];
  }

  protected dropForeignKeys({ before, dropped }: TableChange, _change: SchemaChange): Step[] {
    return dropped.foreignKeys.map(({ name }) => this.ddl.dropForeignKey(before, name));
  }

  protected addForeignKeys({ after, added }: TableChange): Step[] {
    return added.foreignKeys.map((key) => this.ddl.addForeignKey(after, key));
  }

  protected dropIndex({ schema }: QualifiedName, { name }: IndexDescription): string {
    return `DROP INDEX ${this.qualified({ schema, name })}`;
  }

  protected dropKeysAndIndexes({ before, dropped }: TableChange): Step[] {
    const constraints = [...dropped.checks, ...dropped.uniques, ...(dropped.primaryKey ? [dropped.primaryKey] : [])];
    return [
      ...dropped.indexes.map((index) => this.dropIndex(before, index)),
      ...constraints.map(({ name }) => this.alter(before, `DROP CONSTRAINT ${this.name(name)}`)),
    ];
  }

  /** The definitions of the primary key, the unique constraints and the checks among `parts`. */
  protected constraints({ primaryKey, uniques, checks }: Parts): string[] {
    const named = (name: string, body: string): string => `CONSTRAINT ${this.name(name)} ${body}`;
    return [
      ...(primaryKey ? [named(primaryKey.name, `PRIMARY KEY (${this.names(primaryKey.columns)})`)] : []),
      ...uniques.map(({ name, columns }) => named(name, `UNIQUE (${this.names(columns)})`)),
      ...checks.map(({ name, expression }) => named(name, `CHECK (${expression})`)),
    ];
  }

  /** Few databases can change how a column is computed. It holds nothing of its own, so it can be made anew. */
  mustReplace({ after, aspects }: ColumnChange): boolean {
    return aspects.has("computed") && after.computed !== undefined;
  }

  /** What the changes to a table's columns can lose, and which of them fail on rows that are not ready. */
  protected warnings({ after: table, dropped, added, altered }: TableChange): Step[] {
    const steps: Step[] = [];
    for (const { name, computed } of dropped.columns) {
      if (computed === undefined)
        steps.push({ loses: `drops the column ${labelOf(table, name)}`, drops: labelOf(table, name) });
    }
    for (const { before, after, aspects } of altered) {
      const label = labelOf(table, after.name);
      if (after.computed !== undefined) {
        if (before.computed === undefined) steps.push({ loses: `replaces the values of ${label} with computed ones` });
        continue;
      }
      if (aspects.has("type") && before.type !== after.type && !this.keepsValues(before, after)) {
        steps.push({ loses: `changes ${label} from ${before.type} to ${after.type}, which may not hold its values` });
      }
      if (aspects.has("nullable") && !after.nullable)
        steps.push({ note: `${label} becomes NOT NULL, which fails while it holds a NULL.`, warns: true });
    }
    for (const { name } of added.columns.filter(needsFilling)) {
      steps.push({
        note: `${labelOf(table, name)} is NOT NULL and has no default: if the table has rows, edit this to fill it.`,
        warns: true,
      });
    }
    return steps;
  }

  protected keepsValues(before: ColumnDescription, after: ColumnDescription): boolean {
    return holds(this.capacity(after.type), this.capacity(before.type));
  }

  /** Changes the columns, and adds keys, checks and indexes. Those to be dropped are gone; foreign keys come later. */
  protected alterTable(table: TableChange, _change: SchemaChange): Step[] {
    const { before, after, dropped, added, altered } = table;
    const replaced = altered.filter((change) => this.mustReplace(change));
    const inPlace = altered.filter((change) => !replaced.includes(change));
    // A computed column is dropped before the columns that it reads, and added after them.
    const plainFirst = (a: ColumnDescription, b: ColumnDescription): number =>
      Number(!!a.computed) - Number(!!b.computed);
    const gone = [...dropped.columns, ...replaced.map((change) => change.before)].sort(plainFirst).reverse();
    const fresh = [...added.columns, ...replaced.map((change) => change.after)].sort(plainFirst);
    const isFreed = (change: ColumnChange): boolean => change.aspects.has("computed");
    return [
      ...this.warnings(table),
      ...inPlace.filter(isFreed).flatMap((change) => this.alterColumn(change, table)),
      ...gone.flatMap((column) => this.dropColumn(before, column)),
      ...inPlace.filter((change) => !isFreed(change)).flatMap((change) => this.alterColumn(change, table)),
      ...fresh.flatMap((column) => this.addColumn(after, column)),
      ...this.constraints(added).map((definition) => this.alter(after, `ADD ${definition}`)),
      ...added.indexes.map((index) => this.ddl.createIndex(after, index)),
      ...(table.changesComment ? this.setComment(after) : []),
    ];
  }

  protected addColumn(table: TableDescription, column: ColumnDescription): Step[] {
    return [this.alter(table, `ADD ${this.ddl.column(column, table)}`)];
  }

  protected dropColumn(table: TableDescription, { name }: ColumnDescription): Step[] {
    return [this.alter(table, `DROP COLUMN ${this.name(name)}`)];
  }

  /** Gives the table its comment, or takes it away. */
  protected setComment(_table: TableDescription): Step[] {
    return [];
  }
}
