import type { Plan, RawResult } from "../compiler/plan.ts";

export type MaybePromise<T> = T | Promise<T>;

/** What a driver needs of a plan. */
export type Request = Pick<Plan, "kind" | "sql" | "binders" | "resultTypes" | "table" | "mainTable">;

/** What a connection leads to, as far as its settings say. */
export interface Server {
  readonly address?: string | undefined;
  readonly port?: number | undefined;
  readonly database?: string | undefined;
}

/** Rows of a running query. */
export interface Cursor {
  /** Up to `count` more rows; fewer means that there are no more. */
  read(count: number): MaybePromise<Pick<RawResult, "rows" | "names">>;
  close(): MaybePromise<void>;
}

/** One physical connection. The engine never sends it two things at once. */
export interface DriverConnection {
  readonly server: Server;
  /** Whether the server has a transaction open, or may have, by its last answer. */
  readonly inTransaction: boolean;
  /** The driver has heard that the connection is gone. */
  readonly isLost?: boolean;
  /** Whether the request is one that commits an open transaction even if it then fails, as DDL does on some databases. */
  mayCommit?(request: Request): boolean;
  run(request: Request, params: unknown[], inTransaction: boolean): MaybePromise<RawResult>;
  openCursor(request: Request, params: unknown[], inTransaction: boolean): MaybePromise<Cursor>;
  /** Whether the request can run while a cursor is open. If not, the engine first reads the cursor's rows into memory. */
  runsBesideCursor(request: Request): boolean;
  /** Asks the server to stop what is running, and resolves once a late request can no longer hit the next statement. */
  cancel?(): Promise<void>;
  /** How much of an open transaction an error has undone: the statement, all since the last savepoint, or all. */
  undoneBy(error: unknown): "statement" | "savepoint" | "transaction";
  /** Gives the connection back to its pool or, if it is broken, closes it. */
  release(isBroken: boolean): MaybePromise<void>;
}

export interface Driver {
  /** There is one connection, for which the engine makes callers take turns. */
  readonly isSingleConnection: boolean;
  /** A cursor lives only inside a transaction. */
  readonly cursorsNeedTransaction: boolean;
  /** Nobody else uses the driver's pool, and giving a connection back changes nothing on it, so that can wait a moment. */
  readonly mayLinger?: boolean;
  /** Returns the same object each time for the same physical connection. */
  acquire(): MaybePromise<DriverConnection>;
  /** Closes what the driver opened. A pool that the user gave stays open. */
  close(): MaybePromise<void>;
}

export type IsolationLevel = "read uncommitted" | "read committed" | "repeatable read" | "serializable";

export const ISOLATION_LEVELS: readonly (IsolationLevel | undefined)[] = [
  undefined,
  "read uncommitted",
  "read committed",
  "repeatable read",
  "serializable",
];

export interface TransactionOptions {
  readonly isolation?: IsolationLevel | undefined;
  readonly readOnly?: boolean | undefined;
  /** Values that the database's own code can read until the transaction ends, as row-level security does. */
  readonly settings?: Readonly<Record<string, string | number | bigint | boolean>> | undefined;
}

/** A setting's name and its value. Null takes the value away. */
export type Setting = readonly [name: string, value: string | null];

export interface TransactionSql {
  begin(options: TransactionOptions): string[];
  /** Undoes settings of `begin` that outlast the transaction. */
  afterEnd(options: TransactionOptions): string[];
  /** Absent where a database has no such thing as a setting. */
  readonly settings?: {
    /** Statements of the `sql` tag. */
    assign(settings: readonly Setting[]): unknown[];
    /** Whether they go by themselves when the transaction ends. */
    readonly areLocal: boolean;
  };
  readonly commit: string;
  readonly rollback: string;
  savepoint(name: string): string[];
  releaseSavepoint(name: string): string[];
  rollbackToSavepoint(name: string): string[];
}

export const standardTransactionSql: Omit<TransactionSql, "begin"> = {
  afterEnd: () => [],
  commit: "COMMIT",
  rollback: "ROLLBACK",
  savepoint: (name) => [`SAVEPOINT ${name}`],
  releaseSavepoint: (name) => [`RELEASE SAVEPOINT ${name}`],
  rollbackToSavepoint: (name) => [`ROLLBACK TO SAVEPOINT ${name}`, `RELEASE SAVEPOINT ${name}`],
};

export type FailureKind =
  | "unique"
  | "foreignKey"
  | "notNull"
  | "check"
  | "data"
  | "serialization"
  | "deadlock"
  | "timeout"
  | "connectionLost"
  | "other";

/** A dialect's reading of a driver's error. */
export interface Failure {
  readonly kind: FailureKind;
  readonly code: string | undefined;
  /** The driver's message without any value of a row. */
  readonly safeMessage: string;
  /** Properties of the driver's error that may hold such values. */
  readonly unsafeFields: readonly string[];
  readonly constraint?: string | undefined;
  /** The SQL names of the columns concerned, where the database gives them. */
  readonly columns?: readonly string[] | undefined;
  /** For a message that joins names with dots or commas, which names may hold too: whether it means this unique key. */
  readonly meansKey?: ((table: string, key: string, columns: readonly string[]) => boolean) | undefined;
  /** The constraint is the table's primary key, whatever its name. */
  readonly isPrimaryKey?: boolean | undefined;
  /** The server accepts connections but no work, so another should be used. */
  readonly isServerUnfit?: boolean | undefined;
  /** What to do about it. */
  readonly advice?: string | undefined;
}

/** SQL with no values, such as BEGIN or DDL. */
export function textRequest(sql: string): Request {
  return { kind: "text", sql, binders: [], resultTypes: undefined, table: undefined, mainTable: undefined };
}

const NETWORK_CODES = new Set([
  "ECONNREFUSED",
  "ECONNRESET",
  "ECONNABORTED",
  "EPIPE",
  "ETIMEDOUT",
  "EHOSTUNREACH",
  "ENETUNREACH",
  "ENOTFOUND",
  "EAI_AGAIN",
  "ENOENT",
]);

export function isNetworkCode(code: unknown): boolean {
  return NETWORK_CODES.has(code as string);
}
