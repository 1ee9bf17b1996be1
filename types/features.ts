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
  lockOptional: "row locks on the optional side of an outer join; name the other tables in 'of'";
  lockComputed: "row locks beside a window function, inside a set operation, or on a subquery whose rows are not a table's";
  recursiveLimits: "ORDER BY, LIMIT, set operations or subqueries over the CTE in the step of a recursive CTE";
  recursiveGroups: "GROUP BY or window functions in the step of a recursive CTE";
  recursiveDistinct: "DISTINCT in the step of a recursive CTE; pass { distinct: true } to recursiveCte()";
  upsertWhere: "conditions on an upsert";
  writableCte: "INSERT, UPDATE or DELETE inside WITH";
  fullTextSearch: "tsvector full-text search";
  partialIndex: "partial indexes";
  expressionIndex: "indexes on expressions";
  materializedView: "materialized views";
  deferrableForeignKey: "deferrable foreign keys";
  merge: "MERGE; use an upsert";
  explain: "EXPLAIN";
  explainAnalyze: "EXPLAIN ANALYZE";
  timeZones: "named time zones";
  regularExpressions: "regular expressions";
  listAggregates: "arrayAgg(), percentiles, or distinct() on stringAgg()";
  tableFunctions: "table functions";
  arrays: "arrays";
  intervals: "interval type";
  ranges: "range types";
  notifications: "LISTEN or NOTIFY";
  fts5: "FTS5 tables";
  fullTextIndex: "FULLTEXT indexes";
}

export type Feature = keyof Features;

/** What the type checker knows of a dialect. */
export interface Capabilities<Name extends string = string, Has extends Feature = Feature> {
  readonly name: Name;
  readonly features: ReadonlySet<Has>;
}
