import { ConnectionLostError, TimeoutError } from "../errors.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Link } from "./link.ts";
import type { LinkSource, Pool } from "./pool.ts";

function startingAt<T>(items: readonly T[], start: number): T[] {
  return [...items.slice(start), ...items.slice(0, start)];
}

/**
 * Chooses among the pools of several servers. Replicas take turns. Of the servers that take writes, one is used until it
 * cannot be reached, so that a read follows the write before it.
 */
export class Cluster implements LinkSource {
  readonly #writers: readonly Pool[];
  readonly #replicas: readonly Pool[];
  #writer = 0;
  #reads = 0;

  constructor(writers: readonly Pool[], replicas: readonly Pool[]) {
    this.#writers = writers;
    this.#replicas = replicas;
  }

  #candidates(suitsReplica: boolean): Pool[] {
    const writers = startingAt(this.#writers, this.#writer);
    const replicas = suitsReplica ? this.#replicas.filter(({ isDown }) => !isDown) : [];
    return [
      ...(replicas.length === 0 ? [] : startingAt(replicas, this.#reads++ % replicas.length)),
      ...writers.filter(({ isDown }) => !isDown),
      ...writers.filter(({ isDown }) => isDown),
    ];
  }

  async acquire(cancellation?: Cancellation, suitsReplica = false): Promise<Link> {
    let failure: unknown;
    for (const pool of this.#candidates(suitsReplica)) {
      try {
        const link = await pool.acquire(cancellation);
        // A connection that was asked for before its server went down must not bring the engine back to it.
        if (!pool.isDown && this.#writers.includes(pool)) this.#writer = this.#writers.indexOf(pool);
        return link;
      } catch (error) {
        if (error instanceof ConnectionLostError) pool.markDown();
        else if (!(error instanceof TimeoutError && pool.isDown)) throw error;
        failure = error;
      }
    }
    throw failure;
  }

  async close(): Promise<void> {
    const closings = [...this.#writers, ...this.#replicas].map((pool) => pool.close());
    await Promise.allSettled(closings);
    await Promise.all(closings);
  }
}
