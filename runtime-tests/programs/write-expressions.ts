// Writes expressions as code. A scope has the `columns` that one may use, and `aggregate` and `window` where those may be.
// Besides the kinds of tables.ts there is "plain": a number made of integers and JavaScript numbers, fractions too.
import { KINDS } from "./tables.ts";

export const SCALARS = ["integer", "text", ...Object.keys(KINDS)];
const NUMBERS = ["integer", "double", "bigint", "decimal"];
const DATE_UNITS = ['"day"', '"week"', '"month"', '"quarter"', '"year"'];
const UNITS = { date: DATE_UNITS, timestamp: [...DATE_UNITS, '"hour"', '"minute"', '"second"'] };
const ZERO = { integer: "0", bigint: "0n", decimal: '"0"', double: "0" };

const ANY = {
  case: ({ pick, kind, x, arg }) =>
    `when(${x("boolean")}, ${x(kind)}).else(${pick([() => "null", () => arg(kind), () => arg(kind)])()})`,
  coalesce: ({ kind, x, arg }) => `coalesce(${x(kind)}, ${arg(kind)})`,
  nullIf: ({ kind, x, arg }) => `nullIf(${x(kind)}, ${arg(kind)})`,
  extreme: ({ pick, kind, x, arg }) => `${pick(["greatest", "least"])}(${x(kind)}, ${arg(kind)})`,
  scalar: ({ g, kind, scope, x }) => (scope.aggregate ? x(kind) : g.scalar(kind, scope)),
  notNull: ({ g, kind, x }) => g.mayFail(`notNull(${x(kind)})`),
};

const ARITHMETIC = {
  arithmetic: ({ pick, kind, x, arg }) =>
    `${x(kind)}.${pick(["add", "sub", "mul"])}(${pick([arg, arg, () => x("integer")])(kind)})`,
  widening: ({ pick, kind, x }) => `${x("integer")}.${pick(["add", "mul"])}(${x(kind)})`,
  unary: ({ pick, kind, x }) => `${x(kind)}.${pick(["negate", "abs", "round", "floor", "ceil"])}()`,
  mod: ({ kind, x }) => `${x(kind)}.mod(nullIf(${x(kind)}, ${ZERO[kind]}))`,
};

const castFrom =
  (...kinds) =>
  ({ pick, kind, x }) =>
    `cast(${x(pick(kinds))}, ${KINDS[kind].type})`;

const CALENDAR = {
  dateAdd: ({ pick, kind, x }) =>
    `${x(kind)}.add(${pick([() => "2", () => `${x("integer")}.mod(5)`])()}, ${pick(UNITS[kind])})`,
  truncate: ({ pick, kind, x }) => `${x(kind)}.truncate(${pick(UNITS[kind])})`,
  failingCast: ({ g, kind, x }) => g.mayFail(`cast(${x("text")}, ${KINDS[kind].type})`),
  overflow: ({ g, kind, x }) => g.mayFail(`${x(kind)}.add(9000, "year")`),
};

const onMoments = (write) => (tools) => write(tools.pick(["date", "timestamp"]), tools);
const onScalars = (write) => (tools) => write(tools.pick(SCALARS), tools);

const FORMS = {
  integer: {
    ...ARITHMETIC,
    length: ({ x }) => `${x("text")}.length()`,
    position: ({ x, arg }) => `position(${x("text")}, ${arg("text")})`,
    sign: ({ pick, x }) => `sign(${x(pick(NUMBERS))})`,
    extract: onMoments(
      (kind, { pick, x }) =>
        `${x(kind)}.extract(${pick([...UNITS[kind], '"dayOfWeek"', '"dayOfYear"', '"isoYear"'])}).mod(50)`,
    ),
    dateDiff: onMoments((kind, { pick, x, arg }) => `dateDiff(${x(kind)}, ${arg(kind)}, ${pick(UNITS[kind])}).mod(50)`),
    cast: castFrom("decimal", "bigint", "boolean", "plain"),
  },
  plain: {
    fraction: ({ pick, x }) => `${x("integer")}.${pick(["mul", "add"])}(${pick(["1.5", "0.25"])})`,
    fractionOr: ({ x }) => `coalesce(${x("integer")}, 0.5)`,
    numbers: ({ pick, x }) => `when(${x("boolean")}, ${pick(["1", "0.1"])}).else(-1)`,
    plainArithmetic: ({ pick, x }) =>
      `${x("plain")}.${pick(["add", "mul"])}(${pick([() => "0.2", () => x("integer"), () => x("plain")])()})`,
  },
  bigint: {
    ...ARITHMETIC,
    signed: ({ x }) => `${x("bigint")}.mul(when(${x("boolean")}, 1).else(-1))`,
    cast: castFrom("integer", "decimal"),
  },
  decimal: {
    ...ARITHMETIC,
    timesPlain: ({ pick, x }) => `${x("decimal")}.${pick(["mul", "add"])}(${x("plain")})`,
    plainTimes: ({ x }) => `${x("plain")}.mul(${x("decimal")})`,
    div: ({ pick, x }) => `${x("decimal")}.div(nullIf(${x(pick(["integer", "plain"]))}, 0)).round(3)`,
    cast: castFrom("integer", "bigint", "plain"),
  },
  double: {
    ...ARITHMETIC,
    div: ({ pick, x }) => `${x(pick(["integer", "plain", "double"]))}.div(${pick(["2", "-4"])})`,
    power: ({ pick, x }) => `power(${x(pick(NUMBERS))}, ${pick(["2", "0.5", "-1"])})`,
    root: ({ pick, x }) => `${pick(["sqrt", "ln", "log10"])}(${x(pick(NUMBERS))})`,
    exp: ({ x }) => `exp(sign(${x("double")}))`,
    epoch: onMoments((kind, { x }) => `epoch(${x(kind)})`),
    json: ({ x }) => `${x("prefs")}.get("size").get("width").asNumber()`,
  },
  text: {
    concat: ({ x, arg }) => `${x("text")}.concat(${arg("text")})`,
    letters: ({ pick, x }) => `${x(pick(["text", "role"]))}.${pick(["upper", "lower", "trim"])}()`,
    substring: ({ x }) => `${x("text")}.substring(${x("integer")}, 2)`,
    pad: ({ pick, x }) => `${pick(["lpad", "rpad"])}(${x("text")}, ${x("integer")}.mod(9), "xy")`,
    repeat: ({ x }) => `repeat(${x("text")}, ${x("integer")}.mod(3))`,
    regexpReplace: ({ g, x }) => g.needing("regularExpressions", `regexpReplace(${x("text")}, "(n+)", "<$1>")`),
    regexpSubstr: ({ g, x }) => g.needing("regularExpressions", `regexpSubstr(${x("text")}, "[a-e]+")`),
    cast: castFrom("integer", "decimal", "boolean", "date", "role"),
    json: ({ pick, x }) => pick([() => `${x("prefs")}.get("theme").asText()`, () => `${x("tags")}.get(0).asText()`])(),
  },
  boolean: {
    compare: onScalars(
      (kind, { pick, x, arg }) => `${x(kind)}.${pick(["eq", "ne", "lt", "gte", "isDistinctFrom"])}(${arg(kind)})`,
    ),
    compareNumbers: ({ pick, x }) => `${x(pick(NUMBERS))}.lt(${x(pick([...NUMBERS, "plain"]))})`,
    nullCheck: onScalars((kind, { pick, x }) => `${x(kind)}.${pick(["isNotNull", "isNull"])}()`),
    between: onScalars((kind, { x, arg }) => `${x(kind)}.between(${arg(kind)}, ${arg(kind)})`),
    logic: ({ pick, x }) => `${pick(["and", "or"])}(${x("boolean")}, ${x("boolean")})`,
    not: ({ x }) => `not(${x("boolean")})`,
    inList: onScalars(
      (kind, { g, pick, x }) => `${x(kind)}.${pick(["in", "notIn"])}([${g.value(kind)}, ${g.value(kind)}])`,
    ),
    inQuery: onScalars((kind, { g, scope, x }) =>
      scope.aggregate ? x("boolean") : `${x(kind)}.in(${g.inner(kind, scope)})`,
    ),
    exists: ({ g, scope, x }) => (scope.aggregate ? x("boolean") : `exists(${g.inner("integer", scope)})`),
    search: ({ pick, x, arg }) => `${x("text")}.${pick(["contains", "startsWith"])}(${arg("text")})`,
    regexpLike: ({ g, x }) => g.needing("regularExpressions", `regexpLike(${x("text")}, "^a", { ignoreCase: true })`),
    json: ({ x }) => `${x("prefs")}.get("beta").asBoolean()`,
  },
  date: { ...CALENDAR, cast: castFrom("timestamp") },
  timestamp: {
    ...CALENDAR,
    cast: castFrom("date"),
    fromEpoch: ({ x }) => `fromEpoch(${x("integer")})`,
    timeZone: ({ g, pick, scope }) =>
      g.needing(
        "timeZones",
        `${pick(["inTimeZone", "fromTimeZone"])}(${g.literalOr("timestamp", scope)}, "Europe/Berlin")`,
      ),
  },
};

export const EXPRESSION_FORMS = [ANY, ...Object.values(FORMS)].flatMap(Object.keys);

const JSON_LITERALS = {
  prefs: 'literal({ theme: "a", size: { width: 1 } }, prefsType)',
  tags: 'literal(["a"], tagsType)',
};

export class ExpressionWriter {
  /** The features that the program needs, and the forms that it has. */
  needs = new Set<string>();
  used = new Set<string>();
  /** The data may make it throw, as a cast of text to a date can. */
  isFallible = false;
  params = [];
  dice;

  constructor(dice) {
    this.dice = dice;
  }

  pick = (items) => this.dice.pick(items);

  needing(feature: string, code: string) {
    this.needs.add(feature);
    return code;
  }

  mayFail(code: string) {
    this.isFallible = true;
    return code;
  }

  /** Writes one of the named forms. */
  form(forms, tools?) {
    const name = this.pick(Object.keys(forms));
    this.used.add(name);
    return forms[name](tools);
  }

  value(kind: string) {
    return this.pick(KINDS[kind].values);
  }

  literal(kind: string) {
    if (kind === "plain") return `literal(${this.pick(["2", "0.5"])})`;
    return JSON_LITERALS[kind] ?? `literal(${this.dice.oneIn(8) ? "null" : this.value(kind)}, ${KINDS[kind].type})`;
  }

  /** A column of a table or a literal, whose values are known. */
  literalOr(kind: string, scope) {
    const columns = scope.columns.filter((column) => column.kind === kind && column.isStored);
    return columns.length > 0 ? this.pick(columns).code : this.literal(kind);
  }

  #leaf(kind: string, scope) {
    const made =
      SCALARS.includes(kind) &&
      (this.dice.oneIn(2, () => scope.window?.(kind)) ?? this.dice.oneIn(2, () => scope.aggregate?.(kind)));
    const columns = scope.columns.filter((column) => column.kind === kind);
    return made || (columns.length > 0 && !this.dice.oneIn(12) ? this.pick(columns).code : this.literal(kind));
  }

  argument(kind: string, scope, depth: number) {
    const form = this.dice.below(6);
    if (form > 2) return this.expression(kind, scope, depth);
    if (form < 2 || scope.hasNoParams) return this.value(kind);
    return `param("p${this.params.push(this.value(kind))}", ${KINDS[kind].type})`;
  }

  expression(kind: string, scope, depth: number): string {
    const forms = FORMS[kind];
    if (kind in JSON_LITERALS || (depth <= 0 && kind !== "plain") || this.dice.oneIn(5)) return this.#leaf(kind, scope);
    if (depth < 0) return this.literal(kind);
    const x = (of: string) => this.expression(of, scope, depth - 1);
    const arg = (of: string) => this.argument(of, scope, depth - 1);
    const isGeneral = forms === undefined || (kind !== "plain" && this.dice.oneIn(4));
    return this.form(isGeneral ? ANY : forms, { g: this, pick: this.pick, kind, scope, x, arg });
  }

  /** An expression that has a column of the scope in it, as an aggregate's must. */
  ofRows(kind: string, scope, depth = 1) {
    const code = this.expression(kind, scope, depth);
    return scope.columns.some((column) => code.includes(column.code))
      ? code
      : `when(${scope.columns[0].code}.isNotNull(), ${code}).else(${code})`;
  }

  aggregate(kind: string, rows, isWindowed = false) {
    const x = (of: string) => this.ofRows(of, rows, this.dice.below(2));
    const number = () => x(this.pick(["integer", "double", "bigint"]));
    const list = (code: string) => this.needing("listAggregates", code);
    const call = this.form({
      minOrMax: () => `${this.pick(["min", "max"])}(${x(kind)})`,
      ...(NUMBERS.includes(kind) && { sum: () => `sum(${x(kind)})` }),
      ...(kind === "integer" && { count: () => `count(${this.pick([() => "", () => x(this.pick(SCALARS))])()})` }),
      ...(kind === "double" && { avg: () => `avg(${number()})` }),
      ...(kind === "boolean" && { boolAggregate: () => `${this.pick(["boolAnd", "boolOr"])}(${x(kind)})` }),
      ...(!isWindowed && {
        ...(NUMBERS.includes(kind) && { percentileDisc: () => list(`percentileDisc(${x(kind)}, 0.5)`) }),
        ...(kind === "double" && { percentileCont: () => list(`percentileCont(${number()}, 0.3)`) }),
        ...(kind === "decimal" && { median: () => list(`percentileCont(${x(kind)}, 0.5)`) }),
        ...(kind === "text" && {
          stringAgg: () => `stringAgg(${x(kind)}, ", ", ${x(this.pick(SCALARS))}.desc())`,
          distinctStringAgg: () => list(`stringAgg(${x(kind)}, "").distinct()`),
        }),
      }),
    });
    return call + (this.dice.oneIn(4, () => `.filter(${x("boolean")})`) ?? "");
  }

  window(kind: string, rows) {
    const x = (of = this.pick(SCALARS)) => this.ofRows(of, rows, 0);
    const call = this.form({
      aggregateOver: () => this.aggregate(kind, rows, true),
      neighbour: () => `${this.pick(["lag", "lead", "firstValue", "lastValue"])}(${x(kind)})`,
      neighbourOr: () => `${this.pick(["lag", "lead"])}(${x(kind)}, 1, ${this.argument(kind, rows, 0)})`,
      ...(kind === "integer" && { ranking: () => this.pick(["rowNumber()", "rank()", "denseRank()", "ntile(2)"]) }),
    });
    return `${call}.over({ ${this.dice.oneIn(2, () => `partitionBy: ${x()}, `) ?? ""}orderBy: ${x()} })`;
  }
}
