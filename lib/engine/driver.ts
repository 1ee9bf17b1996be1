// What a driver supplies. "aludel/driver" exports these types, less the members that are marked as internal.
import type { DriverResult, Plan } from "../compiler/plan.ts";
import type { Bound } from "../compiler/planner.ts";

export type MaybePromise<T> = T | Promise<T>;

/** A statement to run. The same object comes again for the same statement, so it can key a cache. */
export interface DriverRequest {
  /** Its placeholders are `?` on SQLite and `$1` on PostgreSQL. Only "text" can hold several statements, or none. */
  readonly sql: string;
  /** "text" is SQL that Aludel did not write or that has no builder, such as BEGIN and DDL. */
  readonly kind: "select" | "compound" | "insert" | "update" | "delete" | "text";
  /** @internal */
  readonly binders: Plan["binders"];
  /** @internal */
  readonly resultTypes: Plan["resultTypes"];
  /** @internal */
  readonly table: Plan["table"];
  /** @internal */
  readonly mainTable: Plan["mainTable"];
}

/** What a connection leads to, as far as its settings say. Spans show it. */
export interface ServerAddress {
  readonly address?: string | undefined;
  readonly port?: number | undefined;
  readonly database?: string | undefined;
}

/** Rows of a running query. */
export interface DriverCursor {
  /** Up to `count` more rows; fewer means that there are no more. */
  read(count: number): MaybePromise<Pick<DriverResult, "rows" | "names">>;
  close(): MaybePromise<void>;
}

/** One physical connection. The engine never sends it two statements at once. */
export interface DriverConnection {
  /** Whether the database has a transaction open, or may have, by its last answer. */
  readonly inTransaction: boolean;
  /** The driver has heard that the connection is gone. */
  readonly isLost?: boolean;
  readonly server?: ServerAddress;
  /** `inTransaction` says whether the engine has begun one. */
  run(request: DriverRequest, params: unknown[], inTransaction: boolean): MaybePromise<DriverResult>;
  /** Without it, a stream first reads all of its rows. The cursor of a single connection must answer at once. */
  openCursor?(request: DriverRequest, params: unknown[], inTransaction: boolean): MaybePromise<DriverCursor>;
  /** Whether the request can run while a cursor is open. If not, the engine first reads the cursor's rows into memory. */
  runsBesideCursor?(request: DriverRequest): boolean;
  /** Asks the server to stop what is running, and resolves once a late request can no longer hit the next statement. */
  cancel?(): Promise<void>;
  /** Gives the connection back to its pool or, if it is broken, closes it. */
  release?(isBroken: boolean): MaybePromise<void>;
  /** @internal Whether the request is one that commits an open transaction even if it then fails, as DDL does on some databases. */
  mayCommit?(request: DriverRequest): boolean;
  /** @internal How much of an open transaction an error has undone, where `inTransaction` does not tell. */
  undoneBy?(error: unknown): Undone;
  /** @internal For a driver that cannot tell at no cost whether it has had this connection before: what stands for it. */
  physical?(): Promise<object>;
  /** @internal Runs all of the statements or none, for a dialect that has no transactions. */
  runBatch?(statements: readonly Bound[]): Promise<DriverResult[]>;
}

/** The statement, all since the last savepoint, or all. */
export type Undone = "statement" | "savepoint" | "transaction";

/** What a driver tells of a connection that listens. */
export interface DriverListener {
  onNotification(channel: string, payload: string): void;
  /** The connection is gone. The engine will stop it, and listen again. */
  onLost(error: unknown): void;
  /** The driver has replaced a lost connection by itself. */
  onResumed(): void;
  /** Milliseconds between two checks that an idle connection still answers. */
  readonly checkEvery: number;
}

/** Where one engine gets its connections. */
export interface ConnectionSource {
  /** There is one connection, for which the engine makes callers take turns. */
  readonly isSingleConnection: boolean;
  /** @internal What the user gave, if it is a single connection. Engines on the same one take turns with each other too. */
  readonly client?: object | undefined;
  /** @internal It is a pool of the user's with room for one connection. */
  readonly isPoolOfOne?: boolean;
  /** A cursor lives only inside a transaction. */
  readonly cursorsNeedTransaction?: boolean;
  /** @internal Giving a connection back changes nothing on it, and can wait a moment. */
  readonly mayLinger?: boolean;
  /** Returns the same object each time for the same physical connection. */
  acquire(): MaybePromise<DriverConnection>;
  /** Listens on PostgreSQL's channels, on a connection that serves nothing else. Resolves to a function that stops that. */
  listen?(channels: readonly string[], listener: DriverListener): Promise<() => Promise<void>>;
  /** Closes what the driver opened. What the user gave it stays open. */
  close?(): MaybePromise<void>;
}

/** A driver's error in the database's own terms, from which the dialect chooses the class to throw. */
export interface DriverError {
  /** The database's message, without anything that the driver has put around it. */
  readonly message: string;
  /** PostgreSQL's SQLSTATE, or SQLite's extended result code as its number or name. */
  readonly code?: string | number | undefined;
  /** These three as PostgreSQL reports them. */
  readonly severity?: string | undefined;
  readonly constraint?: string | undefined;
  readonly column?: string | undefined;
  /** The connection is gone, or could not be made. */
  readonly isLost?: boolean | undefined;
}

/** Moves a dialect's SQL to a database, and the rows back. */
export interface Driver {
  /** Each engine calls this when it is first used. */
  open(): MaybePromise<ConnectionSource>;
  /** Needed unless the driver's errors have the members of a `DriverError` already. */
  describeError?(error: unknown): DriverError;
  /** The most values that one statement may bind, if that is fewer than the database allows. */
  readonly maxParameters?: number;
}

/** @internal SQL with no values, such as BEGIN or DDL. */
export function textRequest(sql: string): DriverRequest {
  return { kind: "text", sql, binders: [], resultTypes: undefined, table: undefined, mainTable: undefined };
}
