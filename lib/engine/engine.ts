import type { Feature } from "../../types/features.ts";
import { checkDialect } from "../compiler/compile.ts";
import { UsageError } from "../errors.ts";
import type { BatchOnlyEngine, Engine, EngineEvents, EngineOptions } from "./api.ts";
import { Cluster } from "./cluster.ts";
import type { BatchOnlyDialect, Dialect } from "./dialect.ts";
import { EngineViewHandle } from "./engine-view.ts";
import type { Link } from "./link.ts";
import { checkOptions } from "./options.ts";
import { Pool, type LinkSource } from "./pool.ts";
import { Runtime } from "./runtime.ts";
import { TransactionHandle } from "./transaction.ts";

const OPTIONS = ["echo", "revealValues", "cacheSize", "acquireTimeout", "replicas", "failover", "tracer"];

export const INTERNALS = Symbol.for("aludel.engine");

export interface EngineInternals {
  readonly source: LinkSource;
  readonly runtime: Runtime;
  readonly beforeClose: Set<() => Promise<void>>;
}

class EngineHandle extends EngineViewHandle {
  readonly #beforeClose = new Set<() => Promise<void>>();
  readonly #source: LinkSource;

  constructor(runtime: Runtime, source: LinkSource, hasReplicas: boolean) {
    super(runtime, runtime.planner, source, hasReplicas);
    this.#source = source;
  }

  on<Name extends keyof EngineEvents>(event: Name, listener: EngineEvents[Name]): () => void {
    return this.runtime.listeners.add(event, listener);
  }

  /** For what runs beside the engine's statements, and may come from another copy of the package. */
  get [INTERNALS](): EngineInternals {
    return { source: this.#source, runtime: this.runtime, beforeClose: this.#beforeClose };
  }

  async close(): Promise<void> {
    if (this.#beforeClose.size > 0) await Promise.all([...this.#beforeClose].map((stop) => stop()));
    await this.#source.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function poolFor(runtime: Runtime, dialect: Dialect): Pool {
  return new Pool(runtime, dialect, async (link: Link) => {
    for (const listener of runtime.listeners.of("connect")) {
      await new TransactionHandle(link, runtime.planner).lend((connection) => listener(connection as never));
    }
  });
}

/** One compiled statement serves every server, so they must all be of one kind. */
function poolsFor(runtime: Runtime, option: string, dialects: readonly Dialect[] = []): Pool[] {
  if (!Array.isArray(dialects)) throw new UsageError(`The option ${option} takes an array of dialects`);
  return dialects.map((dialect: Dialect) => {
    const { name } = checkDialect(dialect, `Each item of the option ${option}`);
    if (name === runtime.dialect.name) return poolFor(runtime, dialect);
    throw new UsageError(`The engine is for ${runtime.dialect.name}, but the option ${option} has ${name}`);
  });
}

/** Makes an engine on a database without interactive transactions. */
export function createEngine<Name extends string, Has extends Feature>(
  dialect: BatchOnlyDialect<Name, Has>,
  options?: EngineOptions<BatchOnlyDialect<NoInfer<Name>, NoInfer<Has>>>,
): BatchOnlyEngine<BatchOnlyDialect<Name, Has>>;
/** Makes an engine. It connects when it is first used. */
export function createEngine<D extends Dialect>(dialect: D, options?: EngineOptions<NoInfer<D>>): Engine<D>;
export function createEngine(dialect: Dialect, options: EngineOptions<Dialect> = {}): Engine {
  checkOptions(options, OPTIONS, "createEngine()");
  const runtime = new Runtime(checkDialect(dialect, "createEngine()"), options);
  const writers = [poolFor(runtime, dialect), ...poolsFor(runtime, "failover", options.failover)];
  const replicas = poolsFor(runtime, "replicas", options.replicas);
  const source = writers.length + replicas.length === 1 ? writers[0]! : new Cluster(writers, replicas);
  return new EngineHandle(runtime, source, replicas.length > 0) as unknown as Engine;
}
