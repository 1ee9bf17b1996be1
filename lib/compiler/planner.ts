import { BoundedCache } from "../bounded-cache.ts";
import { UsageError } from "../errors.ts";
import type { StatementNode } from "../schema/nodes.ts";
import { statementOf } from "../sql/brands.ts";
import type { StatementBuilder } from "../sql/statement.ts";
import { bindValues } from "./binder.ts";
import { Walk } from "./cache-key.ts";
import type { CompilingDialect } from "./compiler.ts";
import { sliceRows, splitInsert, type RowsInsert } from "./insert-batches.ts";
import { createPlan, type Plan } from "./plan.ts";
import { withSlots } from "./slots.ts";

/** A plan with the values of one statement. */
interface Step {
  readonly plan: Plan;
  readonly values: readonly unknown[];
}

/** A plan with everything that the driver needs. */
export interface Bound {
  readonly plan: Plan;
  readonly params: unknown[];
  /** In a batch that is sent whole: how many rows it must write, or else nothing of the batch is to take effect. */
  readonly expectedRows?: number | undefined;
}

interface Memo {
  readonly planner: Planner;
  readonly steps: readonly Step[];
}

/** Finds the plans of statements, through a bounded cache. */
export class Planner<D extends CompilingDialect = CompilingDialect> {
  readonly dialect: D;
  readonly #plans: BoundedCache<string, Plan>;

  constructor(dialect: D, cache: number | BoundedCache<string, Plan>) {
    this.dialect = dialect;
    this.#plans = typeof cache === "number" ? new BoundedCache(cache) : cache;
  }

  /** A planner for the tables of one schema. It shares this one's cache, so any number of them stay within its bound. */
  inSchema(tableSchema: string): Planner<D> {
    return new Planner({ ...this.dialect, tableSchema }, this.#plans);
  }

  get cacheSize(): number {
    return this.#plans.size;
  }

  /** What to send for a statement: one thing, or for a bulk INSERT any number. All values are checked first. */
  bind(statement: unknown, params: unknown, subject: string): Bound[] {
    const steps = this.#steps(statement, subject);
    const bound = new Array<Bound>(steps.length);
    for (let i = 0; i < steps.length; i++) {
      const { plan, values } = steps[i]!;
      bound[i] = { plan, params: bindValues(plan.binders, values, params) };
    }
    return bound;
  }

  #steps(statement: unknown, subject: string): readonly Step[] {
    const builder = statement as StatementBuilder | undefined;
    const memo = builder?.memo as Memo | undefined;
    if (memo?.planner === this) return memo.steps;

    const node = statementOf(statement, subject);
    const steps = isRowsInsert(node)
      ? splitInsert(node, this.dialect.limits).flatMap((batch) => this.#fitted(batch))
      : [this.#checked(this.#step(node))];
    if (this.#plans.capacity > 0 && !Object.isFrozen(builder)) builder!.memo = { planner: this, steps } satisfies Memo;
    return steps;
  }

  #step(node: StatementNode): Step {
    const walk = new Walk(node);
    const { tableSchema } = this.dialect;
    const key = tableSchema === undefined ? walk.key : `${tableSchema.length}:${tableSchema}${walk.key}`;
    let plan = this.#plans.get(key);
    if (plan === undefined) {
      plan = createPlan(this.dialect, withSlots(node, walk), walk.effect);
      this.#plans.set(key, plan);
    }
    return { plan, values: walk.values };
  }

  /** Expressions in the rows or the upsert may bind values of their own, which shows only in the plan. */
  #fitted(batch: RowsInsert): Step[] {
    const step = this.#step(batch);
    const { count } = batch.rows;
    if (count === 1 || step.plan.binders.length <= this.dialect.limits.parameters) return [this.#checked(step)];
    const middle = count >> 1;
    return [...this.#fitted(sliceRows(batch, 0, middle)), ...this.#fitted(sliceRows(batch, middle, count))];
  }

  #checked(step: Step): Step {
    const { name, limits } = this.dialect;
    const count = step.plan.binders.length;
    if (count <= limits.parameters) return step;
    throw new UsageError(
      `The statement binds ${count} values, and ${name} allows ${limits.parameters}. One in() takes any number.`,
    );
  }
}

function isRowsInsert(node: StatementNode): node is RowsInsert {
  return node.kind === "insert" && node.rows.kind === "rows";
}
