export { compile, type CompiledStatement } from "./compiler/compile.ts";
export { createTables, dropTables } from "./engine/create-tables.ts";
export type { BatchOnlyDialect, Dialect } from "./engine/dialect.ts";
export type {
  BatchOnlyEngine,
  Connection,
  ConnectOptions,
  Engine,
  EngineEvents,
  EngineOptions,
  EngineView,
  Savepoint,
  Transaction,
  Transactional,
} from "./engine/api.ts";
export type { IsolationLevel, TransactionOptions } from "./engine/transaction-sql.ts";
export { createEngine } from "./engine/engine.ts";
export type { RetryOptions } from "./engine/retry.ts";
export type { EngineTracer } from "./engine/tracer.ts";
export {
  AludelError,
  CheckViolationError,
  CommitUnknownError,
  ConnectionLostError,
  DatabaseError,
  DataError,
  DeadlockError,
  ForeignKeyViolationError,
  NoRowsError,
  NotNullViolationError,
  SerializationError,
  TimeoutError,
  TooManyRowsError,
  UniqueViolationError,
  UsageError,
  ValueError,
} from "./errors.ts";
export * from "./reflect/index.ts";
export {
  bigint,
  boolean,
  bytes,
  date,
  decimal,
  double,
  enumeration,
  integer,
  json,
  nativeType,
  text,
  time,
  timestamp,
  uuid,
  varchar,
} from "./schema/column-types.ts";
export { check, comment, foreignKey, index, primaryKey, unique } from "./sql/definitions/constraints.ts";
export { customType } from "./sql/definitions/custom-type.ts";
export { naming, schema, table, view, type Schema } from "./sql/definitions/table.ts";
export { validators, type Validator, type Validators } from "./sql/definitions/validators.ts";
export {
  avg,
  count,
  denseRank,
  firstValue,
  lag,
  lastValue,
  lead,
  max,
  min,
  ntile,
  percentRank,
  rank,
  rowNumber,
  sum,
} from "./sql/aggregates.ts";
export {
  and,
  cast,
  coalesce,
  currentDate,
  literal,
  not,
  notNull,
  now,
  nullIf,
  or,
  param,
  tuple,
  when,
} from "./sql/functions.ts";
export { insert } from "./sql/insert.ts";
export { alias, cte, lateral, recursiveCte, subquery } from "./sql/named-queries.ts";
export { sql } from "./sql/raw.ts";
export { select } from "./sql/select.ts";
export { except, exceptAll, intersect, intersectAll, union, unionAll } from "./sql/set-operations.ts";
export { sqlFunction } from "./sql/sql-function.ts";
export { exists, nested, scalar } from "./sql/subqueries.ts";
export { deleteFrom, update } from "./sql/update-delete.ts";

// The types that users write.
export type { ExecuteOptions, Executor, Page, PageOptions, Result, RowStream } from "../types/executor.ts";
export type { Expr } from "../types/expression.ts";
export type { Feature } from "../types/features.ts";
export type { AnySelect } from "../types/select.ts";
export type { Row } from "../types/source.ts";
export type { RowOf, Statement } from "../types/statement.ts";
export type { AnyTable, InsertRow, UpdateRow } from "../types/table.ts";
export type { Condition, Expression, OrderKey } from "../types/typed.ts";

// The types that inference gives, which a project that emits declarations must be able to name.
export type { Aggregate, AggregateClauses, WindowFunction } from "../types/aggregate.ts";
export type { Case } from "../types/alternatives.ts";
export type { ColumnDef, ColumnType, ComputedFrom } from "../types/column-def.ts";
export type { CustomMethods, Operand, SqlAggregateCall, SqlCall } from "../types/custom-operators.ts";
export type { Derived, SetOperation } from "../types/derived.ts";
export type { Predicate, ScalarExpr } from "../types/expression.ts";
export type { Fact, Param } from "../types/facts.ts";
export type { DateExpr, JsonExpr, NumberExpr, TextExpr, TimeExpr, TimestampExpr } from "../types/families.ts";
export type { KeyOf } from "../types/grouping.ts";
export type { Custom, PlainNumber } from "../types/kinds.ts";
export type { AliasOfTable } from "../types/links.ts";
export type { NotNullIn } from "../types/narrowing.ts";
export type { Sql } from "../types/raw.ts";
export type { Alone } from "../types/row.ts";
export type { Select } from "../types/select.ts";
export type { Column, ColumnIdentity, KeyedAs } from "../types/source.ts";
export type { Columns, ForeignKeyOn, PrimaryKeyOn, Table, TableWriteTypes, UniqueOn, View } from "../types/table.ts";
export type { Ordering, Placeholder, Unfinished } from "../types/typed.ts";
export type { Delete, Insert, Inserted, Returning, Update } from "../types/write.ts";
