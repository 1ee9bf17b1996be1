import { DatabaseError, TimeoutError, UsageError } from "../errors.ts";
import { MAX_DELAY, type Cancellation } from "./cancellation.ts";
import type { Dialect } from "./dialect.ts";
import type { ConnectionSource, DriverConnection, MaybePromise } from "./driver.ts";
import { Link, type LinkHome } from "./link.ts";
import type { Runtime } from "./runtime.ts";
import { seatAt, type Seat } from "./seat.ts";

/** For how many milliseconds a server that failed is passed over, where there is another. */
const DOWN_TIME = 5000;

/** A busy connection still goes back to the driver's pool this often, in milliseconds, which may want to retire it. */
const LONGEST_LOAN = 100;

/** One server's pool, or a cluster of them. A link goes back to its own pool. */
export interface LinkSource {
  acquire(cancellation?: Cancellation, suitsReplica?: boolean): MaybePromise<Link>;
  close(): Promise<void>;
}

/** Hands out links to one server: from the driver's pool, or in turns if the driver has a single connection. */
export class Pool implements LinkSource, LinkHome {
  readonly runtime: Runtime;
  readonly #dialect: Dialect;
  readonly #onConnect: (link: Link) => Promise<void>;
  #opening: Promise<ConnectionSource> | undefined;
  #driver: ConnectionSource | undefined;
  readonly #known = new WeakSet<object>();
  #single: Link | undefined;
  #seat: Seat | undefined;
  #closing: Promise<void> | undefined;
  /** Links that are out or being waited for. */
  #users = 0;
  /** Connections that the driver's pool has given and not got back. */
  #out = 0;
  #onUnused: (() => void) | undefined;
  #downUntil = 0;
  /** Links that were released in the last millisecond. The next statement mostly comes sooner, and so skips the driver's pool. */
  readonly #lingering: Link[] = [];
  #lingerTimer: ReturnType<typeof setTimeout> | undefined;
  /** Connections that the driver's pool has been asked for and has yet to give. */
  #awaited = 0;

  constructor(runtime: Runtime, dialect: Dialect, onConnect: (link: Link) => Promise<void>) {
    this.runtime = runtime;
    this.#dialect = dialect;
    this.#onConnect = onConnect;
  }

  /** Known once a link has been acquired. */
  get driver(): ConnectionSource {
    return this.#driver!;
  }

  get isDown(): boolean {
    return performance.now() < this.#downUntil;
  }

  markDown(): void {
    this.#downUntil = performance.now() + DOWN_TIME;
  }

  /** Synchronous if a link is at hand. */
  acquire(cancellation?: Cancellation): MaybePromise<Link> {
    if (this.#closing !== undefined) throw new UsageError("The engine is closed");
    this.#users++;
    if (this.#single === undefined) return this.#takeLingering() ?? this.#acquireLater(undefined, cancellation);
    const turn = this.#seat!.turns.take(cancellation);
    if (turn !== undefined) return this.#acquireLater(turn, cancellation);
    this.#seat!.holder = this.#single.channel;
    return this.#single;
  }

  #takeLingering(): Link | undefined {
    if (this.#lingering.at(-1)?.channel.isBroken === true) this.#returnLingering();
    return this.#lingering.pop();
  }

  async #acquireLater(turn: Promise<void> | undefined, cancellation: Cancellation | undefined): Promise<Link> {
    try {
      const driver = this.#driver ?? (await this.#open());
      if (!driver.isSingleConnection) return await this.#connect(driver, cancellation);
      const seat = (this.#seat ??= seatAt(driver.client ?? driver, this.runtime.acquireTimeout));
      await (turn ?? seat.turns.take(cancellation));
      try {
        seat.holder = undefined;
        this.#single ??= await this.#connect(driver, cancellation);
        seat.holder = this.#single.channel;
        return this.#single;
      } catch (error) {
        seat.turns.pass();
        throw error;
      }
    } catch (error) {
      this.#leave();
      throw error;
    }
  }

  async #open(): Promise<ConnectionSource> {
    try {
      return (this.#driver = await (this.#opening ??= Promise.resolve(this.#dialect.openDriver())));
    } catch (error) {
      this.#opening = undefined;
      throw this.#failed(error);
    }
  }

  #failed(cause: unknown): unknown {
    const error = this.runtime.translate(cause, {});
    if (error instanceof DatabaseError) this.runtime.report(error);
    this.runtime.tracer?.connection(this.runtime).fail(error);
    return error;
  }

  async #connect(driver: ConnectionSource, cancellation: Cancellation | undefined): Promise<Link> {
    cancellation?.check();
    const connection = await this.#inTime(this.#ask(driver), cancellation);
    this.#out++;
    const link = new Link(this, connection);
    if (this.#known.has(connection)) return link;
    try {
      const isHeard = connection.physical !== undefined && this.runtime.listeners.of("connect").length > 0;
      const physical = isHeard ? await link.channel.call(() => connection.physical!(), {}, undefined) : connection;
      if (!this.#known.has(physical)) await this.#onConnect(link);
      this.#known.add(physical);
    } catch (error) {
      link.channel.isBroken = true;
      await this.#giveBack(link);
      throw error;
    }
    return link;
  }

  async #ask(driver: ConnectionSource): Promise<DriverConnection> {
    this.#awaited++;
    try {
      return await driver.acquire();
    } finally {
      this.#awaited--;
    }
  }

  async #inTime(arrival: Promise<DriverConnection>, cancellation: Cancellation | undefined): Promise<DriverConnection> {
    const patience = Math.min(this.runtime.acquireTimeout ?? 30_000, MAX_DELAY);
    let timer: ReturnType<typeof setTimeout> | undefined;
    let stopWatching: (() => void) | undefined;
    let outcome: DriverConnection | "late" | "cancelled";
    try {
      outcome = await new Promise((resolve, reject) => {
        timer = setTimeout(resolve, patience, "late");
        stopWatching = cancellation?.watch(() => resolve("cancelled"));
        arrival.then(resolve, reject);
      });
    } catch (error) {
      throw this.#failed(error);
    } finally {
      clearTimeout(timer);
      stopWatching?.();
    }
    if (typeof outcome !== "string") return outcome;
    // The driver's pool still owes a connection, which nobody is waiting for any more.
    arrival.then((connection) => connection.release?.(false)).catch(() => undefined);
    if (outcome === "cancelled") throw cancellation!.reason();
    // With no link out, it is not the pool that is at fault.
    if (this.#out === 0) this.markDown();
    throw this.#failed(
      new TimeoutError(
        `No connection came within ${patience} ms: the pool is exhausted, or the server does not answer`,
      ),
    );
  }

  release(link: Link): MaybePromise<void> {
    if (link === this.#single) {
      link.channel.isBroken = false;
      this.#seat!.turns.pass();
      return this.#leave();
    }
    // A transaction that was left open would swallow the work of the connection's next user.
    link.channel.isBroken ||= link.channel.connection.inTransaction;
    const mayLinger = this.#driver!.mayLinger === true && this.#awaited === 0 && !link.channel.isBroken;
    if (mayLinger && performance.now() - link.since < LONGEST_LOAN) {
      this.#lingering.push(link);
      this.#lingerTimer ??= setTimeout(() => this.#returnLingering(), 1);
      return this.#leave();
    }
    const releasing = this.#giveBack(link);
    return releasing instanceof Promise ? releasing.finally(() => this.#leave()) : this.#leave();
  }

  #giveBack({ channel }: Link): MaybePromise<void> {
    this.#out--;
    return channel.connection.release?.(channel.isBroken);
  }

  #returnLingering(): void {
    clearTimeout(this.#lingerTimer);
    this.#lingerTimer = undefined;
    for (const link of this.#lingering.splice(0)) void this.#giveBack(link);
  }

  #leave(): void {
    if (--this.#users === 0) this.#onUnused?.();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const patience = Math.min(this.runtime.acquireTimeout ?? 30_000, MAX_DELAY);
    let timer: ReturnType<typeof setTimeout> | undefined;
    if (this.#users > 0) {
      await new Promise<void>((resolve) => {
        this.#onUnused = resolve;
        timer = setTimeout(resolve, patience);
      });
      clearTimeout(timer);
    }
    if (this.#users > 0) {
      this.#onUnused = () => void this.#closeDriver().catch(() => undefined);
      throw new TimeoutError(
        `close() waited ${patience} ms for ${this.#users} connection(s) or stream(s) that were never released`,
      );
    }
    await this.#closeDriver();
  }

  async #closeDriver(): Promise<void> {
    this.#returnLingering();
    await this.#single?.abortCursors(0, "was closed");
    await this.#driver?.close?.();
  }
}
