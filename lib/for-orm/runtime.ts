// What the ORM may use of dialects and the engine.
export { BoundedCache } from "../bounded-cache.ts";
export { nextId, recognizeCopies } from "../copies.ts";
export type { EngineView, Savepoint, Transactional } from "../engine/api.ts";
export { Cancellation } from "../engine/cancellation.ts";
export type { ConnectionHandle } from "../engine/connection.ts";
export { UnexpectedRowCount } from "../engine/batch.ts";
export { checkInteractive, isBatchOnly, type Dialect } from "../engine/dialect.ts";
export type { EngineViewHandle } from "../engine/engine-view.ts";
export { Listeners } from "../engine/events.ts";
export { BaseExecutor, STREAM_BATCH, type RunOptions } from "../engine/executor.ts";
export { makingRoom } from "../engine/giving-way.ts";
export type { BatchItem, LinkExecutor } from "../engine/link-executor.ts";
export type { Caller } from "../engine/link.ts";
export {
  checkOptions,
  RETRY_OPTIONS,
  TRANSACTION_OPTIONS,
  transactionOptions,
  withDefaults,
} from "../engine/options.ts";
export { retrying, type RetryOptions } from "../engine/retry.ts";
export { spanning, type Span } from "../engine/tracer.ts";
export type { Settings, SettingsLike, TransactionOptions } from "../engine/transaction-sql.ts";
export type { Handle } from "../engine/transaction.ts";
export { Turns } from "../engine/turns.ts";
export { generateCode } from "../generate-code.ts";
