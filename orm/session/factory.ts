import { AsyncLocalStorage } from "node:async_hooks";
import type { Dialect } from "../../lib/dialect.ts";
import type { Transactional } from "../../lib/engine/api.ts";
import { UsageError } from "../../lib/errors.ts";
import type { Listenable, SessionOptions } from "./api.ts";
import { createListeners, listen } from "./events.ts";
import { SessionHandle, type Session } from "./session.ts";

/** Makes sessions with the same settings and listeners, and knows the one of the current async context. */
export class SessionFactory<D extends Dialect = Dialect> implements Listenable<D> {
  readonly #db: Transactional<D>;
  readonly #options: SessionOptions;
  readonly #listeners = createListeners();
  readonly #scope = new AsyncLocalStorage<Session<D>>();

  /** Listens on every session that this factory has made or will make. */
  readonly on: Listenable<D>["on"] = (event: string, ...args: unknown[]) =>
    listen(this.#listeners, event as never, ...args);

  constructor(db: Transactional<D>, options: SessionOptions = {}) {
    this.#db = db;
    this.#options = options;
  }

  /** A session for the caller to commit and close. */
  open(options?: SessionOptions): Session<D> {
    return new SessionHandle(this.#db, { ...this.#options, ...options }, this.#listeners) as unknown as Session<D>;
  }

  /** Runs `work` with a new session, which is `current` for all that it calls. It commits if `work` returns, and is closed either way. */
  async run<T>(work: (session: Session<D>) => Promise<T> | T, options?: SessionOptions): Promise<T> {
    const session = this.open(options);
    return await this.#scope.run(session, async () => {
      try {
        const result = await work(session);
        await session.commit();
        return result;
      } finally {
        await session.close();
      }
    });
  }

  /** The session of the `run()` that this code was called from. */
  get current(): Session<D> {
    const session = this.#scope.getStore();
    if (session === undefined)
      throw new UsageError("There is no current session: this code was not called from the factory's run()");
    return session;
  }
}
