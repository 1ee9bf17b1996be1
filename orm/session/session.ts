import { UsageError } from "../../lib/errors.ts";
import {
  BaseExecutor,
  Cancellation,
  checkOptions,
  STREAM_BATCH,
  TRANSACTION_OPTIONS,
  type Dialect,
  type RunOptions,
  type Savepoint,
  type Settings,
  type SettingsLike,
  type Transactional,
} from "../../lib/for-orm/runtime.ts";
import { statementOf, Walk, type Effect, type SelectNode, type StatementNode } from "../../lib/for-orm/sql.ts";
import type { Result, RowStream } from "../../types/executor.ts";
import { EntitySource, entitySourceOf, type LoadStep } from "../classes/entity-source.ts";
import { withLoading } from "../classes/load-plan.ts";
import type { Context } from "../context/context.ts";
import { Database } from "../context/database.ts";
import { Events, listen, type SessionListeners } from "../context/events.ts";
import { doubtWrites, runWrite } from "../flush/bulk.ts";
import { restore } from "../flush/soft-deletes.ts";
import { objectsFor } from "../loading/from-sql.ts";
import { countedRows, joinRelated } from "../loading/joined.ts";
import { Loader } from "../loading/loader.ts";
import { mapperOf } from "../mapping/brands.ts";
import { followsKey } from "../mapping/relationship.ts";
import { attach, expunge } from "../rows/arrivals.ts";
import { isModified } from "../rows/changes.ts";
import { expire } from "../rows/expiry.ts";
import { checkNotSoftened } from "../rows/relate.ts";
import { findState, stateOf, type State, type Values } from "../rows/state.ts";
import { Workspace } from "../rows/workspace.ts";
import type { DeleteOptions, LockOption, SessionApi, SessionChanges, SessionOptions } from "./api.ts";
import {
  beginLocking,
  keyValues,
  lockable,
  lockOf,
  lockRow,
  recheck,
  refresh,
  selectByKey,
  tablesBehind,
  type Lock,
} from "./lookups.ts";
import { merge } from "./merge.ts";
import { isThere, streamRows } from "./streaming.ts";
import { UnitOfWork } from "./unit-of-work.ts";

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
function needsFlush({ relationship, source }: LoadStep): boolean {
  return !followsKey(relationship) || relationship.lookup === undefined || source.settings.plan.steps.some(needsFlush);
}

/** The session behind `SessionApi`, which documents it. */
export class SessionHandle extends BaseExecutor {
  readonly dialect: Dialect;
  readonly #context: Context;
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
    const events = new Events(this, shared);
    this.#workspace = new Workspace({
      session: this,
      loadLazily: (...args) => this.#loadLazily(...args),
      hearsAttach: () => events.has("beforeAttach") || events.has("afterAttach"),
      tellAttach: (event, state) => events.emitNow(event, state),
      reordersKeys: (type) => this.dialect.reordersKeys?.(type) === true,
    });
    this.#context = { workspace: this.#workspace, database, events };
    this.#work = new UnitOfWork(this.#context, autoflush);
  }

  get hasCommitted(): boolean {
    return this.#context.database.hasCommitted;
  }

  /** SQL text may write, and a lock lasts only as long as a transaction. Either may be deep inside a query. */
  async #prepareFor(node: StatementNode): Promise<Effect> {
    const { database } = this.#context;
    await this.#work.autoflush();
    const effect = "target" in node ? "writes" : new Walk(node).effect;
    if (effect !== "reads" || database.wantsTransaction) await database.begin();
    if (effect === "unknown") this.#workspace.noteWrite();
    return effect;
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
    const effect = await this.#prepareFor(node);
    const loader = new Loader(this.#context, options);
    const result = await (effect === "writes"
      ? runWrite(this.#context, loader, statement, options ?? {}, many)
      : loader.run(statement, many));
    await loader.finish();
    return result;
  }

  async *batches(statement: unknown, given: RunOptions | undefined, size: number): AsyncGenerator<unknown[]> {
    const options = timed(given);
    const node = statementOf(statement, "stream()");
    if ("target" in node || new Walk(node).effect === "writes") {
      const { rows } = await this.run(statement, options);
      for (let start = 0; start < rows.length; start += size) yield rows.slice(start, start + size);
      return;
    }
    await this.#work.use(() => this.#prepareFor(node), options?.cancellation);
    yield* streamRows(this.#context, this.#work, statement, options, size, this.#cursors);
  }

  override stream(statement: unknown, options?: RunOptions): RowStream<unknown> {
    const rows = super.stream(statement, options);
    const node = statementOf(statement, "stream()");
    if ("target" in node) return rows;
    return {
      ...rows,
      // The loop may have deleted a row of the batch that it is in.
      async *[Symbol.asyncIterator](): AsyncGenerator<unknown> {
        for await (const batch of rows.partitions(STREAM_BATCH)) for (const row of batch) if (isThere(row)) yield row;
      },
    };
  }

  #loadLazily(state: State, key: string, isLoaded: () => boolean): Promise<void> {
    return this.#work.use(async () => {
      const omitted = (state.rare?.omitted ?? []).map((attribute) => [attribute.key, false]);
      const source = withLoading(EntitySource.of(state.mapper), Object.fromEntries([...omitted, [key, true]]));
      // Of many calls that wait at once, the first loads for all.
      if (isLoaded()) return;
      if (source.settings.plan.steps.some(needsFlush)) await this.#work.autoflush();
      const loader = new Loader(this.#context, undefined, state.isWeak ? "stream" : "query");
      const siblings = (state.siblings ?? []).filter(
        ({ workspace, status }) => workspace === this.#workspace && status === "persistent",
      );
      loader.add(source, [state, ...siblings]);
      await loader.finish();
    });
  }

  async get(of: unknown, key: unknown, given?: RunOptions & LockOption): Promise<unknown> {
    const options = timed(given);
    const source = entitySourceOf(of, "get()");
    const { mapper, settings } = source;
    const values = keyValues(mapper, key);
    const lock = lockOf(given);
    if (lock !== undefined) return await this.#getLocked(lockable(source), values, lock, options);
    // Only the database can say whether a row passes a filter, or which concrete table has a key.
    const mayBeHeld = !mapper.isUnion && settings.over === undefined && (!mapper.mayHide || !settings.isFiltered);
    const held = await this.#work.use(async () => {
      const state = mayBeHeld ? this.#workspace.identityMap.get(mapper, mapper.identify(values)) : undefined;
      if (state === undefined || mapper.identify(state.values) !== state.identity) return undefined;
      if (!state.mapper.isA(mapper) || this.#workspace.doomed.has(state)) return null;
      const loader = new Loader(this.#context, options);
      loader.add(source, [state]);
      await loader.finish();
      return state.status === "deleted" ? null : state.object;
    }, options?.cancellation);
    return held === undefined ? await this.oneOrNone(selectByKey(source, values), options) : held;
  }

  #getLocked(source: EntitySource, values: Values, strength: Lock, options: RunOptions | undefined): Promise<unknown> {
    return this.#work.use(async () => {
      await this.#work.autoflush();
      const lock = await beginLocking(this.#context, strength);
      const query = selectByKey(source, values, lock);
      const held = this.#workspace.identityMap.get(source.mapper, source.mapper.identify(values));
      // The query may lack some of the columns that the object has, and a lock is taken in order to act on all as they are.
      if (held !== undefined && lock === undefined) this.#workspace.doubts.aboutValues(held);
      const [object = null] = (await this.#run(query, statementOf(query, "get()"), options)).rows;
      if (object === null && held !== undefined && lock !== undefined) await recheck(this.#context, held);
      return object !== null && this.#workspace.doomed.has(stateOf(object)) ? null : object;
    }, options?.cancellation);
  }

  protected override sentFor(statement: StatementNode): StatementNode {
    return (statement.kind === "select" ? joinRelated(statement, true)?.query : undefined) ?? statement;
  }

  protected override pagedRows(query: SelectNode): SelectNode {
    return countedRows(query);
  }

  fromRows(selection: unknown, rows: readonly unknown[]): Promise<unknown[]> {
    return this.#work.use(async () => {
      const loader = new Loader(this.#context);
      // The rows may be from any time.
      const reading = loader.newReading(undefined, 0, true);
      const objects = await loader.adopt(reading, objectsFor(reading, selection, rows));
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
    const states = statesOf(objects, "add()");
    for (const state of states) if (state.workspace === this.#workspace) checkNotSoftened(state, "add()");
    attach(this.#workspace, states);
  }

  delete(objects: unknown, options: DeleteOptions = {}): void {
    checkOptions(options, ["permanently"], "delete()");
    const states = statesOf(objects, "delete()");
    this.add(states.filter(({ status }) => status === "detached").map(({ object }) => object));
    const living = states.filter(({ status }) => status !== "deleted").map(({ object }) => object);
    for (const state of this.#own(living, "delete()")) this.#workspace.markDeleted(state, options.permanently === true);
  }

  expunge(objects: unknown): void {
    for (const state of this.#own(objects, "expunge()")) expunge(this.#workspace, state);
  }

  merge(object: unknown, values?: unknown): Promise<unknown> {
    return this.#work.use(async () => {
      const given = typeof object === "function" ? new (mapperOf(object, "merge()").class)(values) : object;
      await this.#work.autoflush();
      return (await merge(this.#context, stateOf(given, "merge()"))).object;
    });
  }

  #stored(object: unknown, subject: string): State {
    const [state] = this.#own([object], subject) as [State];
    if (state.status !== "persistent")
      throw new UsageError(`${subject} takes an object that has a row, not ${state.label}`);
    return state;
  }

  refresh(object: unknown, options?: LockOption): Promise<void> {
    return this.#work.use(async () => {
      const [state, lock] = [this.#stored(object, "refresh()"), lockOf(options)];
      if (lock !== undefined) await lockRow(this.#context, state, lock);
      await refresh(this.#context, state);
    });
  }

  restore(object: unknown): Promise<void> {
    return this.#work.use(() => restore(this.#context, this.#stored(object, "restore()")));
  }

  expire(objects?: unknown): void {
    this.#work.checkOpen();
    const states = objects === undefined ? this.#workspace.identityMap.states() : this.#own(objects, "expire()");
    for (const state of states) if (state.status === "persistent") expire(state);
  }

  changes(): Record<keyof SessionChanges, object[]> {
    const { changed, doomed, unheard } = this.#workspace;
    unheard.check("all");
    const staying = changed.list().filter((state) => !doomed.has(state));
    const objects = (states: readonly State[]): object[] => states.map(({ object }) => object);
    return {
      new: objects(staying.filter(({ isNew }) => isNew)),
      changed: objects(staying.filter((state) => !state.isNew && isModified(state))),
      deleted: objects([...doomed].filter(({ isNew }) => !isNew)),
    };
  }

  reread(...changed: unknown[]): Promise<void> {
    return this.#work.use(async () => {
      doubtWrites(
        this.#context,
        changed.flatMap(tablesBehind).map((table) => ({ table, kind: "any" })),
      );
      await new Loader(this.#context).finish();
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
    return listen(this.#context.events.own, event, ...args);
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

export const Session = SessionHandle as unknown as new <D extends Dialect, S extends SettingsLike<S> = Settings>(
  db: Transactional<D>,
  options?: SessionOptions<S, object>,
) => Session<D>;
