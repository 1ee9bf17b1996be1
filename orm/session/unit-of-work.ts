import { AludelError, messageOf, UsageError } from "../../lib/errors.ts";
import { spanning, Turns, type Cancellation } from "../../lib/for-orm/runtime.ts";
import type { Context } from "../context/context.ts";
import { flush } from "../flush/flush.ts";
import { Loader } from "../loading/loader.ts";
import { expunge } from "../rows/arrivals.ts";
import type { Frame } from "../rows/frame.ts";
import type { Reach } from "../rows/unheard.ts";
import type { Workspace } from "../rows/workspace.ts";
import { checkInteractive, isBatchOnly } from "../../lib/for-orm/runtime.ts";

/** Listeners may go on changing objects after each flush, but not for ever. */
const MAX_FLUSHES = 100;

/** Such a listener may write more, or throw to undo what was written. */
const AFTER_WRITING = ["afterInsert", "afterUpdate", "afterDelete", "afterFlush"] as const;

/** Flushing, committing and rolling back, with the session's calls taking turns. */
export class UnitOfWork {
  readonly #context: Context;
  readonly #workspace: Workspace;
  readonly #autoflush: boolean;
  // Whoever has the turn is the session's own code, which always finishes, so a wait never needs to give up.
  readonly #turns = new Turns({ idleSince: () => undefined }, undefined, "");
  #isFlushing = false;
  #isClosed = false;
  /** A flush or commit failed, and the objects no longer agree with the database. */
  #failure: { readonly error: unknown; readonly depth: number } | undefined;

  constructor(context: Context, autoflush: boolean) {
    this.#context = context;
    this.#workspace = context.workspace;
    this.#autoflush = autoflush;
  }

  checkOpen(): void {
    if (this.#isClosed) throw new UsageError("This session is closed");
  }

  #checkUsable(): void {
    this.checkOpen();
    if (this.#failure === undefined) return;
    const { error, depth } = this.#failure;
    const remedy = depth > 1 ? "roll back the savepoint or the session" : "call rollback()";
    throw new AludelError(
      `An earlier flush or commit failed (${messageOf(error).split("\n")[0]}); ${remedy} before going on`,
      { cause: error },
    );
  }

  async #inTurn<T>(work: () => Promise<T>, cancellation?: Cancellation): Promise<T> {
    if (this.#context.events.isListening) return await work();
    await this.#turns.take(cancellation);
    try {
      cancellation?.check();
      this.#context.database.cancellation = cancellation;
      return await work();
    } finally {
      this.#context.database.cancellation = undefined;
      for (const state of this.#workspace.takeIncomplete()) expunge(this.#workspace, state);
      this.#turns.pass();
    }
  }

  /** Runs `work` when the calls before it are done. */
  use<T>(work: () => Promise<T>, cancellation?: Cancellation): Promise<T> {
    return this.#inTurn(async () => {
      this.#checkUsable();
      return await work();
    }, cancellation);
  }

  #hasChanges(reach?: Reach): boolean {
    this.#workspace.unheard.check(reach);
    return this.#workspace.hasChanges;
  }

  async autoflush(): Promise<void> {
    if (this.#autoflush && !this.#isFlushing) await this.flush();
  }

  async flush(): Promise<void> {
    if (isBatchOnly(this.#context.database.dialect) && this.#hasChanges()) {
      const remedy = "Call commit() first, or give the session autoflush: false";
      checkInteractive(this.#context.database.dialect, "a flush before the commit", remedy);
    }
    await this.#flush();
  }

  async #flush(): Promise<void> {
    if (this.#isFlushing)
      throw new UsageError("A listener cannot flush or end the transaction in the middle of a flush");
    if (!this.#hasChanges()) return;
    this.#isFlushing = true;
    try {
      const { database } = this.#context;
      database.leaveReplicas();
      const span = database.spanOfFlush();
      await (span === undefined ? flush(this.#context) : spanning(span, () => flush(this.#context)));
    } catch (error) {
      await this.#fail(error, this.#workspace.journal.depth);
      throw error;
    } finally {
      this.#isFlushing = false;
    }
  }

  /** Rolls the database back at once, so that nothing is half written and no lock is held while the caller decides. */
  async #fail(error: unknown, depth: number): Promise<void> {
    this.#failure = { error, depth };
    await this.#end(depth, "rollback");
  }

  async #end(depth: number, how: "release" | "rollback"): Promise<void> {
    const { database } = this.#context;
    if (depth === 1 && database.ownsTransactions) this.#workspace.endTransaction();
    await database.end(depth, how);
  }

  /** Flushes until nothing is pending. `next` follows at once, before anything else can change an object. */
  async #flushAll<T>(reach: Reach, next: () => T): Promise<T> {
    this.#hasChanges(reach);
    await this.flush();
    for (let flushes = 1; this.#hasChanges(); flushes++) {
      if (flushes === MAX_FLUSHES)
        throw new UsageError(
          `Objects were still changing after ${MAX_FLUSHES} flushes; a listener changes them each time`,
        );
      await this.flush();
    }
    return next();
  }

  async #keep(depth: number): Promise<void> {
    const { journal } = this.#workspace;
    // What the program changes while the commit is on its way belongs to the next transaction.
    const next = await this.#flushAll(depth === 1 ? "end" : "recent", () =>
      depth === 1 ? journal.begin() : undefined,
    );
    try {
      await this.#end(depth, "release");
    } catch (error) {
      await this.#fail(error, depth);
      throw error;
    }
    if (next === undefined) journal.keep(depth);
    else journal.commit(next);
  }

  /** Without transactions, a flush is one batch, which commits. What is then read again can no longer undo it. */
  async #commitBatches(): Promise<void> {
    const { events, database } = this.#context;
    const { journal } = this.#workspace;
    const listened = AFTER_WRITING.find((name) => events.has(name));
    if (listened !== undefined)
      checkInteractive(database.dialect, `a listener to ${listened}`, "Listen to afterCommit");
    this.#hasChanges("end");
    do {
      await this.#flush();
      this.#workspace.endTransaction();
      journal.commit(journal.begin());
    } while (this.#hasChanges());
    await new Loader(this.#context).finish().catch(() => undefined);
  }

  async #undo(depth: number, goesOn: boolean): Promise<void> {
    if (this.#isFlushing)
      throw new UsageError("A listener cannot roll back in the middle of a flush; throw an error instead");
    try {
      await this.#end(depth, "rollback");
    } finally {
      if (this.#failure !== undefined && this.#failure.depth >= depth) this.#failure = undefined;
      this.#workspace.journal.rollBack(depth, goesOn);
    }
    // The rollback itself has happened. If the database cannot be read now, the next call tries again.
    if (goesOn) await new Loader(this.#context).finish().catch(() => undefined);
  }

  commit(): Promise<void> {
    return this.use(async () => {
      await this.#context.events.emit("beforeCommit");
      await (isBatchOnly(this.#context.database.dialect) ? this.#commitBatches() : this.#keep(1));
      await this.#context.events.emit("afterCommit");
    });
  }

  async #rollBack(goesOn: boolean): Promise<void> {
    try {
      await this.#context.events.emit("beforeRollback");
    } finally {
      await this.#undo(1, goesOn);
    }
    await this.#context.events.emit("afterRollback");
  }

  rollback(): Promise<void> {
    return this.#inTurn(async () => {
      this.checkOpen();
      await this.#rollBack(true);
    });
  }

  beginSavepoint(): Promise<Frame> {
    return this.use(async () => {
      const { journal } = this.#workspace;
      const frame = await this.#flushAll("all", () => journal.begin());
      try {
        await this.#context.database.savepoint();
      } catch (error) {
        journal.keep(journal.depthOf(frame));
        throw error;
      }
      return frame;
    });
  }

  /** With `ifOpen`, a savepoint that has ended is no error. */
  endSavepoint(frame: Frame, how: "release" | "rollback", ifOpen = false): Promise<void> {
    return this.#inTurn(async () => {
      const depth = this.#workspace.journal.depthOf(frame);
      if (depth === 0 && ifOpen) return;
      if (depth === 0) throw new UsageError("This savepoint has already ended");
      if (how === "rollback") return await this.#undo(depth, true);
      this.#checkUsable();
      await this.#keep(depth);
    });
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#isClosed) return;
      const workspace = this.#workspace;
      try {
        if (this.#context.database.depth > 0 || this.#hasChanges() || this.#failure !== undefined)
          await this.#rollBack(false);
      } finally {
        this.#isClosed = true;
        workspace.releaseAll();
      }
    });
  }
}
