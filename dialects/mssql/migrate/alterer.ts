import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type {
  ColumnDescription,
  IndexDescription,
  TableDescription,
  ViewDescription,
} from "../../../lib/ddl/description.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { MigrationError } from "../../../lib/migrate/error.ts";
import type { Step } from "../../../lib/migrate/files/sql-file.ts";
import { Alterer, needsFilling, type Obstacle, type Program } from "../../../lib/migrate/plan/alterer.ts";
import type { Capacity } from "../../../lib/migrate/plan/capacity.ts";
import {
  isSameName,
  labelOf,
  type ColumnChange,
  type Objects,
  type Rename,
  type SchemaChange,
  type TableChange,
} from "../../../lib/migrate/plan/change.ts";
import type { Snapshot } from "../../../lib/reflect/snapshot.ts";
import { freeName } from "../../../lib/schema/names.ts";
import { splitUniques, type MssqlDdl } from "../ddl.ts";
import { blockersOfRename, withBlockers } from "./blockers.ts";
import { keepsValues, mssqlCapacity } from "./capacity.ts";

export class MssqlAlterer extends Alterer {
  override readonly obstacles: ReadonlySet<Obstacle> = new Set(["foreignKeys", "expressions", "keys"]);
  override readonly viewsKeepOldNames = true;
  readonly #ddl: MssqlDdl;
  /** The database as it is now. */
  readonly #snapshot: Snapshot;
  #replacedViews: readonly ViewDescription[] = [];

  constructor(ddl: MssqlDdl, snapshot: Snapshot, programs: readonly Program[]) {
    super(ddl, programs);
    this.#ddl = ddl;
    this.#snapshot = snapshot;
  }

  #string(text: string): string {
    return this.ddl.writer.string(text);
  }

  protected override capacity(type: string): Capacity {
    return mssqlCapacity(type);
  }

  protected override keepsValues(before: ColumnDescription, after: ColumnDescription): boolean {
    return keepsValues(before.type, after.type);
  }

  /** The new name is taken as it is: brackets would become part of it. */
  protected override renameOne({ table, column, to }: Rename): string {
    const old = `${this.qualified(table)}${column === undefined ? "" : `.${this.name(column)}`}`;
    return `EXEC sp_rename ${this.#string(old)}, ${this.#string(to)}, '${column === undefined ? "OBJECT" : "COLUMN"}'`;
  }

  /** A column cannot be renamed while an expression uses it, so that is dropped, and made again with the new name. */
  override rename(renames: readonly Rename[]): string[] {
    return renames.flatMap((rename, i) => {
      const change = blockersOfRename(this.#snapshot.tables, renames, i, (name) => this.name(name));
      if (change === undefined) return this.renameOne(rename);
      const steps = [
        ...this.dropKeysAndIndexes(change),
        ...change.dropped.columns.flatMap((column) => this.dropColumn(change.before, column)),
        this.renameOne(rename),
        ...change.added.columns.flatMap((column) => this.addColumn(change.after, column)),
        ...this.#addKeysAndIndexes(change),
      ];
      return steps.filter((step) => typeof step === "string");
    });
  }

  /** ALTER VIEW keeps a view's permissions and triggers, which dropping it would lose. */
  override write(change: SchemaChange): Step[] {
    const { dropped, created } = change;
    const stays = (view: ViewDescription): boolean => created.views.some((other) => isSameName(view, other));
    this.#replacedViews = dropped.views.filter(stays);
    const tables = change.tables.map(withBlockers);
    return super.write({
      ...change,
      tables,
      dropped: { ...dropped, views: dropped.views.filter((view) => !stays(view)) },
    });
  }

  /** A column may have an alias type, which must exist first. */
  override async dump(created: Objects, db: Transactional): Promise<Step[]> {
    const { domains } = this.#snapshot;
    const types = new Set(created.tables.flatMap(({ columns }) => columns.map(({ type }) => type)));
    const aliases = domains
      .filter((domain) => types.has(this.qualified(domain)))
      .flatMap((domain) => [
        ...(domain.schema === undefined ? [] : this.ddl.createSchema(domain.schema)),
        `CREATE TYPE ${this.qualified(domain)} FROM ${domain.type}${domain.nullable ? "" : " NOT NULL"}`,
      ]);
    return [...aliases, ...(await super.dump(created, db))];
  }

  protected override createView(view: ViewDescription): Step[] {
    const create = this.ddl.createView(view);
    return [this.#replacedViews.some((old) => isSameName(old, view)) ? create.replace("CREATE", "ALTER") : create];
  }

  protected override dropIndex(table: QualifiedName, { name }: Pick<IndexDescription, "name">): string {
    return `DROP INDEX ${this.name(name)} ON ${this.qualified(table)}`;
  }

  /** A unique key with a nullable column is an index if Aludel made it, and may be a constraint otherwise. */
  protected override dropKeysAndIndexes(table: TableChange): Step[] {
    const { before, dropped } = table;
    const [uniques, filtered] = splitUniques(dropped.uniques, before);
    return [
      ...filtered.map(({ name }) => {
        const constraint = `object_id(${this.#string(this.qualified({ schema: before.schema, name }))}, 'UQ')`;
        const dropConstraint = this.alter(before, `DROP CONSTRAINT ${this.name(name)}`);
        return `IF ${constraint} IS NULL ${this.dropIndex(before, { name })} ELSE ${dropConstraint}`;
      }),
      ...super.dropKeysAndIndexes({ ...table, dropped: { ...dropped, uniques } }),
    ];
  }

  protected override alterTable(table: TableChange, change: SchemaChange): Step[] {
    const added = { ...table.added, primaryKey: undefined, uniques: [], checks: [], indexes: [] };
    const { before, after, changesComment } = table;
    return [
      ...super.alterTable({ ...table, added, changesComment: false }, change),
      ...this.#addKeysAndIndexes(table),
      ...(changesComment ? this.#changeComment(after, undefined, before.comment, after.comment) : []),
    ];
  }

  #addKeysAndIndexes({ after, added }: TableChange): Step[] {
    const [uniques, filtered] = splitUniques(added.uniques, after);
    const constraints = [
      ...(added.primaryKey === undefined ? [] : this.#ddl.primaryKey(added.primaryKey, after)),
      ...this.constraints({ ...added, primaryKey: undefined, uniques }),
    ];
    return [
      ...constraints.map((definition) => this.alter(after, `ADD ${definition}`)),
      ...filtered.map((key) => this.#ddl.uniqueUnlessNull(after, key)),
      ...added.indexes.map((index) => this.ddl.createIndex(after, index)),
    ];
  }

  #changeComment(table: QualifiedName, column: string | undefined, before?: string, after?: string): Step[] {
    if (before === after) return [];
    return [
      this.#ddl.comment(before === undefined ? "add" : after === undefined ? "drop" : "update", table, column, after),
    ];
  }

  /** A default is a constraint, whose name the server makes up anew in each database. */
  #dropDefault(table: QualifiedName, column: ColumnDescription): Step[] {
    if (column.default === undefined) return [];
    const owner = `parent_object_id = object_id(${this.#string(this.qualified(table))})`;
    return [
      `DECLARE @drop nvarchar(max) = (\n  SELECT ${this.#string(this.alter(table, "DROP CONSTRAINT "))} + quotename(name) FROM sys.default_constraints\n` +
        `  WHERE ${owner} AND col_name(parent_object_id, parent_column_id) = ${this.#string(column.name)}\n);\nEXEC (@drop)`,
    ];
  }

  #restate(table: QualifiedName, column: ColumnDescription): string {
    const collation = /char|text/i.test(column.type) ? column.collation : undefined;
    const sparse = column.nullable && column.modifiers?.includes("SPARSE") === true ? " SPARSE" : "";
    return this.alter(table, `ALTER COLUMN ${this.#ddl.typedColumn({ ...column, collation })}${sparse}`);
  }

  /** What a computed column is cast to is part of its expression. */
  override mustReplace(change: ColumnChange): boolean {
    const { after, aspects } = change;
    return (
      after.computed !== undefined && (["computed", "type", "nullable"] as const).some((aspect) => aspects.has(aspect))
    );
  }

  protected alterColumn({ before, after, aspects }: ColumnChange, { before: old, after: table }: TableChange): Step[] {
    if (aspects.has("generated")) {
      throw new MigrationError(
        `SQL Server cannot add or remove IDENTITY on ${labelOf(table, after.name)}. Write a migration that copies the rows to a new table.`,
      );
    }
    if (aspects.has("computed")) return this.#materialize(after, table, old);
    const resetsDefault = aspects.has("default") || aspects.has("type");
    return [
      ...(resetsDefault ? this.#dropDefault(table, before) : []),
      ...(aspects.has("type") || aspects.has("nullable") ? [this.#restate(table, after)] : []),
      ...(resetsDefault ? this.#addDefault(table, after) : []),
      ...this.#changeComment(table, after.name, before.comment, after.comment),
    ];
  }

  #addDefault(table: QualifiedName, column: ColumnDescription): Step[] {
    return this.#ddl
      .defaultClause(column)
      .map((clause) => this.alter(table, `ADD ${clause} FOR ${this.name(column.name)}`));
  }

  /** A computed column cannot stop being one, so its values move to a plain column that then takes its name. */
  #materialize(column: ColumnDescription, table: TableDescription, old: TableDescription): Step[] {
    const taken = [...table.columns, ...old.columns].map(({ name }) => name.toLowerCase());
    const copy = freeName(`${column.name}_copy`, (name) => taken.includes(name.toLowerCase()));
    return [
      this.alter(table, `ADD ${this.#ddl.typedColumn({ ...column, name: copy, nullable: true })}`),
      `UPDATE ${this.qualified(table)} SET ${this.name(copy)} = ${this.name(column.name)}`,
      ...super.dropColumn(table, column),
      this.renameOne({ table, column: copy, to: column.name }),
      ...(column.nullable ? [] : [this.#restate(table, column)]),
      ...this.#addDefault(table, column),
      ...this.#changeComment(table, column.name, undefined, column.comment),
    ];
  }

  /** A column that must be filled is added in two steps, so that an UPDATE can be put between them. */
  protected override addColumn(table: TableDescription, column: ColumnDescription): Step[] {
    const inTwoSteps = needsFilling(column);
    // Otherwise the rows that are there get null, not the default.
    const fills = column.nullable && column.default !== undefined ? " WITH VALUES" : "";
    return [
      this.alter(table, `ADD ${this.#ddl.column(inTwoSteps ? { ...column, nullable: true } : column)}${fills}`),
      ...(inTwoSteps ? [this.#restate(table, column)] : []),
      ...this.#changeComment(table, column.name, undefined, column.comment),
    ];
  }

  protected override dropColumn(table: TableDescription, column: ColumnDescription): Step[] {
    return [...this.#dropDefault(table, column), ...super.dropColumn(table, column)];
  }
}
