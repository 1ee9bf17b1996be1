// MariaDB takes syntax that MySQL does not, so what mysql() writes is also put to a grammar of MySQL 8, from the
// package antlr4ts-sql. It is older than INTERSECT and EXCEPT, which came with 8.0.31.
import { createRequire } from "node:module";
import {
  avg,
  cast,
  compile,
  count,
  cte,
  deleteFrom,
  insert,
  integer,
  json,
  lateral,
  literal,
  max,
  nested,
  now,
  param,
  recursiveCte,
  scalar,
  select,
  sum,
  tuple,
  union,
  update,
} from "aludel";
import { mariadb, mysql } from "aludel/mysql";
import { expect, it } from "vitest";
import { byUser, posts, users } from "../support/blog.ts";

const require = createRequire(import.meta.url);
const { ANTLRInputStream, CommonTokenStream } = require("antlr4ts");
const { MySQLLexer } = require("antlr4ts-sql/dist/src/grammar-output/mysql/MySQLLexer.js");
const { MultiQueryMySQLParser } = require("antlr4ts-sql/dist/src/grammar-output/mysql/MultiQueryMySQLParser.js");

/** The text at each syntax error. */
function errorsIn(sql: string) {
  const lexer = new MySQLLexer(new ANTLRInputStream(sql.toUpperCase()));
  const parser = new MultiQueryMySQLParser(new CommonTokenStream(lexer));
  const errors: string[] = [];
  for (const recognizer of [lexer, parser]) {
    recognizer.serverVersion = 80031;
    recognizer.removeErrorListeners();
    recognizer.addErrorListener({ syntaxError: (_, __, ___, column) => errors.push(sql.slice(column, column + 40)) });
  }
  parser.sql_script();
  return errors;
}

const { id, title, price, views, postedAt } = posts.c;
const own = select(posts).where(byUser).orderBy(views.asc().nullsLast());
const ids = select({ id }).from(posts);
const dear = cte(ids.where(price.gt("1")), "dear");
const chain = recursiveCte(select(users), "chain", (self) => select(users).join(self, self.c.bossId.eq(users.c.id)));
const long = Array(200).fill("word");
const ann = insert(users).values([{ name: "Ann" }, { name: "Bob", active: false }]);

it.each(
  Object.entries({
    numbers: select({ a: id.div(2).round(1), b: price.div("3"), c: cast(price, integer()), d: id.mod(2) }).from(posts),
    text: ids.where(title.contains(title), title.concat("!").isDistinctFrom("a"), title.ilike("a%")),
    dates: select({ a: postedAt.add(1, "month").truncate("day"), b: now().extract("dayOfWeek") }).from(posts),
    JSON: select({ a: literal({}, json()).get("a").get(0).asNumber(), b: cast(literal("1"), json()) }),
    groups: select({ a: avg(price), b: count().filter(views.gt(1)) })
      .from(posts)
      .groupBy(id.add(1))
      .having(id.add(1).gt(1)),
    windows: select({ a: sum(price).over({ orderBy: id, rows: [-1, 0] }) }).from(posts),
    collections: select({ a: nested(own.limit(1).offset(1)), b: nested(own.distinct()) }).from(users),
    "a lateral join": select(users).leftJoin(lateral(own.limit(1), "last"), true),
    "long lists": ids.where(title.in(long), title.notIn(long), tuple(id, price).in(param("pairs"))),
    "set operations": ids.where(id.in(union(ids.limit(1), ids))).offset(1),
    "a recursive CTE": select(chain),
    locks: ids.forShare({ of: [posts], ifLocked: "skip" }),
    "an upsert": ann.onConflict().doUpdate((row) => ({ active: row.active })),
    "an upsert of a query": insert(users)
      .select(select({ name: title }).from(posts))
      .onConflict()
      .doNothing(),
    "an update": update(posts)
      .set({ views: scalar(select({ most: max(views) }).from(posts)) })
      .from(dear)
      .where(dear.c.id.eq(id)),
    "a delete": deleteFrom(posts)
      .using(users)
      .where(byUser, id.in(select(dear))),
  }),
)("writes %s in MySQL's syntax", (_, statement) => {
  expect(errorsIn(compile(statement, mysql(), { params: { pairs: [] } }).sql)).toEqual([]);
});

it("has a grammar that refuses what only MariaDB takes", () => {
  expect(errorsIn(compile(ann.returning(users), mariadb()).sql)).not.toEqual([]);
});
