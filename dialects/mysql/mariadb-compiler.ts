import type { QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import type { SelectParts } from "../../lib/compiler/select-compiler.ts";
import { INTEGER } from "../../lib/schema/sql-type.ts";
import type { AggregateNode, LockNode, OrderNode, SelectNode, WindowNode } from "../../lib/sql/nodes.ts";
import { MysqlCompiler } from "./compiler.ts";
import { aggregatesIn } from "./nested.ts";

/** Functions to which a frame means nothing. MariaDB wants most of them to have none, and to have an order. */
const ORDERED = new Set(["row_number", "rank", "dense_rank", "percent_rank", "ntile", "lag", "lead"]);

const NO_ORDER: OrderNode = {
  kind: "order",
  operand: { kind: "constant", constant: null, type: INTEGER },
  descending: false,
  nulls: undefined,
};

function withOrderOnly({ partitionBy, orderBy }: WindowNode): WindowNode {
  return { partitionBy, orderBy: orderBy.length > 0 ? orderBy : [NO_ORDER], frame: undefined };
}

/** What MariaDB does better than MySQL, spells differently, or gets wrong. */
export class MariadbCompiler extends MysqlCompiler {
  protected override readonly readsChangedTable = true;
  readonly #sortedApart = new Set<WindowNode>();
  /** The SQL of each different one of them. */
  readonly #windows: string[] = [];

  protected override selectParts(node: SelectNode, options?: QueryOptions): SelectParts {
    const windows = aggregatesIn([node.projection.columns, node.orderBy]).flatMap(({ window }) => window ?? []);
    // Windows share a sort if one's keys begin the other's. Two that differ are then both sorted as one of them is,
    // if a third has the keys that they begin with, or none.
    const lengths = new Set(windows.map(({ partitionBy, orderBy }) => partitionBy.length + orderBy.length));
    if (windows.length > 2 && lengths.size > 1) for (const window of windows) this.#sortedApart.add(window);

    const parts = super.selectParts(node, options);
    // An ORDER BY that GROUP BY already satisfies is dropped, although a window then sorts the groups again.
    const losesOrder = windows.length > 0 && parts.groupBy.length > 0 && parts.orderBy.length > 0;
    return losesOrder ? { ...parts, orderBy: [...parts.orderBy, "count(*)"] } : parts;
  }

  /** The added key is false in every row, but the server takes it neither for a constant nor for another window's. */
  protected override window(window: WindowNode, call: AggregateNode): string {
    const sql = super.window(ORDERED.has(call.name) ? withOrderOnly(window) : window, call);
    if (!this.#sortedApart.has(window)) return sql;
    if (!this.#windows.includes(sql)) this.#windows.push(sql);
    const partition = `PARTITION BY RAND() < ${-this.#windows.indexOf(sql)}`;
    return window.partitionBy.length > 0 ? sql.replace("PARTITION BY", `${partition},`) : `${partition} ${sql}`;
  }

  protected override lock(lock: LockNode, tables: readonly string[]): string {
    return super.lock(lock, tables).replace("FOR SHARE", "LOCK IN SHARE MODE");
  }
}
