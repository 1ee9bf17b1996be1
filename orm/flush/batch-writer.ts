import { UsageError } from "../../lib/errors.ts";
import { UnexpectedRowCount, type BatchItem } from "../../lib/for-orm/runtime.ts";
import { INTEGER, type ColumnInfo, type TableInfo } from "../../lib/for-orm/schema.ts";
import { nodeOf, sql, StatementBuilder, wrap, type WriteNode } from "../../lib/for-orm/sql.ts";
import { readsOf } from "../classes/reads.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { convertKey } from "../mapping/keys.ts";
import type { Change } from "./changes.ts";
import { Operation } from "./operation.ts";
import { isFilled, PartRows } from "./part-rows.ts";
import type { WrittenRow } from "./repercussions.ts";
import { RowWriter, type Outcome } from "./row-writer.ts";

/** A value that the database is going to give a new row. */
interface Promised {
  readonly change: Change;
  readonly attribute: ColumnAttribute;
  readonly column: ColumnInfo;
  /** For a generated key: how many rows of its table this flush had numbered before. */
  readonly ordinal: number | undefined;
}

interface Queued extends BatchItem {
  readonly rows: readonly WrittenRow[];
  readonly outcome: Outcome;
}

function refusal({ column }: Promised, reason: string): UsageError {
  return new UsageError(
    `This database has no interactive transactions, so another row cannot be given the value of ${column.label} in the same commit: ${reason}. Give the value yourself, or commit its row first.`,
  );
}

function addsOrDeletes(trigger: string, table: string): boolean {
  const code = trigger.replace(
    /('[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\])|--.*|\/\*[^]*?\*\//g,
    (_, quoted = "") => ` ${(quoted as string).slice(1, -1)} `,
  );
  const targets = code
    .toLowerCase()
    .split(/\b(?:into|delete\s+from)\s+/)
    .slice(1);
  return targets.some((text) => text.startsWith(table.toLowerCase()) && !/\w/.test(text.charAt(table.length)));
}

/**
 * Collects a flush's statements and sends them as one batch, for SQLite without transactions. No row is read back
 * until all are written, so one that needs a new row's key gets it in SQL: nobody else writes during a batch, and the
 * keys are the last ones of their table.
 */
export class BatchWriter extends RowWriter {
  readonly #queue: Queued[] = [];
  /** By the expression that stands for the value, and by the name of the parameter in that. */
  readonly #promised = new Map<unknown, Promised>();
  readonly #numbered = new Map<TableInfo, number>();
  /** Tables whose greatest key may no longer be the last that was generated. */
  readonly #disturbed = new Set<TableInfo>();
  readonly #used = new Map<TableInfo, Promised>();

  /** Rows that differ in their columns would become several statements, and each must be counted. */
  override get insertRows(): number {
    return 1;
  }

  override async send(
    node: WriteNode,
    rows: readonly WrittenRow[],
    key: readonly ColumnInfo[] | undefined,
    outcome: Outcome,
  ): Promise<void> {
    this.note(node, rows, key);
    const params = this.#paramsOf(node);
    this.#queue.push({
      statement: new StatementBuilder(node),
      params,
      expectedRows: outcome.expected?.rows,
      rows,
      outcome,
    });
    const { table } = node.target;
    const columns =
      node.kind === "insert" ? node.columns : node.kind === "update" ? node.set.map(({ column }) => column) : [];
    if (this.#numbered.has(table) && columns.some(({ settings }) => settings.generated === true))
      this.#disturbed.add(table);
    if (node.kind === "insert" && rows[0] instanceof Operation) this.#promise(rows[0]);
  }

  /** Each is how many rows of the table have been numbered since the one that it is about. */
  #paramsOf(node: WriteNode): Record<string, number> {
    const cells = node.kind === "insert" && node.rows.kind === "rows" ? node.rows.expressions?.values() : undefined;
    const assigned = node.kind === "update" ? node.set.map(({ value }) => value) : [...(cells ?? [])];
    const params: Record<string, number> = {};
    for (const name of readsOf([node, assigned]).params) {
      const promised = this.#promised.get(name);
      if (promised === undefined) continue;
      const { column, ordinal } = promised;
      if (ordinal === undefined) throw refusal(promised, "the database makes it");
      if (this.#disturbed.has(column.table)) throw refusal(promised, "other rows of its table bring keys of their own");
      this.#used.set(column.table, promised);
      params[name] = this.#numbered.get(column.table)! - 1 - ordinal;
    }
    return params;
  }

  #promise(operation: Operation): void {
    const { change, table } = operation;
    for (const [attribute, column] of PartRows.of(operation).fillable) {
      if (!isFilled(operation, attribute)) continue;
      const ordinal = column.settings.generated === true ? (this.#numbered.get(table) ?? 0) : undefined;
      if (ordinal !== undefined) this.#numbered.set(table, ordinal + 1);
      const name = `aludel_later_${this.#promised.size}`;
      const later = wrap({ kind: "param", name, role: "typed", nullable: false, type: INTEGER });
      const last = sql`(SELECT max(${sql.identifier(column.name)}) - ${later} FROM ${sql.identifier(table.name)})`;
      const expression = wrap({ ...nodeOf(last)!, type: column.type });
      const promised = { change, attribute, column, ordinal };
      this.#promised.set(name, promised).set(expression, promised);
      change.row[attribute.key] = expression;
    }
  }

  override known(value: unknown, { type }: Pick<ColumnInfo, "type">): unknown {
    const promised = typeof value === "object" ? this.#promised.get(value) : undefined;
    if (promised === undefined) return value;
    const { change, attribute } = promised;
    return convertKey(change.row[attribute.key], attribute.type, type);
  }

  #replacePromises({ state, row, located }: Change): void {
    for (const attribute of state.mapper.layout.attributes.values()) {
      const { key } = attribute;
      for (const values of [row, located])
        if (values[key] !== undefined) values[key] = this.known(values[key], attribute);
    }
  }

  /** Only the database's own schema tells whether the new keys will be the last ones of their tables. */
  async #checkNumbering(): Promise<void> {
    if (this.#used.size === 0) return;
    const tables = JSON.stringify([...this.#used.keys()].map(({ name }) => name));
    const { rows } = await this.database.run(sql`
      SELECT name, sql FROM sqlite_schema WHERE type = 'trigger'
      UNION ALL SELECT t.value, NULL FROM json_each(${tables}) t, pragma_index_list(t.value) i WHERE i.origin = 'pk'`);
    for (const found of rows as { name: string; sql: string | null }[]) {
      for (const [{ name }, promised] of this.#used) {
        if (found.sql === null && found.name === name)
          throw refusal(promised, "its key is not the rowid, which counts up");
        if (found.sql !== null && addsOrDeletes(found.sql, name))
          throw refusal(promised, `the trigger '${found.name}' adds or deletes rows of its table`);
      }
    }
  }

  async commit(changes: readonly Change[]): Promise<void> {
    await this.#checkNumbering();
    const results = await this.database.commitBatch(this.#queue).catch((error: unknown) => {
      throw error instanceof UnexpectedRowCount
        ? this.#queue[error.position]!.outcome.expected!.error(error.rowCount)
        : error;
    });
    this.#queue.forEach(({ rows, outcome }, i) => {
      for (const row of rows) if (row instanceof Operation) this.#replacePromises(row.change);
      outcome.read?.(results[i]!);
    });
    for (const change of changes) this.#replacePromises(change);
  }
}
