// Random expressions of a given kind. A scope says what one may use: `columns` and `outer` columns, each a kind with
// its expression, and `aggregate` and `window`, which make one of those where the clause allows it.
import * as a from "aludel";
import { KINDS } from "./query-tables.ts";

const NUMBERS = ["integer", "decimal", "double", "bigint"];
export const COMPARABLE = ["integer", "integer", "text", ...Object.keys(KINDS).filter((kind) => kind !== "json")];
const UNORDERED = ["uuid", "bytes"];
const DATE_UNITS = ["day", "month", "year", "week", "quarter"];
const TIME_UNITS = ["hour", "minute", "second"];
const UNITS = { date: DATE_UNITS, time: TIME_UNITS, timestamp: [...DATE_UNITS, ...TIME_UNITS] };
const ZERO = { integer: 0, bigint: 0n, decimal: "0", double: 0 };

/** The forms that an expression of any kind may take. `x` makes a smaller expression, and `arg` that or a value. */
const ANY = {
  case: ({ g, kind, x, arg }) =>
    g.dice
      .several(0, 1, () => [x("boolean"), arg(kind)])
      .reduce((chain, branch) => chain.when(...branch), a.when(x("boolean"), x(kind)))
      .else(g.dice.oneIn(4) ? null : arg(kind)),
  coalesce: ({ kind, x, arg }) => a.coalesce(x(kind), arg(kind)),
  nullIf: ({ kind, x, arg }) => a.nullIf(x(kind), arg(kind)),
  extreme: ({ g, kind, x, arg }) =>
    UNORDERED.includes(kind) || kind === "json" ? x(kind) : g.dice.pick([a.greatest, a.least])(x(kind), arg(kind)),
  scalar: ({ g, kind, scope, depth }) => a.scalar(g.oneValue(kind, scope, depth)),
};

/** Whole numbers mix with any other kind of number, and leave it as it is. */
function sumOrProduct({ g, kind, x, arg }) {
  const operator = g.dice.pick(["add", "sub", "mul"]);
  return g.dice.oneIn(4) ? x("integer")[operator](x(kind)) : x(kind)[operator](arg(kind));
}

const ARITHMETIC = {
  arithmetic: sumOrProduct,
  nestedArithmetic({ g, kind, scope, x }) {
    const operator = () => g.dice.pick(["sub", "mul", "add"]);
    const leaf = () => g.expression(kind, scope, 0);
    const inner = g.fence(leaf()[operator()](leaf()));
    return g.dice.oneIn(2) ? inner[operator()](x(kind)) : x(kind)[operator()](inner);
  },
  sign: ({ g, kind, x }) => x(kind)[g.dice.pick(["negate", "abs"])](),
  mod: ({ kind, x }) => x(kind).mod(a.nullIf(x(kind), ZERO[kind])),
};

const FRACTIONS = {
  round: ({ g, kind, x }) => x(kind).round(g.dice.below(kind === "double" ? 1 : 3)),
  floorOrCeil: ({ g, kind, x }) => x(kind)[g.dice.pick(["floor", "ceil"])](),
};

const castFrom =
  (...kinds) =>
  ({ g, kind, x }) =>
    a.cast(x(g.dice.pick(kinds)), KINDS[kind].type);

function fromJson(method: string, key: string) {
  return ({ g, x }) => {
    const path = g.dice.pick([[key], [key], ["list", 0], ["list", 1], ["n"]]);
    return path.reduce((json, step) => json.get(step), x("json", 0))[method]();
  };
}

const CALENDAR = {
  dateAdd: ({ g, kind, x, arg }) =>
    x(kind).add(g.dice.oneIn(2) ? x("integer").mod(13) : arg("integer", -1), g.dice.pick(UNITS[kind])),
  truncate: ({ g, kind, x }) => x(kind).truncate(g.dice.pick(UNITS[kind])),
};

/** A form of condition on one kind, chosen at random. */
const onAnyKind = (make) => (tools) => make(tools.g.dice.pick(COMPARABLE), tools);
const inOrNot = (g) => g.dice.pick(["in", "notIn"]);

const FORMS = {
  integer: {
    ...ARITHMETIC,
    length: ({ x }) => x("text").length(),
    extract({ g, x }) {
      const kind = g.dice.pick(Object.keys(UNITS));
      const part = g.dice.pick([...UNITS[kind], ...(kind === "time" ? [] : ["dayOfWeek", "dayOfYear", "isoYear"])]);
      // A product of years would overflow PostgreSQL's integer.
      return /year$/i.test(part) ? x(kind).extract(part).mod(100) : x(kind).extract(part);
    },
    dateDiff({ g, x, arg }) {
      const kind = g.dice.pick(Object.keys(UNITS));
      return a.dateDiff(x(kind), arg(kind), g.dice.pick(UNITS[kind])).mod(100);
    },
    position: ({ x, arg }) => a.position(x("text"), arg("text")),
    signOf: ({ g, x }) => a.sign(x(g.dice.pick(NUMBERS))),
    cast: castFrom("decimal", "double", "bigint", "boolean"),
    parse: ({ x }) => a.cast(a.cast(x("integer"), a.text()), a.integer()),
  },
  bigint: { ...ARITHMETIC, cast: castFrom("integer", "decimal", "double") },
  decimal: {
    ...ARITHMETIC,
    ...FRACTIONS,
    timesPlain: ({ x }) =>
      x("decimal")
        .mul(a.when(x("boolean"), 1).else(-0.5))
        .round(3),
    // Rounding keeps the digits within the fifteen that SQLite has.
    div: ({ x }) =>
      x("decimal")
        .div(a.nullIf(x("integer"), 0))
        .round(2),
    cast: castFrom("integer", "bigint", "decimal", "double", "boolean"),
  },
  double: {
    ...ARITHMETIC,
    ...FRACTIONS,
    div: ({ g, x }) => x(g.dice.pick(["integer", "double"])).div(g.dice.value([2, -2, 4])),
    cast: castFrom("integer", "bigint"),
    json: fromJson("asNumber", "n"),
    square: ({ g, x }) => a.power(x(g.dice.pick(["integer", "double"])).mod(8), 2),
  },
  text: {
    concat: ({ g, x, arg }) => x("text").concat(...g.dice.several(1, 2, () => arg("text"))),
    letterCase: ({ x }) => x("text").upper().lower(),
    trim: ({ x }) => a.literal(" ").concat(x("text"), "  ").trim(),
    substring: ({ g, x }) =>
      x("text").substring(...g.dice.several(1, 2, () => (g.dice.oneIn(2) ? x("integer") : g.dice.value([1, 2, 3])))),
    replace: ({ x, arg }) => x("text").replace(arg("text"), arg("text")),
    cast: castFrom("integer", "bigint", "decimal", "boolean", "date", "uuid", "mood"),
    shorten: ({ g, x }) => a.cast(x("text"), a.varchar(g.dice.pick([1, 2]))).concat(""),
    json: fromJson("asText", "s"),
    pad: ({ g, x }) => g.dice.pick([a.lpad, a.rpad])(x("text"), x("integer").mod(6), "ab"),
    repeat: ({ x }) => a.repeat(x("text"), x("integer").mod(3)),
    regexpReplace: ({ g, x }) => g.needing("regularExpressions", a.regexpReplace(x("text"), "(a)|b", "9$1")),
    regexpSubstr: ({ g, x }) => g.needing("regularExpressions", a.regexpSubstr(x("text"), "[a-b]+")),
  },
  boolean: {
    compare: onAnyKind((kind, { g, x, arg }) =>
      x(kind)[g.dice.pick(["eq", "ne", "lt", "lte", "gt", "gte"])](arg(kind)),
    ),
    compareNumbers: ({ g, x }) => x("integer")[g.dice.pick(["lte", "ne", "gt", "eq"])](x(g.dice.pick(NUMBERS))),
    nullSafe: onAnyKind((kind, { g, x, arg }) =>
      x(kind)[g.dice.pick(["isDistinctFrom", "isNotDistinctFrom"])](arg(kind)),
    ),
    nullCheck: onAnyKind((kind, { g, x }) => x(kind)[g.dice.pick(["isNotNull", "isNull"])]()),
    between: onAnyKind((kind, { x, arg }) => x(kind).between(arg(kind), arg(kind))),
    logic: ({ g, x }) => g.dice.pick([a.or, a.and])(...g.dice.several(2, 3, () => x("boolean"))),
    nestedLogic({ g, x }) {
      const [outer, inner] = g.dice.oneIn(2) ? [a.or, a.and] : [a.and, a.or];
      return outer(g.fence(inner(x("boolean"), x("boolean"))), x("boolean"));
    },
    not: ({ x }) => a.not(x("boolean")),
    inList: onAnyKind((kind, { g, x, arg }) => x(kind)[inOrNot(g)](g.dice.several(0, 3, () => arg(kind)))),
    inLongList: onAnyKind((kind, { g, x }) => {
      const few = [g.value(kind), g.value(kind)];
      const list = g.dice.oneIn(2) ? g.param(few) : Array.from({ length: 101 }, (_, i) => few[i % 2]);
      return x(kind)[inOrNot(g)](list);
    }),
    inTuples({ g, x, scope }) {
      const kinds = [g.dice.pick(COMPARABLE), g.dice.pick(COMPARABLE)];
      const list = g.dice.several(1, 4, () => kinds.map((kind) => g.value(kind)));
      // MariaDB cannot look for a tuple that has a subquery in a list that is bound as one.
      const own = kinds.map((kind) => scope.columns.find((column) => column.kind === kind && !column.isComputed));
      if (g.dice.oneIn(3) && own.every(Boolean)) {
        return a.tuple(...own.map(({ expression }) => expression))[inOrNot(g)](g.param(list));
      }
      return a.tuple(...kinds.map((kind) => x(kind)))[inOrNot(g)](list);
    },
    inQuery: onAnyKind((kind, { g, x, scope, depth }) => x(kind)[inOrNot(g)](g.subquery([kind], scope, depth))),
    exists: ({ g, scope, depth }) => a.exists(g.subquery(["integer"], scope, depth)),
    like: ({ g, x }) => x("text")[g.dice.pick(["like", "ilike"])](g.dice.value(["a%", "%b%", "_", "%\\%", "_b%", ""])),
    search: ({ g, x, arg }) =>
      x("text")[g.dice.pick(["contains", "startsWith", "endsWith"])](arg("text"), { ignoreCase: g.dice.oneIn(2) }),
    cast: castFrom("integer", "decimal"),
    json: fromJson("asBoolean", "b"),
    regexpLike: ({ g, x }) =>
      g.needing("regularExpressions", a.regexpLike(x("text"), g.dice.value(["^a", "b$", "[0-9]"]))),
  },
  date: { ...CALENDAR, cast: castFrom("timestamp") },
  timestamp: {
    ...CALENDAR,
    cast: castFrom("date"),
    epoch: ({ g, x }) => a.fromEpoch(a.epoch(x(g.dice.pick(["timestamp", "date"])))),
  },
  time: { cast: castFrom("timestamp") },
};

/** The name of every form that an expression can take. */
export const EXPRESSION_FORMS = [ANY, ...Object.values(FORMS)].flatMap(Object.keys);

export class RandomExpressions {
  dice;
  params = {};
  /** The names of the forms that were used. */
  used = new Set<string>();
  /** The features that the query needs of a database. */
  needs = new Set<string>();
  #isFenced: boolean;

  /** A fenced expression has each of its parts inside a function that does nothing, where precedence has no say. */
  constructor(dice, isFenced = false) {
    this.dice = dice;
    this.#isFenced = isFenced;
  }

  needing(feature: string, expression) {
    this.needs.add(feature);
    return expression;
  }

  value(kind) {
    return this.dice.value(KINDS[kind].values);
  }

  param(value, type?) {
    const name = `p${Object.keys(this.params).length}`;
    this.params[name] = value;
    this.used.add("param");
    return a.param(name, type);
  }

  /** Makes one of the named forms. */
  form(forms, tools?) {
    const name = this.dice.pick(Object.keys(forms));
    this.used.add(name);
    return forms[name](tools);
  }

  expression(kind, scope, depth: number) {
    return this.dice.apart(() => {
      if (depth <= 0 || this.dice.below(5) === 0) return this.#leaf(kind, scope);
      const x = (of, levels = depth - 1) => this.fence(this.expression(of, scope, levels));
      const arg = (of, levels = depth - 1) =>
        this.dice.apart(() => {
          const form = this.dice.below(levels < 0 ? 2 : 5);
          if (form === 1) return this.param(this.value(of), KINDS[of].type);
          return form === 0 ? this.value(of) : x(of, levels);
        });
      const forms = FORMS[kind] === undefined || this.dice.oneIn(4) ? ANY : FORMS[kind];
      return this.form(forms, { g: this, kind, scope, depth: depth - 1, x, arg });
    });
  }

  nestedOperators(kind, scope, depth = 3) {
    const { dice } = this;
    if (depth === 0 || dice.below(5) === 0) return this.expression(kind, scope, 0);
    const x = () => this.fence(dice.apart(() => this.nestedOperators(kind, scope, depth - 1)));
    const method = (name) => () => x()[name](x());
    const logic = [() => a.and(x(), x()), () => a.or(x(), x()), () => a.not(x()), () => x().isNull()];
    const forms =
      kind === "boolean"
        ? [...logic, method("eq"), method("lt")]
        : [...["add", "sub", "mul"].map(method), () => x().negate()];
    return dice.pick(forms)();
  }

  fence(expression) {
    return this.#isFenced ? a.coalesce(expression, null) : expression;
  }

  #leaf(kind, scope) {
    const { dice } = this;
    const made =
      kind !== "json" && (dice.oneIn(2, () => scope.window?.(kind)) ?? dice.oneIn(2, () => scope.aggregate?.(kind)));
    if (made) return made;
    const fitting = (columns = []) => columns.filter((column) => column.kind === kind);
    const columns = [...fitting(scope.columns), ...(dice.oneIn(2) ? fitting(scope.outer) : [])];
    if (columns.length > 0 && !dice.oneIn(10)) return dice.pick(columns).expression;
    const aggregate = kind !== "json" && dice.apart(() => scope.aggregate?.(kind));
    if (aggregate) return aggregate;
    // Without a type, this is written into the SQL as TRUE or FALSE.
    if (kind === "boolean" && dice.oneIn(2)) return a.literal(dice.pick([true, false]));
    return a.literal(dice.oneIn(8) ? null : this.value(kind), KINDS[kind].type);
  }

  /** An aggregate of the rows of `scope`, if the kind has any. */
  aggregate(kind, scope, depth: number, mayBeDistinct = true) {
    if (UNORDERED.includes(kind)) return undefined;
    const x = (of) => this.expression(of, scope, depth);
    const gathered = mayBeDistinct && this.dice.oneIn(4, () => this.#gathered(kind, x));
    if (gathered) return gathered;
    let call = this.form({
      minOrMax: () => this.dice.pick([a.min, a.max])(x(kind)),
      ...(NUMBERS.includes(kind) && { sum: () => a.sum(x(kind)) }),
      ...(kind === "boolean" && { boolAggregate: () => this.dice.pick([a.boolAnd, a.boolOr])(x(kind)) }),
      ...(kind === "integer" && { count: () => a.count(x(this.dice.pick(COMPARABLE))) }),
    });
    if (mayBeDistinct && this.dice.oneIn(4)) call = call.distinct();
    else if (kind === "integer" && this.dice.oneIn(4)) call = a.count();
    return this.dice.oneIn(4, () => call.filter(x("boolean"))) ?? call;
  }

  #gathered(kind, x) {
    if (kind !== "text" && !NUMBERS.includes(kind)) return undefined;
    const value = x(kind);
    if (kind !== "text")
      return this.form({ percentileDisc: () => a.percentileDisc(value, this.dice.pick([0.5, 0, 0.8, 1])) });
    return this.form({
      stringAgg: () => a.stringAgg(value, "9", this.sortKey(x("integer")), this.sortKey(value)),
      distinctStringAgg: () => a.stringAgg(value, "9").distinct(),
    });
  }

  /** Where nulls go is always said, as databases differ in it. */
  sortKey(expression) {
    return expression[this.dice.pick(["asc", "desc"])]()[this.dice.pick(["nullsFirst", "nullsLast"])]();
  }

  /** A window function. Those that tell equal rows apart need `identity`: expressions that no two rows share. */
  window(kind, scope, identity) {
    const { dice } = this;
    const x = (of = dice.pick(COMPARABLE)) => this.expression(of, scope, dice.below(2));
    const partitionBy = dice.several(0, 1, () => x());
    const orderBy = dice.several(0, 2, () => this.sortKey(x()));
    const total = () => ({ partitionBy, orderBy: [...orderBy, ...identity.map((key) => this.sortKey(key))] });
    const frame = () => [dice.pick(["unbounded", -2, -1, 0]), dice.pick([0, 1, "unbounded"])];
    const over = (window) => this.aggregate(kind, scope, 1, false)?.over(window);
    const isInteger = kind === "integer";
    return this.form({
      aggregateOver: () => over({ partitionBy, orderBy }),
      range: () => over({ partitionBy, orderBy: this.sortKey(x("integer")), range: frame() }),
      ...(isInteger && { rank: () => dice.pick([a.rank, a.denseRank])().over({ partitionBy, orderBy }) }),
      ...(identity && {
        rows: () => over({ ...total(), rows: frame() }),
        lagOrLead: () =>
          dice
            .pick([a.lag, a.lead])(x(kind), dice.pick([1, 2]))
            .over(total()),
        lagOr: () => a.lag(x(kind), 1, this.value(kind)).over(total()),
        firstOrLast: () =>
          dice
            .pick([a.firstValue, a.lastValue])(x(kind))
            .over({ ...total(), rows: frame() }),
        ...(isInteger && { rowNumber: () => (dice.oneIn(2) ? a.ntile(3) : a.rowNumber()).over(total()) }),
      }),
    });
  }

  /** A value to select and do no more with: its last digit may vary, or the database may not compare it. */
  final(scope, rows) {
    const x = (kind, from = scope) => this.expression(kind, from, 1);
    const number = (from?) => x(this.dice.pick(NUMBERS), from);
    return this.form({
      quotient: () => number().div(a.nullIf(x("integer"), 0)),
      mixedNumbers: () => x("decimal")[this.dice.pick(["add", "mul"])](x("double")),
      upper: () => x("text").upper(),
      document: () => this.expression("json", scope, 0),
      root: () => this.dice.pick([a.sqrt, a.ln, a.log10])(number()),
      ...(rows && {
        avg: () => a.avg(number(rows)),
        percentileCont: () => a.percentileCont(number(rows), this.dice.pick([0.5, 0.25, 0.9])),
        arrayAgg: () => [x(this.dice.pick(COMPARABLE), rows)].map((value) => a.arrayAgg(value, this.sortKey(value)))[0],
      }),
    });
  }
}
