/** What some databases have and others lack, each with the words that an error uses for it. */
export interface Features {
  insertReturning: "RETURNING on INSERT";
  updateReturning: "RETURNING on UPDATE";
  deleteReturning: "RETURNING on DELETE";
  fullJoin: "FULL JOIN";
  lateral: "lateral joins";
  correlatedDerivedTable: "correlated subqueries in FROM, which a correlated in() needs for a limit, and nested() for a grouped, distinct or combined query";
  distinctOn: "DISTINCT ON";
  intersectAll: "INTERSECT ALL or EXCEPT ALL";
  rowLocks: "row locks";
  lockOf: "row locks limited to some tables";
  shareLockWaiting: "NOWAIT or SKIP LOCKED on a shared lock";
  upsertWhere: "conditions on an upsert";
  writableCte: "INSERT, UPDATE or DELETE inside WITH";
  fullTextSearch: "tsvector full-text search";
  partialIndex: "partial indexes";
  expressionIndex: "indexes on expressions";
  materializedView: "materialized views";
  deferrableForeignKey: "deferrable foreign keys";
}

export type Feature = keyof Features;

/** What the type checker knows of a dialect. */
export interface Capabilities<Name extends string = string, Has extends Feature = Feature> {
  readonly name: Name;
  readonly features: ReadonlySet<Has>;
}
