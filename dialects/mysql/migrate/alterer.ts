import type { QualifiedName } from "../../../lib/compiler/sql-writer.ts";
import type { Ddl } from "../../../lib/ddl/ddl.ts";
import type {
  ColumnDescription,
  ForeignKeyDescription,
  TableDescription,
  ViewDescription,
} from "../../../lib/ddl/description.ts";
import type { Step } from "../../../lib/migrate/files/sql-file.ts";
import { Alterer, needsFilling, type Obstacle } from "../../../lib/migrate/plan/alterer.ts";
import type { Capacity } from "../../../lib/migrate/plan/capacity.ts";
import {
  isSameName,
  type ColumnChange,
  type Rename,
  type SchemaChange,
  type TableChange,
} from "../../../lib/migrate/plan/change.ts";
import { mysqlCapacity } from "./capacity.ts";
import type { Extra, Extras } from "./extras.ts";

/** Whether a declared key or index can serve a foreign key. If none can, the server makes one with the key's name. */
function isServed(table: TableDescription, { columns }: ForeignKeyDescription): boolean {
  const indexed = [
    ...[table.primaryKey, ...table.uniques].map((key) => key?.columns ?? []),
    ...table.indexes.map(({ keys }) => keys.map(({ column }) => column)),
  ];
  return indexed.some((own) => columns.every((column, i) => own[i] === column));
}

/** Each table is changed by one ALTER TABLE, which copies it once and takes effect whole or not at all. */
export class MysqlAlterer extends Alterer {
  override readonly obstacles = new Set<Obstacle>(["foreignKeys", "foreignKeyIndexes"]);
  readonly #extras: Extras;
  #renames: readonly Rename[] = [];

  constructor(ddl: Ddl, extras: Extras) {
    super(ddl);
    this.#extras = extras;
  }

  override assume(renames: readonly Rename[]): void {
    this.#renames = renames;
  }

  /** The extras were read before the renames. */
  #extra(table: QualifiedName, kind: Extra["kind"], part?: string): string | undefined {
    const oldTable = this.#renames.find(
      ({ table: { schema }, column, to }) => !column && isSameName({ schema, name: to }, table),
    );
    const oldColumn = this.#renames.find(
      (rename) => isSameName(rename.table, table) && rename.column && rename.to === part,
    );
    return this.#extras(oldTable?.table ?? table, kind, kind === "index" ? part : (oldColumn?.column ?? part));
  }

  protected override capacity(type: string): Capacity {
    return mysqlCapacity(type);
  }

  protected override createView(view: ViewDescription): Step[] {
    const [security, check] = [this.#extra(view, "security"), this.#extra(view, "checkOption")];
    const statement = this.ddl
      .createView(view)
      .replace("CREATE", security ? `CREATE SQL SECURITY ${security}` : "CREATE");
    return [check === undefined ? statement : `${statement} WITH ${check} CHECK OPTION`];
  }

  protected override dropForeignKeys(table: TableChange, change: SchemaChange): Step[] {
    const { before, after, dropped } = table;
    const kept = before.foreignKeys.filter((key) => !dropped.foreignKeys.includes(key));
    // The index that the server made for a key outlives it.
    const leavesIndex = (key: ForeignKeyDescription): boolean =>
      (change.isReverse ? !isServed(before, key) : this.#extra(before, "index", key.name) !== undefined) &&
      ![...dropped.indexes, ...after.indexes, ...before.uniques].some(({ name }) => name === key.name) &&
      !kept.some(({ columns }) => columns[0] === key.columns[0]);
    return [
      ...super.dropForeignKeys(table, change),
      ...dropped.foreignKeys.filter(leavesIndex).map(({ name }) => this.alter(before, `DROP INDEX ${this.name(name)}`)),
    ];
  }

  /** They are dropped with the rest: a numbered column cannot be without its key even for one statement. */
  protected override dropKeysAndIndexes(): Step[] {
    return [];
  }

  /** A stored column can be changed in place, and a virtual one only into another. */
  override mustReplace({ before, after }: ColumnChange): boolean {
    return (before.computed?.stored === false) !== (after.computed?.stored === false);
  }

  /** MODIFY takes the whole definition, and what it leaves out is lost. */
  #definition(column: ColumnDescription, { before: table, dropped }: TableChange): string {
    const extra = (kind: Extra["kind"]): string | undefined => this.#extra(table, kind, column.name);
    const isText = /^(\w*(char|text)|enum|set)\b(?!.*\bCOLLATE\b)/is.test(column.type);
    const collation = isText && extra("collation") !== this.#extra(table, "collation") ? extra("collation") : undefined;
    const type = collation === undefined ? column.type : `${column.type} COLLATE ${collation}`;
    const onUpdate = /^(timestamp|datetime)/i.test(type) && /on update/i.test(extra("attributes") ?? "");
    const check = dropped.checks.some(({ name }) => name === column.name) ? undefined : extra("check");
    const parts = [
      this.ddl.column({ ...column, type }, table),
      onUpdate && `ON UPDATE CURRENT_TIMESTAMP${/\(\d\)/.exec(type)?.[0] ?? ""}`,
      /invisible/i.test(extra("attributes") ?? "") && "INVISIBLE",
      check !== undefined && !check.startsWith("json_valid(") && `CHECK (${check})`,
    ];
    return parts.filter(Boolean).join(" ");
  }

  protected alterColumn({ after }: ColumnChange, table: TableChange): string[] {
    return [`MODIFY COLUMN ${this.#definition(after, table)}`];
  }

  protected override alterTable(table: TableChange, { isReverse }: SchemaChange): Step[] {
    const { before, after, dropped, added, altered } = table;
    const statement = (clauses: readonly string[]): string[] =>
      clauses.length === 0 ? [] : [this.alter(after, clauses.join(",\n  "))];
    const add = (column: ColumnDescription): string => `ADD COLUMN ${this.#definition(column, table)}`;
    const modify = (column: ColumnDescription): string => `MODIFY COLUMN ${this.#definition(column, table)}`;
    const replaced = altered.filter((change) => this.mustReplace(change));
    // A virtual column that becomes a plain one is stored first, which gives it its values.
    const stored = replaced.filter((change) => change.after.computed === undefined);
    const replacement = (change: ColumnChange): ColumnDescription =>
      stored.includes(change)
        ? { ...change.before, computed: { ...change.before.computed!, stored: true } }
        : change.after;
    // The server would fill a new NOT NULL column with zeros and empty strings; from NULL, it refuses instead.
    const unfilled = added.columns.filter(needsFilling);
    const inColumn = ({ name }: { name: string }): boolean =>
      !isReverse && this.#extra(before, "check", name) !== undefined;
    const freed = after.columns.filter(
      ({ name }) =>
        dropped.checks.some((check) => check.name === name && inColumn(check)) &&
        !altered.some((change) => change.after.name === name),
    );
    const numbers = altered.some((change) => change.aspects.has("generated") && change.after.generated === true);
    return [
      // Otherwise a row whose key is 0 is given a new one.
      ...(numbers ? ["SET sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')"] : []),
      ...statement(unfilled.map((column) => add({ ...column, nullable: true }))),
      ...this.warnings(table),
      ...statement([
        ...[...dropped.indexes, ...dropped.uniques].map(({ name }) => `DROP INDEX ${this.name(name)}`),
        ...dropped.checks.filter((check) => !inColumn(check)).map(({ name }) => `DROP CONSTRAINT ${this.name(name)}`),
        ...(dropped.primaryKey === undefined ? [] : ["DROP PRIMARY KEY"]),
        ...[...dropped.columns, ...replaced.map((change) => change.before)].map(
          ({ name }) => `DROP COLUMN ${this.name(name)}`,
        ),
        ...altered.filter((change) => !replaced.includes(change)).flatMap((change) => this.alterColumn(change, table)),
        ...[...unfilled, ...freed].map(modify),
        ...[...added.columns.filter((column) => !unfilled.includes(column)), ...replaced.map(replacement)].map(add),
        ...(added.primaryKey === undefined ? [] : [`ADD PRIMARY KEY (${this.names(added.primaryKey.columns)})`]),
        ...this.constraints({ ...added, primaryKey: undefined }).map((definition) => `ADD ${definition}`),
        ...(table.changesComment ? [`COMMENT = ${this.ddl.writer.string(after.comment ?? "")}`] : []),
      ]),
      ...statement(stored.map((change) => modify(change.after))),
      ...added.indexes.map((index) => this.ddl.createIndex(after, index)),
    ];
  }
}
