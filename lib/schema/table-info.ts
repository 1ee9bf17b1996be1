import type { ForeignKeyOptions } from "../../types/column-def.ts";
import type { Feature } from "../../types/features.ts";
import { nextId } from "../copies.ts";
import { UsageError } from "../errors.ts";
import type { ColumnSettings } from "./column-def.ts";
import type { ColumnNode, ExprNode, OrderNode, QueryNode } from "./nodes.ts";
import type { SqlType } from "./sql-type.ts";

/** A column of a table or view. */
export class ColumnInfo {
  readonly id = nextId();
  readonly table: TableInfo;
  /** The property that holds the column in rows and under `.c`. */
  readonly key: string;
  /** The name in SQL. */
  readonly name: string;
  /** `table.key`, for messages. */
  readonly label: string;
  readonly type: SqlType;
  readonly nullable: boolean;
  readonly settings: ColumnSettings;

  constructor(table: TableInfo, key: string, settings: ColumnSettings) {
    this.table = table;
    this.key = key;
    this.name = settings.name ?? key;
    this.label = `${table.qualifiedName}.${key}`;
    this.type = settings.type;
    this.nullable = settings.nullable === true;
    this.settings = settings;
  }

  /** Whether the database fills the column when an INSERT leaves it out. */
  get hasServerValue(): boolean {
    const { settings } = this;
    return settings.generated === true || settings.default !== undefined || settings.computed !== undefined;
  }

  /** The column as a member of the source of that name: its table, or an alias. */
  nodeIn(source: string): ColumnNode {
    const { name, label, type, nullable, table } = this;
    const key = source === table.qualifiedName ? `c${this.id}` : `c${this.id}@${source.length}:${source}`;
    return { kind: "column", key, source, origin: table.qualifiedName, name, label, type, nullable, info: this };
  }
}

export interface KeyInfo {
  readonly name: string;
  readonly columns: readonly ColumnInfo[];
}

export interface ForeignKeyInfo extends KeyInfo, Omit<ForeignKeyOptions, "name"> {
  readonly target: TableInfo;
  readonly targetColumns: readonly ColumnInfo[];
}

export interface CheckInfo {
  readonly name: string;
  readonly condition: ExprNode;
}

export interface IndexInfo {
  readonly name: string;
  readonly keys: readonly OrderNode[];
  readonly unique: boolean;
  readonly where: ExprNode | undefined;
  readonly method: string | undefined;
  /** SQL that follows each key, and the list of them. Where it is stated, an index with other SQL there is another index. */
  readonly modifiers?: { readonly key: string | undefined; readonly index: string | undefined } | undefined;
}

export interface ViewInfo {
  /** Absent for a view that already exists and is only described. */
  readonly query: QueryNode | undefined;
  readonly materialized: boolean;
}

/** A table or view as the compiler, the ORM and migrations see it. `table()` fills it in; nothing changes it later. */
export class TableInfo {
  readonly id = nextId();
  readonly schema: string | undefined;
  readonly name: string;
  /** `schema.name`: the name that the table has in a statement's scope and in messages. */
  readonly qualifiedName: string;
  readonly columns: readonly ColumnInfo[];
  readonly view: ViewInfo | undefined;
  primaryKey: KeyInfo | undefined;
  readonly uniques: KeyInfo[] = [];
  readonly checks: CheckInfo[] = [];
  readonly indexes: IndexInfo[] = [];
  comment: string | undefined;
  /** Of a virtual table: what keeps its rows, and the SQL of that module's arguments. */
  module: { readonly name: string; readonly needs: Feature; readonly args: string } | undefined;
  /** The names that were made up for constraints and indexes that were given none. */
  readonly defaultNames = new Set<string>();
  /** Foreign keys are resolved on first use, when the tables that they point to exist. */
  readonly unresolvedForeignKeys: (() => ForeignKeyInfo)[] = [];
  #foreignKeys: ForeignKeyInfo[] | undefined;
  readonly #byKey: Map<string, ColumnInfo>;

  constructor(schema: string | undefined, name: string, columns: [string, ColumnSettings][], view?: ViewInfo) {
    this.schema = schema;
    this.name = name;
    this.qualifiedName = schema === undefined ? name : `${schema}.${name}`;
    this.columns = columns.map(([key, settings]) => new ColumnInfo(this, key, settings));
    this.view = view;
    this.#byKey = new Map(this.columns.map((column) => [column.key, column]));
  }

  get foreignKeys(): readonly ForeignKeyInfo[] {
    return (this.#foreignKeys ??= this.unresolvedForeignKeys.map((resolve) => resolve()));
  }

  findColumn(key: string): ColumnInfo | undefined {
    return this.#byKey.get(key);
  }

  column(key: string): ColumnInfo {
    const column = this.#byKey.get(key);
    if (column !== undefined) return column;
    const byName = this.columns.find((candidate) => candidate.name.toLowerCase() === key.toLowerCase());
    const hint = byName ? `did you mean '${byName.key}'?` : `it has ${[...this.#byKey.keys()].join(", ")}`;
    throw new UsageError(`Table '${this.qualifiedName}' has no column '${key}'; ${hint}`);
  }
}
