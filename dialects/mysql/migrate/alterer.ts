import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Ddl } from "../../../lib/ddl/ddl.ts";
import type {
  ColumnDescription,
  ForeignKeyDescription,
  TableDescription,
  ViewDescription,
} from "../../../lib/ddl/description.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import type { Step } from "../../../lib/migrate/files/sql-file.ts";
import { tokenize } from "../../../lib/sql/script-syntax.ts";
import { Alterer, needsFilling, type Obstacle, type Program } from "../../../lib/migrate/plan/alterer.ts";
import type { Capacity } from "../../../lib/migrate/plan/capacity.ts";
import {
  isSameName,
  type ColumnChange,
  type Objects,
  type Rename,
  type SchemaChange,
  type TableChange,
} from "../../../lib/migrate/plan/change.ts";
import { mysqlCapacity } from "./capacity.ts";
import { dumpSchema } from "./dump.ts";
import type { Extra, Extras } from "./extras.ts";
import { mysqlSyntax } from "./syntax.ts";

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
  readonly #database: string | undefined;
  #renames: readonly Rename[] = [];

  constructor(ddl: Ddl, database: string | undefined, extras: Extras, programs: readonly Program[]) {
    super(ddl, programs);
    this.#database = database;
    this.#extras = extras;
  }

  override assume(
    renames: readonly Rename[],
    _before: readonly TableDescription[],
    _after: readonly TableDescription[],
  ): void {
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
    return this.#extras(oldTable?.table ?? table, kind, oldColumn?.column ?? part);
  }

  protected override capacity(type: string): Capacity {
    return mysqlCapacity(type);
  }

  protected override attachments(_kind: "table" | "view", name: QualifiedName): Step[] {
    return this.#extra(name, "triggers")?.split("\0") ?? [];
  }

  /** The server stores a view with the database's name before each table's, and a migration runs on other databases. */
  #portable(query: string): string {
    const texts = tokenize(query, mysqlSyntax).map(({ text }) => text);
    const own = this.#database === undefined ? undefined : this.name(this.#database);
    // Of two names, the first may also be a table that is named like the database.
    const isQualifier = (i: number): boolean =>
      texts[i] === own &&
      texts[i + 1] === "." &&
      texts[i - 1] !== "." &&
      (texts[i + 3] === "." ||
        texts[i + 3] === "(" ||
        /(from|join)[\s(]*$/i.test(texts.slice(Math.max(i - 30, 0), i).join("")));
    return texts.filter((_, i) => !isQualifier(i) && !isQualifier(i - 1)).join("");
  }

  protected override createView(view: ViewDescription): Step[] {
    const [security, check] = [this.#extra(view, "security"), this.#extra(view, "checkOption")];
    const statement = this.ddl
      .createView({ ...view, query: this.#portable(view.query) })
      .replace("CREATE", security ? `CREATE SQL SECURITY ${security}` : "CREATE");
    return [check === undefined ? statement : `${statement} WITH ${check} CHECK OPTION`];
  }

  override dump(objects: Objects, db: Transactional): Promise<Step[]> {
    return dumpSchema(this.ddl, objects, this.createViews(objects.views), db);
  }

  protected override dropForeignKeys(table: TableChange, change: SchemaChange): Step[] {
    const { before, after, dropped } = table;
    const kept = before.foreignKeys.filter((key) => !dropped.foreignKeys.includes(key));
    // The index that the server made for a key outlives it. One that exists now is among the differences.
    const leavesIndex = (key: ForeignKeyDescription): boolean =>
      change.isReverse &&
      !isServed(before, key) &&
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
    const check = dropped.checks.some(({ name }) => name === column.name)
      ? undefined
      : this.#extra(table, "check", column.name);
    const definition = this.ddl.column(column, table);
    return check === undefined || check.startsWith("json_valid(") ? definition : `${definition} CHECK (${check})`;
  }

  protected alterColumn({ before, after }: ColumnChange, table: TableChange): string[] {
    // The other modifiers go with the kind of the type.
    const modifiers = after.modifiers ?? /invisible/i.exec(before.modifiers ?? "")?.[0];
    return [`MODIFY COLUMN ${this.#definition({ ...after, modifiers }, table)}`];
  }

  /** What must come before a MODIFY that would otherwise put other values in the column, with no error. */
  #prepareColumn({ before, after }: ColumnChange, table: TableChange): string[] {
    const steps: string[] = [];
    // A NULL would become the present time, or the next number.
    if (before.nullable && !after.nullable && (after.generated === true || /^timestamp/i.test(after.type))) {
      const nulls = `FROM ${this.qualified(table.after)} WHERE ${this.name(after.name)} IS NULL`;
      steps.push(`SELECT /* fails if there is a NULL */ (SELECT 1 UNION ALL SELECT 1 ${nulls} LIMIT 2)`);
    }
    // Between a number and an ENUM, the server converts by a member's position. Through text it goes by the value.
    const kinds = [before, after].map(({ type }) => this.capacity(type).kind);
    if (kinds.includes("members") && (kinds.includes("exact") || kinds.includes("float")) && !before.computed) {
      const asText = { ...before, type: "VARCHAR(255)", generated: false };
      steps.push(this.alter(table.after, `MODIFY COLUMN ${this.#definition(asText, table)}`));
    }
    return steps;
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
      ...altered.flatMap((change) => this.#prepareColumn(change, table)),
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
