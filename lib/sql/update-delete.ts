import type { Scope } from "../../types/facts.ts";
import type { Writable, WriteTypes } from "../../types/table.ts";
import type { Delete, UpdateTable } from "../../types/write.ts";
import { UsageError } from "../errors.ts";
import type { DeleteNode, UpdateNode } from "../schema/nodes.ts";
import { targetOf, toAssignments } from "./assignments.ts";
import { sourceOf, STATEMENT } from "./brands.ts";
import { withConditions } from "./conditions.ts";
import { toOrderNode } from "./ordering.ts";
import { toProjection } from "./projection.ts";
import { rowCount } from "./select.ts";
import { StatementBuilder } from "./statement.ts";

type ChangeNode = UpdateNode | DeleteNode;

/** UPDATE and DELETE choose their rows in the same way. */
class ChangeBuilder extends StatementBuilder<ChangeNode> {
  #with(changes: Partial<Omit<DeleteNode, "kind">>): ChangeBuilder {
    return new ChangeBuilder({ ...this[STATEMENT], ...changes });
  }

  from(...sources: unknown[]): ChangeBuilder {
    const added = sources.map((source) => sourceOf(source, "from() or using()").from);
    return this.#with({ from: [...this[STATEMENT].from, ...added] });
  }

  using(...sources: unknown[]): ChangeBuilder {
    return this.from(...sources);
  }

  where(...conditions: unknown[]): ChangeBuilder {
    return this.#with({ where: withConditions(this[STATEMENT].where, conditions, "where()") });
  }

  orderBy(...keys: unknown[]): ChangeBuilder {
    return this.#with({ orderBy: [...(this[STATEMENT].orderBy ?? []), ...keys.map(toOrderNode)] });
  }

  limit(count: unknown): ChangeBuilder {
    const { table } = this[STATEMENT].target;
    if (table.primaryKey === undefined)
      throw new UsageError(`limit() finds rows by their primary key, and '${table.qualifiedName}' has none`);
    return this.#with({ limit: rowCount(count, "limit") });
  }

  allRows(): ChangeBuilder {
    return this.#with({ allRows: true });
  }

  returning(selection: unknown): ChangeBuilder {
    return this.#with({ returning: toProjection(selection, "returning()") });
  }
}

export function checkRestricted({ kind, target, where, allRows }: ChangeNode): void {
  if (where.length > 0 || allRows) return;
  throw new UsageError(
    `This ${kind.toUpperCase()} of '${target.name}' has no condition. If it is meant for every row, say allRows().`,
  );
}

const UNRESTRICTED = { where: [], allRows: false, returning: undefined };

export function update<W extends WriteTypes>(table: Writable<W>): UpdateTable<W> {
  const { target, from } = targetOf(table, "update", "update()");
  const set = (values: unknown): unknown =>
    new ChangeBuilder({
      kind: "update",
      target,
      from,
      set: toAssignments(target.table, values, "set()"),
      ...UNRESTRICTED,
    });
  return { set } as UpdateTable<W>;
}

export function deleteFrom<W extends WriteTypes>(table: Writable<W>): Delete<W, Scope<W["name"]>, never, never> {
  return new ChangeBuilder({ kind: "delete", ...targetOf(table, "delete", "deleteFrom()"), ...UNRESTRICTED }) as never;
}
