import type { Plan } from "../compiler/plan.ts";

/** What is lost if a statement is rolled back. Of SQL text that looks like a query, that is taken to be its locks. */
type Stake = "locks" | "writes";

const QUERY = /^[\s(]*(select|with|values|show|explain)\b/i;
const WRITE = /\b(insert|(?<!\b(for|key)\s+)update|delete|merge|into)\b|;\s*\S/i;

function stakeOf({ effect, sql }: Plan): Stake {
  return effect === "writes" || (effect === "unknown" && (!QUERY.test(sql) || WRITE.test(sql))) ? "writes" : "locks";
}

/**
 * Who has done what in each open savepoint of one connection. A session is an author; whoever else uses the connection
 * is `undefined`. Rolling back undoes the work of all of them, so a session looks here first.
 */
export class Authors {
  /** By the depth of the savepoint. */
  readonly #levels: (Map<object | undefined, Stake> | undefined)[] = [];

  note(depth: number, author: object | undefined, plan: Plan): void {
    if (depth > 1 && plan.effect !== "reads") this.#add(depth, author, stakeOf(plan));
  }

  #add(depth: number, author: object | undefined, stake: Stake): void {
    const level = (this.#levels[depth] ??= new Map());
    if (level.get(author) !== "writes") level.set(author, stake);
  }

  /** The most that `author`, and that anyone else, has at stake in the level `depth` and those inside it. */
  stakes(depth: number, author: object): { own: Stake | undefined; others: Stake | undefined } {
    const stakes: ReturnType<Authors["stakes"]> = { own: undefined, others: undefined };
    for (const [who, stake] of this.#levels.slice(depth).flatMap((level) => [...(level ?? [])])) {
      const side = who === author ? "own" : "others";
      if (stakes[side] !== "writes") stakes[side] = stake;
    }
    return stakes;
  }

  /** Ends the level `depth` and those inside it. What is kept now belongs to the level outside. */
  end(depth: number, isKept: boolean): void {
    for (const level of this.#levels.splice(depth))
      for (const [author, stake] of isKept && depth > 2 ? (level ?? []) : []) this.#add(depth - 1, author, stake);
  }
}
