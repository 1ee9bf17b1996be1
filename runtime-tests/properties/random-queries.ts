// Random queries whose answers are fixed by SQL: whatever is limited or numbered is first put in a total order.
import * as a from "aludel";
import { KINDS, TABLES } from "./query-tables.ts";
import { COMPARABLE, RandomExpressions } from "./random-expressions.ts";

const keyed = (items) => Object.fromEntries(items.map((item, i) => [`c${i}`, item]));

/** Only such an expression can be the key of a grouping set. */
function usesColumn(expression) {
  try {
    return Boolean(a.rollup(expression));
  } catch (error) {
    if (/must use a column/.test(error.message)) return false;
    throw error;
  }
}

/** A source with its columns, and the expressions that tell its rows apart if there are any. */
function described(source, kinds, identity?) {
  const columns = Object.entries(kinds).map(([key, kind]) => ({ kind, expression: source.c[key] }));
  return { source, columns, identity };
}

class RandomQueries extends RandomExpressions {
  #isInPredicate = false;
  #names = 0;
  #ctes = [];

  #name() {
    return `t${this.#names++}`;
  }

  #kinds(most: number) {
    return this.dice.several(1, most, () => this.dice.pick(COMPARABLE));
  }

  #table() {
    const { table, kinds } = this.dice.pick(TABLES);
    const source = a.alias(table, this.#name());
    return { ...described(source, kinds, [source.c.id]), isTable: true };
  }

  #source(depth: number) {
    if (depth <= 0 || !this.dice.oneIn(3)) return this.#table();
    const kinds = ["integer", ...this.#kinds(3)];
    const query = () => this.#rows(kinds, { depth: depth - 1 }).query;
    return this.form({
      subquery: () => described(a.subquery(query(), this.#name()), keyed(kinds)),
      cte: () => {
        const source = a.cte(query(), this.#name());
        this.#ctes.push({ source, kinds });
        return described(source, keyed(kinds));
      },
      cteAgain: () => {
        const earlier = this.#ctes.at(-1);
        return earlier ? described(a.alias(earlier.source, this.#name()), keyed(earlier.kinds)) : this.#table();
      },
      recursiveCte: () => this.#recursive(kinds[1]),
      values: () => {
        const rows = this.dice.several(0, 3, () =>
          keyed(kinds.map((kind) => (this.dice.oneIn(5) ? null : this.value(kind)))),
        );
        return described(
          a.values(keyed(kinds.map((kind) => KINDS[kind].type.nullable())), rows, this.#name()),
          keyed(kinds),
        );
      },
      series: () => described(a.series(this.value("integer"), 3, this.#name()), { value: "integer" }),
      jsonElements: () => {
        const list = a.literal(this.value("json"), a.json()).get("list");
        const items = a.jsonElements(list, this.#name());
        return described(
          a.subquery(a.select({ c0: items.c.index, c1: items.c.value.asText() }).from(items), this.#name()),
          keyed(["integer", "text"]),
        );
      },
    });
  }

  #recursive(kind) {
    const { source, columns } = this.#table();
    const first = a.select({ c0: source.c.id, c1: this.expression(kind, { columns }, 1) }).from(source);
    const step = (self) => {
      // SQLite allows no subquery beside the recursion, and anything but a leaf could grow without bound.
      const next = a.coalesce(self.c.c1, this.value(kind));
      return a
        .select({ c0: self.c.c0.add(2), c1: next })
        .from(self)
        .where(self.c.c0.lt(this.dice.value([2, 4])));
    };
    const options = { distinct: this.dice.oneIn(2) };
    return described(
      a.recursiveCte(first.where(source.c.id.lt(3)), this.#name(), step, options),
      keyed(["integer", kind]),
    );
  }

  /** FROM with its joins, as a function that adds them to a query. */
  #from(depth: number, outer) {
    const { dice } = this;
    const sources = [dice.apart(() => this.#source(depth))];
    const joins = dice.several(0, Math.min(depth, 2), () => {
      const before = sources.flatMap(({ columns }) => columns);
      const next = dice.apart(() => this.#source(depth));
      sources.push(next);
      const method = dice.pick([
        "join",
        "leftJoin",
        "join",
        "leftJoin",
        "leftJoin",
        "rightJoin",
        "crossJoin",
        "fullJoin",
      ]);
      this.used.add(method);
      if (method === "crossJoin") return (query) => query.crossJoin(next.source);
      if (method === "fullJoin") this.needs.add("fullJoin");
      const integer = (columns) => dice.pick(columns.filter(({ kind }) => kind === "integer")).expression;
      const equal = integer(before).eq(integer(next.columns));
      const other = dice.oneIn(3, () => this.expression("boolean", { columns: [...before, ...next.columns] }, 1));
      const on = method !== "fullJoin" && dice.oneIn(2) ? a.or(equal, other) : a.and(equal, other);
      return (query) => query[method](next.source, on);
    });
    const identity = sources.every((source) => source.identity)
      ? sources.flatMap((source) => source.identity)
      : undefined;
    return {
      sources,
      identity,
      scope: { columns: sources.flatMap(({ columns }) => columns), outer },
      addTo: (query) => joins.reduce((joined, join) => join(joined), query.from(sources[0].source)),
    };
  }

  #conditions(scope, depth: number) {
    const { dice } = this;
    const conditions = [dice.oneIn(2, () => this.expression("boolean", scope, depth + 1))];
    const integers = (columns = []) => columns.filter(({ kind }) => kind === "integer");
    const [own, outer] = [integers(scope.columns), integers(scope.outer)];
    if (own.length === 0 || outer.length === 0 || dice.oneIn(4)) return conditions;
    this.used.add("correlation");
    return [...conditions, dice.pick(own).expression[dice.pick(["eq", "lt", "ne"])](dice.pick(outer).expression)];
  }

  /** What the clauses after GROUP BY can use. An aggregate of outer columns would belong to the outer query. */
  #groups(from, depth: number, mayHaveKeys: boolean) {
    const rows = { columns: from.scope.columns };
    const keys = this.dice.several(0, mayHaveKeys ? 2 : 0, () => {
      const kind = this.dice.pick(COMPARABLE);
      const expression = this.expression(kind, rows, this.dice.below(2));
      return { kind, expression, isComputed: !rows.columns.some((column) => column.expression === expression) };
    });
    const aggregate = (kind) => this.aggregate(kind, rows, Math.min(depth, 1));
    const [{ isTable, columns }] = from.sources;
    const byKey = mayHaveKeys && isTable && this.dice.oneIn(4);
    const groupBy = [...(byKey ? [columns[0]] : []), ...keys].map(({ expression }) => expression);
    const isRolledUp =
      keys.length > 0 && !byKey && !(from.scope.outer?.length > 0) && groupBy.every(usesColumn) && this.dice.oneIn(3);
    return {
      rows,
      groupBy: isRolledUp
        ? [this.form({ rollup: () => a.rollup(...groupBy), cube: () => a.cube(...groupBy) })]
        : groupBy,
      identity: isRolledUp ? groupBy.flatMap((key) => [key, a.grouping(key)]) : groupBy,
      scope: { columns: [...(byKey ? columns : []), ...keys], outer: from.scope.outer, aggregate },
    };
  }

  #limited(query) {
    const count = (values) => (this.dice.oneIn(3) ? this.param(this.dice.value(values)) : this.dice.value(values));
    const limited = this.dice.oneIn(2, () => query.limit(count([1, 2, 3, 5, 20]))) ?? query;
    const result = this.dice.oneIn(4, () => limited.offset(count([0, 1, 2]))) ?? limited;
    if (result !== query) this.used.add("limit");
    return result;
  }

  /**
   * A SELECT of columns `c0`, `c1` and so on of those kinds. `isPlain` keeps to what a correlated `nested()` can be on
   * every database, and `isResult` allows more columns, which nothing will compare.
   */
  #select(kinds, { depth, outer = [], isPlain = false, isResult = false, order = "maybe" }) {
    const { dice } = this;
    const from = this.#from(depth, outer);
    const where = dice.apart(() => this.#conditions(from.scope, depth));
    const groups = dice.oneIn(3, () => (isPlain ? undefined : this.#groups(from, depth, true)));
    const base = groups?.scope ?? from.scope;
    const having = dice.oneIn(3, () => groups && this.expression("boolean", base, 2));
    const { identity } = groups ?? from;
    const hasWindows = dice.oneIn(4) && !isPlain;
    const window = (kind) => (hasWindows ? this.window(kind, base, identity) : undefined);
    const scope = dice.oneIn(4) && hasWindows ? { ...base, window } : base;
    if (scope !== base || (hasWindows && (groups || this.#isInPredicate))) this.needs.add("intricateWindows");

    const columns = kinds.map((kind) => dice.oneIn(2, () => window(kind)) ?? this.expression(kind, scope, depth + 1));
    // Without a key or an aggregate among its columns, a query has no groups.
    if (groups?.groupBy.length === 0) columns[0] = a.when(a.count().gte(0), columns[0]).else(null);
    const isDistinct = dice.oneIn(5) && !isPlain;
    const isOrdered = order === "always" || (dice.oneIn(2) && order === "maybe");
    const more = dice.apart(() => isResult && !isDistinct && this.#results(from, groups, base, depth, isOrdered));

    let query = from.addTo(a.select({ ...keyed(columns), ...more?.shape })).where(...where);
    if (groups?.groupBy.length > 0) query = query.groupBy(...groups.groupBy);
    if (having) query = query.having(having);
    if (isDistinct) query = query.distinct();
    for (const [name, isUsed] of Object.entries({ groupBy: groups, having, distinct: isDistinct })) {
      if (isUsed) this.used.add(name);
    }
    if (!isOrdered) return { query, isOrdered };
    const first = dice.several(0, isDistinct ? 0 : 1, () => this.expression(dice.pick(COMPARABLE), scope, 1));
    const keys = [...first, ...columns, ...(more?.tieBreak ?? [])];
    return { query: this.#limited(query.orderBy(...keys.map((key) => this.sortKey(key)))), isOrdered };
  }

  /** Columns that cannot be sorted by, so in an ordered query the rows need an identity. */
  #results(from, groups, scope, depth: number, isOrdered: boolean) {
    const tieBreak = (groups ?? from).identity;
    if (isOrdered && !tieBreak) return undefined;
    const shape = {
      final: this.dice.oneIn(3, () => this.final(scope, groups?.rows)),
      whole: this.dice.oneIn(6, () =>
        groups || !from.sources.at(-1).isTable ? undefined : from.sources.at(-1).source,
      ),
      nested: this.dice.oneIn(3, () => (depth > 0 ? this.#nested(scope, depth - 1) : undefined)),
    };
    return { tieBreak, shape: Object.fromEntries(Object.entries(shape).filter(([, item]) => item)) };
  }

  #nested(scope, depth: number) {
    this.used.add("nested");
    const options = { depth, isResult: true, order: "always" };
    if (this.dice.oneIn(3)) return a.nested(this.#rows(this.#kinds(3), options).query);
    return a.nested(this.#select(this.#kinds(3), { ...options, outer: visibleIn(scope), isPlain: true }).query);
  }

  /** A SELECT or a set operation that is correlated to nothing. */
  #rows(kinds, options) {
    const { dice } = this;
    if (!dice.oneIn(5)) return this.#select(kinds, options);
    const name = dice.pick(["union", "unionAll", "except", "intersect", "union", "exceptAll", "intersectAll"]);
    this.used.add(name);
    if (name === "exceptAll" || name === "intersectAll") this.needs.add("intersectAll");
    // Branches with little computed in them are the ones that share rows.
    const query = a[name](
      ...dice.several(2, 3, () => this.#rows(kinds, { depth: options.depth - 2 + dice.below(2) }).query),
    );
    if (options.order !== "always" && !dice.oneIn(2)) return { query, isOrdered: false };
    return {
      query: this.#limited(query.orderBy((c) => kinds.map((_, i) => this.sortKey(c[`c${i}`])))),
      isOrdered: true,
    };
  }

  window(kind, scope, identity) {
    const before = this.#names;
    const call = super.window(kind, scope, identity);
    // A new name is that of a subquery's table.
    if (this.#names > before) this.needs.add("intricateWindows");
    return call;
  }

  /** A query for `in()` or `exists()`. */
  subquery(kinds, scope, depth: number) {
    const wasInPredicate = this.#isInPredicate;
    this.#isInPredicate = true;
    const { query } = this.dice.apart(() => {
      if (this.dice.oneIn(3)) return this.#rows(kinds, { depth: depth - 1 });
      return this.#select(kinds, { depth: depth - 1, outer: visibleIn(scope), order: "never" });
    });
    this.#isInPredicate = wasInPredicate;
    return query;
  }

  /** A query of one column and at most one row. */
  oneValue(kind, scope, depth: number) {
    const from = this.#from(depth - 1, visibleIn(scope));
    const where = this.dice.apart(() => this.#conditions(from.scope, depth - 1));
    const aggregate = this.dice.oneIn(2, () => this.aggregate(kind, { columns: from.scope.columns }, depth));
    const value = aggregate ?? this.expression(kind, { columns: from.scope.columns }, depth);
    const query = from.addTo(a.select({ value })).where(...where);
    return aggregate ? query : query.orderBy(this.sortKey(value)).limit(1);
  }

  /** Operators in operators, over every row of a table, so that a wrong order among them shows. */
  #operators() {
    const { source, columns } = this.#table();
    const nestedIn = (kind) => this.nestedOperators(kind, { columns });
    const shape = keyed(this.dice.several(2, 4, () => nestedIn(this.dice.pick(["boolean", "integer", "double"]))));
    return { query: a.select({ id: source.c.id, ...shape }).from(source), isOrdered: false };
  }

  statement() {
    if (this.dice.oneIn(8)) return this.#operators();
    return this.#rows(this.#kinds(4), { depth: this.dice.pick([0, 1, 1, 2]), isResult: true });
  }
}

/** What a subquery can use of the queries around it. */
function visibleIn({ columns, outer = [] }) {
  return [...columns.filter(({ isComputed }) => !isComputed), ...outer];
}

export function randomQuery(dice, isFenced = false) {
  const maker = new RandomQueries(dice, isFenced);
  const { query, isOrdered } = maker.statement();
  return { query, isOrdered, params: maker.params, needs: [...maker.needs], used: maker.used };
}
