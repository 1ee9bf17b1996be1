import { Turns } from "../../lib/engine/turns.ts";
import type { Cancellation } from "../../lib/engine/cancellation.ts";
import { spanning } from "../../lib/engine/tracer.ts";
import { AludelError, messageOf, UsageError } from "../../lib/errors.ts";
import { flush } from "../flush/flush.ts";
import type { Frame } from "./frame.ts";
import { dropDoubts, restoreFrames, settleDoubts } from "./rollback.ts";
import type { Workspace } from "./workspace.ts";

/** Listeners may go on changing objects after each flush, but not for ever. */
const MAX_FLUSHES = 100;

/** Flushing, committing and rolling back, with the session's calls taking turns. */
export class UnitOfWork {
  readonly #workspace: Workspace;
  readonly #autoflush: boolean;
  // Whoever has the turn is the session's own code, which always finishes, so a wait never needs to give up.
  readonly #turns = new Turns({ idleSince: () => undefined }, undefined, "");
  #isFlushing = false;
  #isClosed = false;
  /** A flush or commit failed, and the objects no longer agree with the database. */
  #failure: { readonly error: unknown; readonly depth: number } | undefined;

  constructor(workspace: Workspace, autoflush: boolean) {
    this.#workspace = workspace;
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
    if (this.#workspace.events.isListening) return await work();
    await this.#turns.take(cancellation);
    try {
      cancellation?.check();
      this.#workspace.database.cancellation = cancellation;
      return await work();
    } finally {
      this.#workspace.database.cancellation = undefined;
      this.#workspace.dropIncomplete();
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

  async autoflush(): Promise<void> {
    if (this.#autoflush && !this.#isFlushing) await this.flush();
  }

  async flush(): Promise<void> {
    if (this.#isFlushing)
      throw new UsageError("A listener cannot flush or end the transaction in the middle of a flush");
    if (!this.#workspace.hasChanges) return;
    this.#isFlushing = true;
    try {
      const { database } = this.#workspace;
      database.leaveReplicas();
      const span = database.spanOfFlush();
      await (span === undefined ? flush(this.#workspace) : spanning(span, () => flush(this.#workspace)));
    } catch (error) {
      await this.#fail(error, this.#workspace.frames.length);
      throw error;
    } finally {
      this.#isFlushing = false;
    }
  }

  /** Rolls the database back at once, so that nothing is half written and no lock is held while the caller decides. */
  async #fail(error: unknown, depth: number): Promise<void> {
    this.#failure = { error, depth };
    await this.#workspace.database.end(depth, "rollback");
  }

  async #flushAll(): Promise<void> {
    await this.flush();
    for (let flushes = 1; this.#workspace.hasChanges; flushes++) {
      if (flushes === MAX_FLUSHES)
        throw new UsageError(
          `Objects were still changing after ${MAX_FLUSHES} flushes; a listener changes them each time`,
        );
      await this.flush();
    }
  }

  async #keep(depth: number): Promise<void> {
    await this.#flushAll();
    try {
      await this.#workspace.database.end(depth, "release");
    } catch (error) {
      await this.#fail(error, depth);
      throw error;
    }
    this.#workspace.keepFrames(depth);
  }

  async #undo(depth: number, reloads: boolean): Promise<void> {
    const workspace = this.#workspace;
    if (this.#isFlushing)
      throw new UsageError("A listener cannot roll back in the middle of a flush; throw an error instead");
    await workspace.database.end(depth, "rollback");
    if (this.#failure !== undefined && this.#failure.depth >= depth) this.#failure = undefined;
    const doubts = restoreFrames(workspace, depth);
    // The rollback itself has happened. If the database cannot be read now, what is in doubt is simply not loaded.
    if (reloads) await settleDoubts(workspace, doubts).catch(() => undefined);
    else dropDoubts(doubts);
  }

  commit(): Promise<void> {
    return this.use(async () => {
      await this.#workspace.events.emit("beforeCommit");
      await this.#keep(1);
      await this.#workspace.events.emit("afterCommit");
    });
  }

  async #rollBack(reloads: boolean): Promise<void> {
    try {
      await this.#workspace.events.emit("beforeRollback");
    } finally {
      await this.#undo(1, reloads);
    }
    await this.#workspace.events.emit("afterRollback");
  }

  rollback(): Promise<void> {
    return this.#inTurn(async () => {
      this.checkOpen();
      await this.#rollBack(true);
    });
  }

  beginSavepoint(): Promise<Frame> {
    return this.use(async () => {
      await this.#flushAll();
      await this.#workspace.database.savepoint();
      return this.#workspace.pushFrame();
    });
  }

  /** With `ifOpen`, a savepoint that has ended is no error. */
  endSavepoint(frame: Frame, how: "release" | "rollback", ifOpen = false): Promise<void> {
    return this.#inTurn(async () => {
      const depth = this.#workspace.frames.indexOf(frame) + 1;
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
        if (workspace.database.depth > 0 || workspace.hasChanges || this.#failure !== undefined)
          await this.#rollBack(false);
      } finally {
        this.#isClosed = true;
        workspace.releaseAll();
      }
    });
  }
}
