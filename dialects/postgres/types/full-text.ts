import type { ColumnType } from "../../../types/column-def.ts";
import type { Expr } from "../../../types/expression.ts";
import type { Needs } from "../../../types/facts.ts";
import type { Argument, ArgumentFacts, ArgumentNull } from "../../../types/typed.ts";
import { boolean, double, nativeType, text } from "../../../lib/schema/column-types.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { sqlFunction } from "../../../lib/sql/sql-function.ts";

/** A full-text query. */
export const tsquery = customType({
  base: nativeType("tsquery"),
  operators: {
    and: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} && ${other}` },
    or: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} || ${other}` },
    not: { returns: "self", sql: (self) => sql`!! ${self}` },
  },
});

/** A document that is prepared for full-text search. */
export const tsvector = customType({
  base: nativeType("tsvector"),
  operators: {
    matches: { args: [tsquery()], returns: boolean(), sql: (self, query) => sql`${self} @@ ${query}` },
    rank: { args: [tsquery()], returns: double(), sql: (self, query) => sql`ts_rank(${self}, ${query})` },
    concat: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} || ${other}` },
    setWeight: {
      args: [text()],
      returns: "self",
      sql: (self, weight) => sql`setweight(${self}, CAST(${weight} AS "char"))`,
    },
  },
});

/** Takes the name of a text search configuration, such as "english", and the text. */
export type TextSearchFunction<Returns> = <A extends Argument<string, "text">>(
  configuration: string,
  text: A,
) => Returns extends ColumnType<infer T, infer K>
  ? Expr<T | ArgumentNull<A>, ArgumentFacts<A, string> | Needs<"fullTextSearch">, K>
  : never;

function textSearchFunction<Returns extends ColumnType>(name: string, returns: Returns): TextSearchFunction<Returns> {
  return sqlFunction(name, { args: [nativeType("regconfig"), text()], returns, needs: "fullTextSearch" }) as never;
}

export const toTsvector = textSearchFunction("to_tsvector", tsvector());
/** Parses PostgreSQL's own query syntax: `cat & !dog`. */
export const toTsquery = textSearchFunction("to_tsquery", tsquery());
/** Looks for all the words. */
export const plainToTsquery = textSearchFunction("plainto_tsquery", tsquery());
/** Parses what people type into a search box: quotes, `or` and `-`. It never raises a syntax error. */
export const websearchToTsquery = textSearchFunction("websearch_to_tsquery", tsquery());
