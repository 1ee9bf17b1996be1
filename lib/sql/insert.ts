import type { Writable, WriteTypes } from "../../types/table.ts";
import type { InsertInto } from "../../types/write.ts";
import { UsageError } from "../errors.ts";
import type { ConflictNode, InsertNode, TableNode } from "../schema/nodes.ts";
import { targetOf, toAssignments, writableColumn } from "./assignments.ts";
import { STATEMENT } from "./brands.ts";
import { requireCondition } from "./conditions.ts";
import { conflictTarget, type ConflictTarget } from "./conflict-target.ts";
import { checkOthersFilled, toRows } from "./insert-rows.ts";
import { checkAssignable } from "./operand.ts";
import { toProjection } from "./projection.ts";
import { flatColumns, queryOf, requireProjection } from "./query-columns.ts";
import { expressionsByKey } from "./source.ts";
import { StatementBuilder } from "./statement.ts";

class InsertStart {
  readonly #target: TableNode;

  constructor(target: TableNode) {
    this.#target = target;
  }

  #finish({ columns, rows }: Pick<InsertNode, "columns" | "rows">): InsertBuilder {
    const target = this.#target;
    return new InsertBuilder({ kind: "insert", target, columns, rows, conflict: undefined, returning: undefined });
  }

  values(rows: unknown): InsertBuilder {
    return this.#finish(toRows(this.#target.table, Array.isArray(rows) ? rows : [rows]));
  }

  select(statement: unknown): InsertBuilder {
    const { table } = this.#target;
    const query = queryOf(statement, "An insert's select()");
    const columns = flatColumns(query, "an INSERT").map(({ key }) => writableColumn(table, key));
    const selected = requireProjection(query, "an INSERT").columns;
    columns.forEach(({ type, label }, i) => checkAssignable(type, selected[i]!, label));
    checkOthersFilled(table, columns, "The query must select");
    return this.#finish({ columns, rows: query });
  }
}

class InsertBuilder extends StatementBuilder<InsertNode> {
  returning(selection: unknown): InsertBuilder {
    return new InsertBuilder({ ...this[STATEMENT], returning: toProjection(selection, "returning()") });
  }

  onConflict(...keys: unknown[]): ConflictStart {
    const node = this[STATEMENT];
    return new ConflictStart(node, conflictTarget(node.target.table, keys));
  }
}

class UpsertBuilder extends InsertBuilder {
  /** With nothing to set, the row is skipped. But a database returns only a row that it has updated, if to what it was. */
  override returning(selection: unknown): InsertBuilder {
    const node = this[STATEMENT];
    if (node.conflict!.set.length > 0) return super.returning(selection);
    const set = node.columns.slice(0, 1).map((column) => ({ column, value: column.nodeIn(node.target.name) }));
    return new InsertBuilder({ ...node, conflict: { ...node.conflict!, set } }).returning(selection);
  }
}

class ConflictStart {
  readonly #node: InsertNode;
  readonly #on: ConflictTarget;

  constructor(node: InsertNode, on: ConflictTarget) {
    this.#node = node;
    this.#on = on;
  }

  #finish(conflict: ConflictNode): InsertBuilder {
    return new InsertBuilder({ ...this.#node, conflict });
  }

  doNothing(): InsertBuilder {
    return this.#finish({ ...this.#on, set: [], where: undefined });
  }

  doUpdate(values: unknown, options?: { where?: unknown }): InsertBuilder {
    const { table } = this.#node.target;
    const { target: named, index } = this.#on;
    const target = named.length > 0 || index !== undefined ? named : table.primaryKey?.columns;
    if (target === undefined) {
      throw new UsageError(`'${table.qualifiedName}' has no primary key; name its unique columns in onConflict()`);
    }
    const excluded = expressionsByKey(
      table.columns.map(({ key }) => key),
      table.columns.map((column) => ({ kind: "excluded", column, type: column.type })),
    );
    const resolve = (argument: unknown): unknown =>
      typeof argument === "function" ? (argument as (row: unknown) => unknown)(excluded) : argument;
    const where =
      options && "where" in options ? requireCondition(resolve(options.where), "An upsert's where") : undefined;
    const conflict = { target, index, set: toAssignments(table, resolve(values), "doUpdate()"), where };
    return new UpsertBuilder({ ...this.#node, conflict });
  }
}

export function insert<W extends WriteTypes>(table: Writable<W>): InsertInto<W> {
  return new InsertStart(targetOf(table, "insert", "insert()").target) as unknown as InsertInto<W>;
}
