import { UsageError } from "../errors.ts";
import type { Link } from "./link.ts";

export interface OpenSavepoint {
  readonly link: Link;
  readonly depth: number;
  /** The session that made it, if one did. */
  readonly author: object | undefined;
  /** Its author has released it, but the database cannot until someone else's inside it has ended. */
  isReleased: boolean;
}

const ENTANGLED =
  "A session rolled back, and with it what others had done in the transaction since the session's first write. " +
  "Commit or roll back a session before anything else writes in its transaction";

/** The open savepoints of one handle. A session's ends without taking anyone else's work or savepoint with it unnoticed. */
export class Savepoints {
  /** Outermost first. */
  #open: OpenSavepoint[] = [];

  async begin(link: Link, author: object | undefined): Promise<OpenSavepoint> {
    if (link.depth === 0) throw new UsageError("A savepoint needs a transaction, and this connection is in autocommit");
    await link.begin();
    const savepoint = { link, depth: link.depth, author, isReleased: false };
    this.#open.push(savepoint);
    return savepoint;
  }

  isOpen(savepoint: OpenSavepoint): boolean {
    return !savepoint.isReleased && this.#open.includes(savepoint);
  }

  forget(): void {
    this.#open = [];
  }

  async end(savepoint: OpenSavepoint, how: "commit" | "rollback"): Promise<void> {
    if (!this.isOpen(savepoint)) throw new UsageError("This savepoint has already ended");
    const { link, depth, author } = savepoint;
    const position = this.#open.indexOf(savepoint);
    const inside = this.#open.slice(position);
    const holdsOthers = author !== undefined && inside.some((each) => each.author !== author && !each.isReleased);
    const { own, others } = author === undefined ? {} : link.authors.stakes(depth, author);
    // A session that has written nothing has nothing to undo.
    const keeps = how === "commit" || (own !== "writes" && !link.isDoomed && (holdsOthers || others !== undefined));
    if (keeps && holdsOthers && !link.isDoomed) {
      for (const each of inside) each.isReleased ||= each.author === author;
      return;
    }
    this.#open.length = position;
    let isKept = false;
    try {
      await link[keeps ? "commit" : "rollback"](depth);
      isKept = keeps;
    } finally {
      if (!isKept && (holdsOthers || others === "writes")) link.condemn(new UsageError(ENTANGLED));
    }
    while (this.#open.at(-1)?.isReleased === true && !link.isDoomed) await link.commit(this.#open.pop()!.depth);
  }
}
