import { setImmediate as nextTask } from "node:timers/promises";
import { Walk } from "../../lib/compiler/cache-key.ts";
import type { Dialect } from "../../lib/dialect.ts";
import type { Savepoint, Transactional } from "../../lib/engine/api.ts";
import { Cancellation } from "../../lib/engine/cancellation.ts";
import { BaseExecutor, type RunOptions } from "../../lib/engine/executor.ts";
import { checkOptions, TRANSACTION_OPTIONS } from "../../lib/engine/options.ts";
import { UsageError } from "../../lib/errors.ts";
import { statementOf } from "../../lib/sql/brands.ts";
import type { StatementNode } from "../../lib/sql/nodes.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import type { Result } from "../../types/executor.ts";
import { isModified } from "../flush/changes.ts";
import { objectsFor } from "../loading/from-sql.ts";
import { joinRelated } from "../loading/joined.ts";
import { withLoading } from "../loading/load-plan.ts";
import { Loader } from "../loading/loader.ts";
import type { Reading } from "../loading/reading.ts";
import { entitySourceOf } from "../mapping/brands.ts";
import { EntitySource, type LoadStep } from "../mapping/entity-source.ts";
import { findState, stateOf, type State } from "../objects/state.ts";
import type { SessionApi, SessionOptions } from "./api.ts";
import { runWrite } from "./bulk.ts";
import { Database } from "./database.ts";
import { Events, listen, type SessionListeners } from "./events.ts";
import { keyValues, refresh, selectByKey } from "./lookups.ts";
import { merge } from "./merge.ts";
import { UnitOfWork } from "./unit-of-work.ts";
import { Workspace } from "./workspace.ts";

export const SESSION_OPTIONS = ["autoflush", "params", ...TRANSACTION_OPTIONS];

/** One `timeout` for all the statements of a call, from now. */
function timed(options: RunOptions | undefined): RunOptions | undefined {
  const cancellation = Cancellation.of(options);
  return cancellation === undefined ? options : { ...options, cancellation };
}

function statesOf(objects: unknown, subject: string): State[] {
  const isMany =
    findState(objects) === undefined && typeof objects === "object" && objects !== null && Symbol.iterator in objects;
  return (isMany ? [...(objects as Iterable<unknown>)] : [objects]).map((object) => stateOf(object, subject));
}

/** Whether the database must have the session's changes before it can say who is related. Along a plain key, memory can. */
function needsFlush({ relationship: { isPlain, lookup, target }, source }: LoadStep): boolean {
  return (
    !isPlain ||
    lookup === undefined ||
    target.layout.filter !== undefined ||
    source.settings.plan.steps.some(needsFlush)
  );
}

/** The session behind `SessionApi`, which documents it. */
export class SessionHandle extends BaseExecutor {
  readonly dialect: Dialect;
  readonly #workspace: Workspace;
  readonly #work: UnitOfWork;
  /** Of the streams that are being read. One that is dropped closes itself. */
  readonly #cursors = new Set<WeakRef<AsyncGenerator<unknown[]>>>();

  constructor(bind: Transactional, options: SessionOptions = {}, shared?: SessionListeners) {
    super();
    checkOptions(options, SESSION_OPTIONS, "A session");
    const { autoflush = true, params } = options;
    const database = new Database(bind, options, params);
    this.dialect = database.dialect;
    this.#workspace = new Workspace(this, database, new Events(this, shared), (...args) => this.#loadLazily(...args));
    this.#work = new UnitOfWork(this.#workspace, autoflush);
  }

  get hasCommitted(): boolean {
    return this.#workspace.database.hasCommitted;
  }

  /** SQL text may write, and a lock lasts only as long as a transaction. Either may be deep inside a query. */
  async #prepareFor(node: StatementNode): Promise<void> {
    const { database } = this.#workspace;
    await this.#work.autoflush();
    const effect = "target" in node ? "writes" : new Walk(node).effect;
    if (effect !== "reads" || database.wantsTransaction) await database.begin();
    if (effect === "writes" || effect === "unknown") database.blindWrites++;
  }

  run(statement: unknown, given: RunOptions | undefined, many?: readonly unknown[]): Promise<Result> {
    const node = statementOf(statement, "execute()");
    const options = timed(given);
    return this.#work.use(() => this.#run(statement, node, options, many), options?.cancellation);
  }

  async #run(
    statement: unknown,
    node: StatementNode,
    options: RunOptions | undefined,
    many?: readonly unknown[],
  ): Promise<Result> {
    await this.#prepareFor(node);
    const loader = new Loader(this.#workspace, options);
    const result = await ("target" in node
      ? runWrite(this.#workspace, loader, statement, node, many)
      : loader.run(statement, many));
    await loader.finish();
    return result;
  }

  async *batches(statement: unknown, given: RunOptions | undefined, size: number): AsyncGenerator<unknown[]> {
    const options = timed(given);
    const node = statementOf(statement, "stream()");
    if ("target" in node) {
      const { rows } = await this.run(statement, options);
      for (let start = 0; start < rows.length; start += size) yield rows.slice(start, start + size);
      return;
    }
    await this.#work.use(() => this.#prepareFor(node), options?.cancellation);
    const joined = node.kind === "select" ? joinRelated(node, false) : undefined;
    let reading: Reading;
    const context: Pick<Reading, "read" | "join"> = {
      read: (...args) => reading.read(...args),
      join: (...args) => reading.join(...args),
    };
    const cursor = this.#workspace.database.batches(
      joined ? new StatementBuilder(joined.query) : statement,
      { ...options, context },
      size,
    );
    const nextBatch = async (): Promise<unknown[] | undefined> => {
      const loader = new Loader(this.#workspace, options, true);
      reading = loader.newReading();
      const next = await cursor.next();
      loader.adopt(reading);
      await loader.finish();
      return next.done === true ? undefined : (joined?.collapse?.(next.value) ?? next.value);
    };
    const open = new WeakRef(cursor);
    this.#cursors.add(open);
    try {
      for (let rows; (rows = await this.#work.use(nextBatch)) !== undefined;) {
        yield rows;
        // A weak reference keeps its object until the end of the current task, which a synchronous driver never reaches.
        await nextTask();
      }
    } finally {
      this.#cursors.delete(open);
      await cursor.return(undefined);
    }
  }

  #loadLazily(state: State, key: string, isLoaded: () => boolean): Promise<void> {
    return this.#work.use(async () => {
      const source = withLoading(EntitySource.of(state.mapper), { [key]: true });
      // Of many calls that wait at once, the first loads for all.
      if (isLoaded()) return;
      if (source.settings.plan.steps.some(needsFlush)) await this.#work.autoflush();
      const loader = new Loader(this.#workspace, undefined, state.isWeak);
      const siblings = (state.siblings ?? []).filter(
        ({ workspace, status }) => workspace === this.#workspace && status === "persistent",
      );
      loader.add(source, [state, ...siblings]);
      await loader.finish();
    });
  }

  async get(of: unknown, key: unknown, given?: RunOptions): Promise<unknown> {
    const options = timed(given);
    const source = entitySourceOf(of, "get()");
    const { mapper, settings } = source;
    const values = keyValues(mapper, key);
    // Only the database can say whether a row passes a filter, or which concrete table has a key.
    const mayBeHeld = !mapper.isUnion && (mapper.layout.filter === undefined || !settings.isFiltered);
    const held = await this.#work.use(async () => {
      const state = mayBeHeld ? this.#workspace.identityMap.get(mapper, mapper.identify(values)) : undefined;
      if (state === undefined || mapper.identify(state.values) !== state.identity) return undefined;
      if (!state.mapper.isA(mapper) || this.#workspace.doomed.has(state)) return null;
      const loader = new Loader(this.#workspace, options);
      loader.add(source, [state]);
      await loader.finish();
      return state.object;
    }, options?.cancellation);
    return held === undefined ? await this.oneOrNone(selectByKey(source, values), options) : held;
  }

  fromRows(selection: unknown, rows: readonly unknown[]): Promise<unknown[]> {
    return this.#work.use(async () => {
      const loader = new Loader(this.#workspace);
      const reading = loader.newReading();
      const objects = objectsFor(reading, selection, rows);
      loader.adopt(reading);
      await loader.finish();
      return objects;
    });
  }

  #own(objects: unknown, subject: string): State[] {
    this.#work.checkOpen();
    const states = statesOf(objects, subject);
    const stranger = states.find((state) => state.workspace !== this.#workspace);
    if (stranger !== undefined)
      throw new UsageError(
        `${subject} takes objects of this session, but was given ${stranger.label} that is not in it`,
      );
    return states;
  }

  add(objects: unknown): void {
    this.#work.checkOpen();
    this.#workspace.attach(statesOf(objects, "add()"));
  }

  delete(objects: unknown): void {
    const states = statesOf(objects, "delete()");
    this.add(states.filter(({ status }) => status === "detached").map(({ object }) => object));
    const living = states.filter(({ status }) => status !== "deleted").map(({ object }) => object);
    for (const state of this.#own(living, "delete()")) this.#workspace.markDeleted(state);
  }

  expunge(objects: unknown): void {
    for (const state of this.#own(objects, "expunge()")) this.#workspace.expunge(state);
  }

  merge(object: unknown): Promise<unknown> {
    return this.#work.use(async () => {
      await this.#work.autoflush();
      return (await merge(this.#workspace, new Loader(this.#workspace), stateOf(object, "merge()"))).object;
    });
  }

  refresh(object: unknown): Promise<void> {
    return this.#work.use(async () => {
      const [state] = this.#own([object], "refresh()");
      if (state!.status !== "persistent")
        throw new UsageError(`refresh() takes an object that has a row, not ${state!.label}`);
      await refresh(new Loader(this.#workspace), state!);
    });
  }

  has(object: unknown): boolean {
    const { workspace, status } = stateOf(object, "has()");
    return workspace === this.#workspace && status !== "deleted";
  }

  isModified(object: unknown): boolean {
    return isModified(stateOf(object, "isModified()"));
  }

  flush(): Promise<void> {
    return this.#work.use(() => this.#work.flush());
  }

  commit(): Promise<void> {
    return this.#work.commit();
  }

  rollback(): Promise<void> {
    return this.#work.rollback();
  }

  async savepoint(): Promise<Savepoint> {
    const frame = await this.#work.beginSavepoint();
    return {
      release: () => this.#work.endSavepoint(frame, "release"),
      rollback: () => this.#work.endSavepoint(frame, "rollback"),
      [Symbol.asyncDispose]: () => this.#work.endSavepoint(frame, "rollback", true),
    };
  }

  on(event: never, ...args: unknown[]): () => void {
    return listen(this.#workspace.events.own, event, ...args);
  }

  async close(): Promise<void> {
    try {
      await this.#work.close();
    } finally {
      for (const cursor of this.#cursors) await cursor.deref()?.return(undefined);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** An identity map and a unit of work over an engine, or inside a connection or transaction. */
export interface Session<D extends Dialect = Dialect> extends SessionApi<D> {}

export const Session = SessionHandle as unknown as new <D extends Dialect>(
  db: Transactional<D>,
  options?: SessionOptions,
) => Session<D>;
