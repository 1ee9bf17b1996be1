import { named, spelledCall } from "../../lib/compiler/own-spelling.ts";
import type { Engine } from "../../lib/engine/api.ts";
import type { Dialect } from "../../lib/engine/dialect.ts";
import type { DriverListener } from "../../lib/engine/driver.ts";
import { INTERNALS, type EngineInternals } from "../../lib/engine/engine.ts";
import { checkOptions } from "../../lib/engine/options.ts";
import { UsageError } from "../../lib/errors.ts";
import { checkName } from "../../lib/schema/names.ts";
import { TEXT, UNKNOWN } from "../../lib/schema/sql-type.ts";
import { wrap } from "../../lib/sql/expression.ts";
import { operand } from "../../lib/sql/operand.ts";
import { sql } from "../../lib/sql/raw.ts";
import type { OfKind } from "../../types/calls.ts";
import type { Operand } from "../../types/custom-operators.ts";
import type { Needs } from "../../types/facts.ts";
import type { Statement } from "../../types/statement.ts";
import type { ArgumentFacts, Placeholder } from "../../types/typed.ts";

export interface ListenOptions {
  /** Called once a lost connection is replaced. What was sent in between is gone, so read here what it would have announced. */
  readonly onReconnect?: (() => unknown) | undefined;
  /** Told of a lost connection, of each failed attempt at a new one, and of what a callback throws. By default, the console is. */
  readonly onError?: ((error: unknown) => void) | undefined;
  /** Milliseconds between two checks that the connection still answers: 30,000 by default. */
  readonly checkEvery?: number | undefined;
}

export interface Subscription extends AsyncDisposable {
  /** Stops listening. Closing the engine does so too. */
  close(): Promise<void>;
}

const [FIRST_WAIT, LONGEST_WAIT] = [50, 5000];

class Listening implements Subscription {
  readonly #engine: EngineInternals;
  readonly #channels: readonly string[];
  readonly #handler: (payload: string, channel: string) => unknown;
  readonly #options: ListenOptions;
  #stop: (() => Promise<void>) | undefined;
  #connecting: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isClosed = false;

  constructor(
    engine: EngineInternals,
    channels: readonly string[],
    handler: (payload: string, channel: string) => unknown,
    options: ListenOptions,
  ) {
    [this.#engine, this.#channels, this.#handler, this.#options] = [engine, channels, handler, options];
    engine.beforeClose.add(this.close);
  }

  #report(error: unknown): void {
    (this.#options.onError ?? ((cause) => console.error(`Listening on ${this.#channels.join(", ")}:`, cause)))(error);
  }

  /** One callback that fails must not end the subscription, or the process. */
  #call(callback: () => unknown): void {
    if (!this.#isClosed) new Promise((resolve) => resolve(callback())).catch((error) => this.#report(error));
  }

  #translate(error: unknown): unknown {
    return this.#engine.runtime.translate(error, { sql: "LISTEN", params: [] });
  }

  /** The engine is asked each time which server takes writes, since that may have changed. */
  async #open(): Promise<void> {
    const link = await this.#engine.source.acquire();
    const { driver } = link.pool;
    await link.pool.release(link);
    if (driver.listen === undefined) throw new UsageError("This engine's driver cannot listen for notifications");
    const onResumed = (): void => this.#call(() => this.#options.onReconnect?.());
    const listener: DriverListener = {
      onNotification: (channel, payload) => this.#call(() => this.#handler(payload, channel)),
      onLost: (error) => this.#retry(this.#translate(error), FIRST_WAIT),
      onResumed,
      checkEvery: this.#options.checkEvery ?? 30_000,
    };
    this.#stop = await driver.listen(this.#channels, listener).catch((error) => Promise.reject(this.#translate(error)));
  }

  connect(): Promise<void> {
    return (this.#connecting = this.#disconnect().then(() => this.#open()));
  }

  #retry(error: unknown, wait: number): void {
    if (this.#isClosed) return;
    this.#timer = setTimeout(() => {
      this.connect().then(
        () => this.#call(() => this.#options.onReconnect?.()),
        (next) => this.#retry(next, Math.min(2 * wait, LONGEST_WAIT)),
      );
    }, wait);
    this.#report(error);
  }

  async #disconnect(): Promise<void> {
    const stop = this.#stop;
    this.#stop = undefined;
    // A connection that cannot be closed in good order is gone all the same.
    await stop?.().catch(() => {});
  }

  readonly close = async (): Promise<void> => {
    this.#isClosed = true;
    this.#engine.beforeClose.delete(this.close);
    clearTimeout(this.#timer);
    await this.#connecting?.catch(() => {});
    await this.#disconnect();
  };

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** Calls the handler for each notification on the channels, and connects again whenever the connection is lost. It resolves once it listens. */
export async function listen(
  engine: Engine<Dialect<"PostgreSQL">>,
  channels: string | readonly string[],
  handler: (payload: string, channel: string) => unknown,
  options: ListenOptions = {},
): Promise<Subscription> {
  const internals = (engine as unknown as { [INTERNALS]?: EngineInternals } | undefined)?.[INTERNALS];
  if (internals === undefined || typeof handler !== "function")
    throw new UsageError("listen() takes an engine, the names of channels and a function");
  checkOptions(options, ["onReconnect", "onError", "checkEvery"], "listen()");
  if (options.checkEvery !== undefined && !(options.checkEvery >= 1 && options.checkEvery < 2 ** 31))
    throw new UsageError("checkEvery must be a number of milliseconds");
  const writer = engine.dialect.createCompiler(true);
  writer.require("notifications");
  const names = [...new Set([channels].flat())];
  if (names.length === 0) throw new UsageError("listen() needs at least one channel");
  for (const name of names) writer.identifier(checkName(name, "A channel's name"));
  const listening = new Listening(internals, names, handler, options);
  await listening.connect().catch((error) => listening.close().then(() => Promise.reject(error)));
  return listening;
}

type Text = string | Placeholder | OfKind<"text">;

/** A statement that notifies those who listen on the channel. In a transaction, they hear of it when that commits. */
export function notify<C extends Text, P extends Text = string>(
  channel: C,
  payload?: P,
): Statement<never, unknown, never, ArgumentFacts<C | P, string>, Needs<"notifications"> | "rowless"> {
  const args = [channel, payload ?? ""].map((argument) => operand(argument, TEXT, "typed", "notify()"));
  const call = spelledCall("notify", args, UNKNOWN, { standard: named("pg_notify") }, { needs: "notifications" });
  // As SQL text it is no plain read, which a replica could be given.
  return sql`SELECT ${wrap<Operand>(call)}` as never;
}
