import { UsageError } from "../../lib/errors.ts";
import { dependencyOrder, type TableInfo } from "../../lib/for-orm/schema.ts";
import { groupBy, NONE } from "../mapping/grouping.ts";
import { addEdge, KEY_FIRST, Operation, type Edge, type Reason } from "./operation.ts";

/** The operations of one kind on one table. */
interface Queue {
  ready: Operation[];
  /** Those not yet handed out, ready or not. */
  remaining: number;
}

const AROUND: Reason = { label: "the order of one row's writes", remedy: undefined, keys: [] };

/**
 * Hands out operations in batches that can each be one statement. A table whose rows are all ready goes whole, so
 * rows are taken a few at a time only inside a cycle of tables.
 */
export class Schedule {
  readonly #tables: readonly TableInfo[];
  /** By rank, with gaps. */
  readonly #queues: Queue[] = [];
  readonly #operations: Operation[] = [];

  constructor(operations: readonly Operation[]) {
    const tables = new Set<TableInfo>();
    operations.forEach(({ part }, i) => {
      if (i === 0 || part !== operations[i - 1]!.part) tables.add(part.table);
    });
    this.#tables = dependencyOrder([...tables], ({ foreignKeys }) => foreignKeys.map(({ target }) => target));
    for (const operation of operations) this.#add(operation);
  }

  /** Parents' tables are written first and deleted from last. */
  #queueOf({ table, kind, phase }: Operation): Queue {
    const count = this.#tables.length;
    const position = this.#tables.indexOf(table);
    const rank =
      phase === "before"
        ? position
        : phase === "after"
          ? 3 * count + position
          : kind === "delete"
            ? 5 * count - position
            : count + 2 * position + (kind === "insert" ? 1 : 0);
    return (this.#queues[rank] ??= { ready: [], remaining: 0 });
  }

  #add(operation: Operation): void {
    const queue = this.#queueOf(operation);
    this.#operations.push(operation);
    queue.remaining++;
    if (operation.waitingFor === 0) queue.ready.push(operation);
  }

  #meet(edge: Edge): void {
    if (edge.isMet) return;
    edge.isMet = true;
    if (--edge.to.waitingFor === 0) this.#queueOf(edge.to).ready.push(edge.to);
  }

  /** The whole order is found before anything is written, so a cycle that cannot be broken leaves the database untouched. */
  batches(): Operation[][] {
    const batches: Operation[][] = [];
    for (;;) {
      const queues = this.#queues.filter(({ remaining }) => remaining > 0);
      if (queues.length === 0) return batches;
      const isWhole = ({ ready, remaining }: Queue): boolean => ready.length === remaining;
      const early = queues.filter(({ ready }) => ready.length > 0 && ready[0]!.kind !== "delete");
      const late = queues.filter(({ ready }) => ready.length > 0);
      // A delete goes early only when nothing else can go, since the database may cascade it to rows that are yet to move.
      const queue = early.find(isWhole) ?? early[0] ?? late.find(isWhole) ?? late[0];
      if (queue === undefined) this.#breakCycle();
      else batches.push(this.#take(queue));
    }
  }

  #take(queue: Queue): Operation[] {
    const batch = queue.ready;
    queue.ready = [];
    queue.remaining -= batch.length;
    for (const operation of batch) {
      operation.isDone = true;
      if (operation.enables !== undefined) for (const edge of operation.enables) this.#meet(edge);
    }
    return batch;
  }

  #findCycle(): Edge[] {
    const path: Edge[] = [];
    const seenAt = new Map<Operation, number>();
    let operation = this.#operations.find(({ isDone }) => !isDone)!;
    while (!seenAt.has(operation)) {
      seenAt.set(operation, path.length);
      path.push(operation.needs!.find(({ isMet }) => !isMet)!);
      operation = path.at(-1)!.from;
    }
    return path.slice(seenAt.get(operation));
  }

  /** Loosens every edge of one constraint, so that many like cycles cost one more statement together. */
  #breakCycle(): void {
    const cycle = this.#findCycle();
    const curable = cycle.map((edge) => edge.reason).filter(({ remedy }) => remedy !== undefined);
    const reason = curable.find(({ remedy }) => remedy !== "drop") ?? curable[0];
    if (reason === undefined) {
      const steps = cycle.map(
        ({ to, reason: { label } }) => `the ${to.kind} of ${to.change.state.mapper.anObject} waits on ${label}`,
      );
      throw new UsageError(
        `The flush has a cycle that no nullable key can break: ${[...new Set(steps)].join(", and ")}. Make one of these columns nullable, or flush in two steps.`,
      );
    }
    const edges = this.#operations.flatMap(({ needs = [] }) =>
      needs.filter((edge) => edge.reason === reason && !edge.isMet),
    );
    // One more update serves all of a row's edges.
    if (reason.remedy === "postpone") for (const own of groupBy(edges, ({ to }) => to).values()) this.#postpone(own);
    if (reason.remedy === "release") for (const own of groupBy(edges, ({ from }) => from).values()) this.#release(own);
    for (const edge of edges) this.#meet(edge);
  }

  #postpone(edges: readonly Edge[]): void {
    const { to, reason } = edges[0]!;
    const { keys } = reason;
    // Another constraint on the same keys may have postponed them already.
    const isSame = (other: Operation): boolean =>
      other.change === to.change && other.phase === "after" && other.keys.join() === keys.join();
    const known = to.enables?.map((edge) => edge.to).find(isSame);
    const later = known ?? new Operation("update", to.change, to.part, keys, "after");
    to.cleared = [...to.cleared, ...keys];
    for (const earlier of new Set([...edges.map(({ from }) => from), to])) addEdge(earlier, later, AROUND);
    if (known === undefined) this.#add(later);
  }

  #release(edges: readonly Edge[]): void {
    const { from, reason } = edges[0]!;
    // The row's own update puts back what was cleared, also where it would not have changed that.
    const isKnown = (key: string): boolean => from.keys.includes(key) || from.change.row[key] !== undefined;
    const keys = from.kind === "update" ? reason.keys.filter(isKnown) : reason.keys;
    if (keys.length === 0) return;
    if (from.kind === "update") from.keys = [...new Set([...from.keys, ...keys])];
    const earlier = new Operation("update", from.change, from.part, keys, "before");
    earlier.cleared = keys;
    for (const edge of from.needs ?? NONE)
      if (edge.reason === KEY_FIRST && !edge.isMet) addEdge(edge.from, earlier, KEY_FIRST);
    for (const later of [from, ...edges.map(({ to }) => to)]) addEdge(earlier, later, AROUND);
    this.#add(earlier);
  }
}
