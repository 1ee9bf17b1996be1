import { AsyncLocalStorage } from "node:async_hooks";
import { UsageError } from "../../lib/errors.ts";
import {
  checkOptions,
  RETRY_OPTIONS,
  retrying,
  withDefaults,
  type Dialect,
  type RetryOptions,
  type Settings,
  type SettingsLike,
  type Transactional,
} from "../../lib/for-orm/runtime.ts";
import { createListeners, listen } from "../context/events.ts";
import type { Listenable, SessionOptions } from "./api.ts";
import { SESSION_OPTIONS, SessionHandle, type Session } from "./session.ts";

const OPTIONS = [...SESSION_OPTIONS, ...RETRY_OPTIONS];

/** Makes sessions with the same settings and listeners, and knows the one of the current async context. */
export class SessionFactory<D extends Dialect = Dialect> implements Listenable<D> {
  readonly #db: Transactional<D>;
  readonly #options: SessionOptions<object, object>;
  readonly #retry: RetryOptions;
  readonly #listeners = createListeners();
  readonly #scope = new AsyncLocalStorage<Session<D>>();

  /** Listens on every session that this factory has made or will make. */
  readonly on: Listenable<D>["on"] = (event: string, ...args: unknown[]) =>
    listen(this.#listeners, event as never, ...args);

  constructor(db: Transactional<D>, options: SessionOptions<object, object> & RetryOptions = {}) {
    this.#db = db;
    checkOptions(options, OPTIONS, "A session factory");
    const { retries, backoff, ...own } = options;
    this.#options = own;
    this.#retry = { retries, backoff };
  }

  /** A session for the caller to commit and close. */
  open<S extends SettingsLike<S> = Settings>(options: SessionOptions<S, object> = {}): Session<D> {
    return new SessionHandle(
      this.#db,
      withDefaults(this.#options, options) as SessionOptions,
      this.#listeners,
    ) as unknown as Session<D>;
  }

  /**
   * Runs `work` with a new session, which is `current` for all that it calls. It commits if `work` returns, and is closed
   * either way. Each retry has a new session; there is none once a session has committed anything.
   */
  async run<T, S extends SettingsLike<S> = Settings>(
    work: (session: Session<D>) => Promise<T> | T,
    options: SessionOptions<S, object> & RetryOptions = {},
  ): Promise<T> {
    checkOptions(options, OPTIONS, "run()");
    const { retries = this.#retry.retries, backoff = this.#retry.backoff, ...own } = options;
    if (retries && !("connect" in this.#db)) {
      throw new UsageError("A session inside a connection or transaction cannot be retried by itself");
    }
    let session: Session<D>;
    const attempt = async (): Promise<T> => {
      try {
        const result = await work(session);
        await session.commit();
        return result;
      } finally {
        await session.close();
      }
    };
    return await retrying(
      { retries, backoff },
      () => this.#scope.run((session = this.open(own)), attempt),
      () => !(session as unknown as SessionHandle).hasCommitted,
    );
  }

  /** The session of the `run()` that this code was called from. */
  get current(): Session<D> {
    const session = this.#scope.getStore();
    if (session === undefined)
      throw new UsageError("There is no current session: this code was not called from the factory's run()");
    return session;
  }
}
