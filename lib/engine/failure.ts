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

export const CONFLICT_ADVICE = "onConflict() takes the columns of a primary key, or of a unique constraint or index";
