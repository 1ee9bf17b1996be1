import {
  CheckViolationError,
  ConnectionLostError,
  DatabaseError,
  DataError,
  DeadlockError,
  ForeignKeyViolationError,
  messageOf,
  NotNullViolationError,
  SerializationError,
  TimeoutError,
  UniqueViolationError,
} from "../errors.ts";
import type { ColumnInfo, TableInfo } from "../schema/table-info.ts";
import type { Failure, FailureKind } from "./failure.ts";

const CLASSES: Record<FailureKind, typeof DatabaseError> = {
  unique: UniqueViolationError,
  foreignKey: ForeignKeyViolationError,
  notNull: NotNullViolationError,
  check: CheckViolationError,
  data: DataError,
  serialization: SerializationError,
  deadlock: DeadlockError,
  timeout: TimeoutError,
  connectionLost: ConnectionLostError,
  other: DatabaseError,
};

/** What was being run when the driver failed. */
export interface Attempt {
  readonly sql?: string | undefined;
  readonly params?: readonly unknown[] | undefined;
  readonly table?: TableInfo | undefined;
  /** Of a batch, which does not say which of its statements failed: the tables that they write to. */
  readonly tables?: readonly TableInfo[];
  /** It is outside a transaction and may write. */
  readonly commitsItself?: boolean;
}

/** A database that names only the columns of a unique key leaves its name to the table's definition. */
function constraintName(
  { kind, constraint, meansKey, isPrimaryKey }: Failure,
  table: TableInfo | undefined,
  isOneOfSeveral: boolean,
): string | undefined {
  const isOwnKey = (name: string, columns: readonly ColumnInfo[]): boolean =>
    meansKey === undefined ||
    !isOneOfSeveral ||
    meansKey(
      table!.name,
      name,
      columns.map((column) => column.name),
    );
  if (isPrimaryKey === true && table?.primaryKey && !isOwnKey(table.primaryKey.name, table.primaryKey.columns))
    return constraint;
  if (isPrimaryKey === true) return table?.primaryKey?.name ?? constraint;
  if (meansKey === undefined || kind !== "unique" || table === undefined) return constraint;
  const keys = [
    ...table.uniques.map(({ name, columns: own }) => ({ name, names: own.map((column) => column.name) })),
    ...table.indexes
      .filter(({ unique }) => unique)
      .map(({ name, keys: own }) => ({
        name,
        names: own.map(({ operand }) => (operand.kind === "column" ? operand.name : "")),
      })),
  ];
  return keys.find(({ name, names }) => meansKey(table.name, name, names))?.name ?? constraint;
}

/** A database quotes a value that it complains about, in more messages than a dialect can know. */
function withoutValues(message: string, params: readonly unknown[]): string {
  let safe = message;
  for (const value of params) {
    if (typeof value !== "string" || value === "" || !safe.includes(value)) continue;
    safe = safe.replaceAll(`'${value}'`, "'…'").replaceAll(`"${value}"`, '"…"');
  }
  return safe;
}

/** Where errors keep a URL that did not parse, or the client with its settings. */
const WITH_PASSWORD = ["input", "client"];

/** Logging an error prints its cause too, so the driver's error is cleaned where it is. */
function redact(error: unknown, message: string, fields: readonly string[]): void {
  if (!(error instanceof Error)) return;
  const wrapped = error.message;
  const stack = error.stack?.replace(wrapped, () => message);
  Object.assign(error, { message, stack });
  for (const field of fields) Reflect.deleteProperty(error, field);
  // Some drivers wrap the database's error in one of their own.
  if (error.cause instanceof Error && wrapped.includes(error.cause.message)) redact(error.cause, message, fields);
}

export function toDatabaseError(
  cause: unknown,
  failure: Failure,
  attempt: Attempt,
  revealValues: boolean,
): DatabaseError {
  const { sql, params = [], table, tables = [table] } = attempt;
  const reason = revealValues ? messageOf(cause) : withoutValues(failure.safeMessage, params);
  if (!revealValues) redact(cause, reason, failure.unsafeFields);
  if (cause instanceof Error) for (const field of WITH_PASSWORD) Reflect.deleteProperty(cause, field);
  const advice = failure.advice === undefined ? "" : `. ${failure.advice}`;
  const statement = sql === undefined ? "" : `\n  in: ${sql.length > 500 ? `${sql.slice(0, 500)}…` : sql}`;
  return new CLASSES[failure.kind](`${reason || failure.code}${advice}${statement}`, {
    sql,
    code: failure.code,
    constraint: tables
      .map((each) => constraintName(failure, each, tables.length > 1))
      .find((name) => name !== undefined),
    column: failure.kind === "notNull" ? failure.columns?.[0] : undefined,
    params: revealValues ? params : undefined,
    cause,
  });
}
