export type IsolationLevel = "read uncommitted" | "read committed" | "repeatable read" | "serializable";

export const ISOLATION_LEVELS: readonly (IsolationLevel | undefined)[] = [
  undefined,
  "read uncommitted",
  "read committed",
  "repeatable read",
  "serializable",
];

type SettingValue = string | number | bigint | boolean;

export type Settings = Readonly<Record<string, SettingValue>>;

/** The same for a type that has no index signature, as an interface has not. */
export type SettingsLike<S> = { readonly [Name in keyof S]: SettingValue } & object;

export interface TransactionOptions<S = Settings> {
  readonly isolation?: IsolationLevel | undefined;
  readonly readOnly?: boolean | undefined;
  /** Values that the database's own code can read until the transaction ends, as row-level security does. */
  readonly settings?: S | undefined;
}

/** A setting's name and its value. Null takes the value away. */
export type Setting = readonly [name: string, value: string | null];

export interface TransactionSql {
  begin(options: TransactionOptions): string[];
  /** Begins one that only reads, where `begin` would take a lock for writing. */
  readonly beginReading?: string;
  /** Whether SQL text may end the transaction. Where this is absent, the connection says, or its words do. */
  readonly isEndedBy?: (sql: string) => boolean;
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
