import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Ddl } from "../../../lib/ddl/ddl.ts";
import type { ColumnDescription, TableDescription, ViewDescription } from "../../../lib/ddl/description.ts";
import { MigrationError } from "../../../lib/migrate/error.ts";
import type { Step } from "../../../lib/migrate/files/sql-file.ts";
import { Alterer, needsFilling, type Obstacle } from "../../../lib/migrate/plan/alterer.ts";
import { integerCapacity, standardCapacity, type Capacity } from "../../../lib/migrate/plan/capacity.ts";
import { labelOf, type Parts, type SchemaChange, type TableChange } from "../../../lib/migrate/plan/change.ts";
import { REBUILT } from "./attachments.ts";
import { editTable, hasHiddenRowid, hasSequence } from "./edit-table.ts";
import { parseTable, type TableText } from "./table-text.ts";

/** A row of sqlite_schema. */
export interface Stored {
  readonly type: string;
  readonly name: string;
  readonly owner: string;
  readonly text: string;
}

function hasConstraints({ primaryKey, uniques, checks, foreignKeys }: Parts): boolean {
  return primaryKey !== undefined || uniques.length + checks.length + foreignKeys.length > 0;
}

function canBeAdded(column: ColumnDescription): boolean {
  const isConstant = /^(?:\(?-?[\d.]+\)?|'(?:[^']|'')*'|TRUE|FALSE|NULL)?$/i.test(column.default ?? "");
  return isConstant && !needsFilling(column) && column.computed === undefined;
}

/** SQLite's ALTER TABLE adds and drops plain columns. For all else, the table is rebuilt with its rows. */
export class SqliteAlterer extends Alterer {
  override readonly obstacles = new Set<Obstacle>();
  override readonly nestedViewsBlockRenames = true;
  readonly #stored: readonly Stored[];

  constructor(ddl: Ddl, stored: readonly Stored[]) {
    const triggers = stored.filter(({ type }) => type === "trigger");
    super(
      ddl,
      triggers.map(({ name, owner, text }) => ({ label: `trigger ${name}`, owner, text })),
    );
    this.#stored = stored;
  }

  #find(type: string, { schema, name }: QualifiedName): Stored[] {
    return this.#stored.filter(
      (row) => schema === undefined && row.type === type && row.owner.toLowerCase() === name.toLowerCase(),
    );
  }

  protected override capacity(type: string): Capacity {
    // A date stays the text that it is, which does not compare as a timestamp does.
    if (/^DATE$/i.test(type)) return { kind: "text", size: 10 };
    if (/INT/i.test(type)) return integerCapacity(64);
    return /REAL|FLOA|DOUB/i.test(type) ? { kind: "float", size: 53 } : standardCapacity(type);
  }

  protected override attachments(_kind: "table" | "view", name: QualifiedName): Step[] {
    return this.#find("trigger", name).map(({ text }) => text);
  }

  /** A table that exists now is being made again by a reverse, just as it is. A virtual one may be taking its place. */
  protected override createTable(table: TableDescription): Step[] {
    const own = this.#find("table", table);
    if (own.length === 0 || table.provider !== undefined) return this.ddl.createTable(table);
    return [...own, ...this.#find("index", table), ...this.#find("trigger", table)].map(({ text }) => text);
  }

  /** The stored statement may name the view's columns, which its query does not. */
  protected override createView(view: ViewDescription): Step[] {
    const [created, ...rest] = super.createView(view);
    const text = this.#find("view", view)[0]?.text ?? "";
    const isStored = text.endsWith(view.query) && /\)\s*AS\s*$/i.test(text.slice(0, -view.query.length));
    return [isStored ? text : created!, ...rest];
  }

  /** The runner acts on the pragma before it begins the transaction; it is also what any other client needs. */
  override write(change: SchemaChange): Step[] {
    const steps = super.write(change);
    const dropsTable = steps.some((step) => typeof step === "string" && step.startsWith("DROP TABLE"));
    return dropsTable ? ["PRAGMA foreign_keys = OFF", ...steps, "PRAGMA foreign_keys = ON"] : steps;
  }

  override mustReplace(): boolean {
    return false;
  }

  protected alterColumn(): Step[] {
    return [];
  }

  protected override dropForeignKeys(): Step[] {
    return [];
  }

  protected override addForeignKeys(): Step[] {
    return [];
  }

  protected override dropKeysAndIndexes({ before, dropped }: TableChange): Step[] {
    return dropped.indexes.map((index) => this.dropIndex(before, index));
  }

  protected override alterTable(table: TableChange, { isReverse }: SchemaChange): Step[] {
    const { before, after, dropped, added, altered } = table;
    const [stored] = this.#find("table", before);
    const current = stored && parseTable(stored.name, stored.text);
    const indexes = this.#find("index", before);
    const newIndexes = added.indexes.map(
      (index) =>
        (isReverse && indexes.find(({ name }) => name === index.name)?.text) || this.ddl.createIndex(after, index),
    );
    const hasMore = ({ name }: ColumnDescription): boolean =>
      current?.columns.some(
        (own) => own.name === name && own.clauses.some(({ kind }) => kind !== "NULL" && kind !== "DEFAULT"),
      ) === true;
    const needsRebuild =
      altered.length > 0 ||
      [dropped, added].some((parts) => hasConstraints(parts) || parts.columns.some(hasMore)) ||
      !added.columns.every(canBeAdded);
    if (!needsRebuild) {
      return [
        ...added.columns.flatMap((column) => this.addColumn(after, column)),
        ...this.warnings(table),
        ...dropped.columns.toReversed().flatMap((column) => this.dropColumn(before, column)),
        ...newIndexes,
      ];
    }
    if (current === undefined) {
      throw new MigrationError(
        `${labelOf(before)} must be rebuilt, which is done only in the main database. Migrate its own file instead.`,
      );
    }
    const changed = [...dropped.indexes, ...added.indexes].map(({ name }) => name);
    return [
      ...this.#rebuild(table, current, isReverse ? current : editTable(this.ddl, current, table)),
      ...indexes.filter(({ name }) => !changed.includes(name)).map(({ text }) => text),
      ...newIndexes,
      ...this.attachments("table", before),
    ];
  }

  #rebuild(table: TableChange, current: TableText, target: TableText): Step[] {
    const { before, after } = table;
    const [old, fresh] = [this.name(before.name), this.name(REBUILT + before.name)];
    const items = [
      ...target.columns.map(({ name, type, clauses }) =>
        [this.name(name), type, ...clauses.map(({ text }) => text)].filter(Boolean).join(" "),
      ),
      ...target.constraints.map(({ text }) => text),
    ];
    const oldNames = before.columns.map(({ name }) => name);
    const shared = after.columns.filter(({ name, computed }) => computed === undefined && oldNames.includes(name));
    // Full-text indexes, among others, refer to rows by their rowid.
    const rowid =
      hasHiddenRowid(target) && !oldNames.some((name) => /^rowid$/i.test(name)) && !/WITHOUT/i.test(current.options);
    const copied = [...(rowid ? ["rowid"] : []), ...shared.map(({ name }) => this.name(name))].join(", ");
    // SQLite numbers a row whose rowid is NULL, even under NOT NULL; it refuses text instead.
    const isRowid = ({ name, type }: ColumnDescription): boolean =>
      /^INTEGER$/i.test(type) && after.primaryKey?.columns.join("\0") === name && !/WITHOUT/i.test(target.options);
    const source = (column: ColumnDescription): string =>
      isRowid(column) && before.columns.some(({ name, nullable }) => name === column.name && nullable)
        ? `coalesce(${this.name(column.name)}, 'a key cannot be NULL')`
        : this.name(column.name);
    const sources = [...(rowid ? ["rowid"] : []), ...shared.map(source)].join(", ");
    const [oldName, freshName] = [before.name, REBUILT + before.name].map((name) => this.ddl.writer.string(name));
    return [
      { note: `Rebuilds ${before.name}, keeping its rows, indexes and triggers.` },
      `SELECT /* fails if the table has a column that this migration does not know, and would lose */\n  ${this.names(oldNames)} FROM ${old} UNION ALL SELECT * FROM ${old} LIMIT 0`,
      `CREATE TABLE ${fresh} (\n  ${items.join(",\n  ")}\n) ${target.options}`.trimEnd(),
      // Keys that were given out and deleted must not be given out again.
      ...(hasSequence(target)
        ? [`INSERT INTO sqlite_sequence SELECT ${freshName}, seq FROM sqlite_sequence WHERE name = ${oldName}`]
        : []),
      ...this.warnings(table),
      // OR ABORT overrides an ON CONFLICT clause of the table, which would drop rows without a word.
      ...(copied === "" ? [] : [`INSERT OR ABORT INTO ${fresh} (${copied})\n  SELECT ${sources} FROM ${old}`]),
      `DROP TABLE ${old}`,
      // Otherwise the rename checks every view and trigger, and those that use the table find it missing.
      "PRAGMA legacy_alter_table = ON",
      `ALTER TABLE ${fresh} RENAME TO ${old}`,
      "PRAGMA legacy_alter_table = OFF",
    ];
  }
}
