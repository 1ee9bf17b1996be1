// Writes queries as code. Now and then it makes a mistake on purpose, which the types or Aludel itself must then catch.
import { FOREIGN_KEYS, KINDS, TABLES } from "./tables.ts";
import { ExpressionWriter, SCALARS } from "./write-expressions.ts";

export const shapeOf = (items: string[]) => `{ ${items.map((item, i) => `c${i}: ${item}`).join(", ")} }`;
const keyed = (kinds: string[]) => Object.fromEntries(kinds.map((kind, i) => [`c${i}`, kind]));

export function described(name: string, kinds, table?: string) {
  const columns = Object.entries(kinds).map(([key, kind]) => ({
    kind,
    code: `${name}.c.${key}`,
    isStored: table !== undefined,
  }));
  return { name, table, columns };
}

export class QueryWriter extends ExpressionWriter {
  /** The statements before the one that runs. */
  lines: string[] = [];
  /** It has something that may be wrong. */
  isRisky = false;
  #names = 0;
  #depth = 0;

  /** One time in `n`, writes something that is wrong unless it happens to be right. */
  slip(n: number, name: string, write) {
    return this.dice.oneIn(n, () => {
      this.isRisky = true;
      this.used.add(name);
      return write();
    });
  }

  declare(write: (quotedName: string) => string) {
    const name = `t${this.#names++}`;
    const code = write(`"${name}"`);
    this.lines.push(`const ${name} = ${code};`);
    return name;
  }

  table(taken: string[] = []) {
    const table = this.pick(Object.keys(TABLES));
    const isAliased = taken.includes(table)
      ? !this.slip(15, "twice", () => true)
      : this.#depth > 0 || this.dice.oneIn(4);
    return described(isAliased ? this.declare((name) => `alias(${table}, ${name})`) : table, TABLES[table], table);
  }

  kinds(most: number) {
    return this.dice.several(1, most, () => this.pick(SCALARS));
  }

  #nestedly(write) {
    this.#depth++;
    const code = write();
    this.#depth--;
    return code;
  }

  #source(before) {
    const taken = before.map(({ name }) => name);
    if (this.#depth > 0 || !this.dice.oneIn(3)) return this.table(taken);
    const kinds = ["integer", ...this.kinds(2)];
    const named = (write, columns = keyed(kinds)) =>
      described(
        this.#nestedly(() => this.declare(write)),
        columns,
      );
    const tags = before.flatMap(({ columns }) => columns).find(({ kind }) => kind === "tags");
    const dependent = (source) => ({ ...source, isDependent: true });
    const row = () => shapeOf(kinds.map((kind) => this.value(kind)));
    return this.form({
      subquery: () => named((name) => `subquery(${this.rows(kinds)}, ${name})`),
      cte: () => named((name) => `cte(${this.rows(kinds)}, ${name})`),
      recursiveCte: () => named((name) => this.#recursive(kinds[1], name), keyed(["integer", kinds[1], kinds[1]])),
      values: () =>
        named(
          (name) =>
            `values(${shapeOf(kinds.map((kind) => KINDS[kind].type))}, [${this.dice.several(0, 2, row)}], ${name})`,
        ),
      series: () => named((name) => `series(${this.value("integer")}, 3, ${name})`, { value: "integer" }),
      ...(before.length > 0 && {
        days: () =>
          named((name) => `series(literal("2024-02-27", date()), "2024-03-01", ${name}, { step: 2 })`, {
            value: "date",
          }),
        lateral: () =>
          dependent(
            named((name) =>
              this.needing("lateral", `lateral(${this.select(kinds, { outer: before[0].columns })}, ${name})`),
            ),
          ),
      }),
      ...(tags && {
        jsonElements: () =>
          dependent(named((name) => `jsonElements(${tags.code}, ${name})`, { index: "integer", value: "element" })),
      }),
    });
  }

  /** Each round hands a value one column on, so that what the step brings can reach a column that it does not compute. */
  #recursive(kind: string, name: string) {
    const { name: table, columns } = this.table();
    const first = [`${table}.c.id`, this.expression(kind, { columns }, 0), this.expression(kind, { columns }, 0)];
    const own = this.pick([`nullIf(self.c.c1, ${this.value(kind)})`, "self.c.c2", this.literal(kind)]);
    const extra = this.slip(3, "stepClause", () =>
      this.pick([
        ".orderBy(self.c.c0)",
        ".limit(1)",
        ".distinct()",
        ".groupBy(self.c.c0, self.c.c1, self.c.c2)",
        ".having(count().gt(9))",
        ".rightJoin(users, users.c.id.eq(self.c.c0))",
      ]),
    );
    const step = `select(${shapeOf(["self.c.c0.add(1)", own, "self.c.c1"])}).from(self).where(self.c.c0.lt(4))${extra ?? ""}`;
    return `recursiveCte(select(${shapeOf(first)}).from(${table}), ${name}, (self) => ${step})`;
  }

  #join(before, next) {
    const methods = [
      "join",
      "leftJoin",
      "leftJoin",
      "crossJoin",
      ...(next.isDependent ? [] : ["rightJoin", "fullJoin"]),
    ];
    const method = this.slip(30, "anyJoin", () => "rightJoin") ?? this.pick(methods);
    const integer = (columns) => columns.find(({ kind }) => kind === "integer")?.code;
    const [left, right] = [integer(before.flatMap(({ columns }) => columns)), integer(next.columns)];
    if (method === "crossJoin" || right === undefined) return `.crossJoin(${next.name})`;
    this.used.add(method);
    if (method === "fullJoin") this.needs.add("fullJoin");
    const paths = before
      .flatMap(({ table }) =>
        FOREIGN_KEYS.flatMap(([from, to]) => [
          from === table && to === next.table,
          to === table && from === next.table,
        ]),
      )
      .filter(Boolean);
    const byKey = paths.length === 1 ? this.dice.oneIn(2) : this.slip(12, "noSingleKey", () => true);
    return `.${method}(${next.name}${byKey ? "" : `, ${this.slip(20, "unequal", () => `${left}.lt(${right})`) ?? `${left}.eq(${right})`}`})`;
  }

  from() {
    const sources = [this.#source([])];
    let code = `.from(${sources[0].name})`;
    for (let joins = this.dice.below(this.#depth > 0 ? 2 : 3); joins > 0; joins--) {
      const next = this.#source(sources);
      code += this.#join(sources, next);
      sources.push(next);
    }
    return { code, sources, columns: sources.flatMap(({ columns }) => columns) };
  }

  where(scope) {
    const tested = () => `${this.pick(scope.columns).code}.isNotNull()`;
    const condition = () =>
      this.form({
        condition: () => this.expression("boolean", scope, 2 - this.#depth),
        narrowing: tested,
        narrowingBoth: () => `${this.pick(["and", "or"])}(${tested()}, ${tested()})`,
        perhapsNarrowing: () => `never ? ${tested()} : undefined`,
      });
    return this.dice.oneIn(2, () => `.where(${this.dice.several(1, 2, condition).join(", ")})`) ?? "";
  }

  /** What the clauses after GROUP BY can use. */
  #groups(from) {
    const rows = { columns: from.columns, hasNoParams: true };
    const scalars = from.columns.filter(({ kind }) => SCALARS.includes(kind));
    const keys = this.dice.several(0, 2, () => {
      const kind = this.pick(SCALARS);
      return (
        this.dice.oneIn(3, () => ({ kind, code: this.ofRows(kind, { ...rows, aggregate: () => undefined }) })) ??
        this.pick(scalars)
      );
    });
    const codes = keys.map(({ code }) => code);
    const sets = this.dice.oneIn(
      3,
      () =>
        keys.length > 0 &&
        this.#depth === 0 &&
        this.form({
          rollup: () => `rollup(${codes})`,
          cube: () => `cube(${codes})`,
          partialRollup: () => `${codes[0]}, rollup(${codes.at(-1)})`,
          groupingSets: () => `groupingSets([${codes[0]}], [${codes.at(-1)}], [])`,
        }),
    );
    const flags = sets ? [{ kind: "integer", code: `grouping(${codes[0]})` }] : [];
    const scope = { columns: [...keys, ...flags], aggregate: (kind) => this.aggregate(kind, rows) };
    const having = this.dice.oneIn(3, () => `.having(${this.expression("boolean", scope, 1)})`) ?? "";
    return {
      rows,
      scope,
      isOneRow: keys.length === 0,
      code: (keys.length > 0 ? `.groupBy(${sets || codes})` : "") + having,
    };
  }

  /** A SELECT of `c0`, `c1` and so on. One that `isResult` may have more columns, of any kind. */
  select(kinds: string[], { outer = [], isResult = false, isPlain = false } = {}) {
    const from = this.from();
    const where = this.where({ columns: [...from.columns, ...outer] });
    const groups = this.dice.oneIn(3, () => (isPlain ? undefined : this.#groups(from)));
    const hasWindows = !groups && !isPlain && this.dice.oneIn(5);
    const base = groups?.scope ?? { columns: [...from.columns, ...outer] };
    const stray = () => this.slip(40, "stray", () => this.pick(["letters.c.id", from.columns[0].code]));
    const columns = kinds.map(
      (kind) =>
        (kind === "integer" && stray()) ||
        (hasWindows && this.dice.oneIn(2, () => this.window(kind, from))) ||
        this.expression(kind, base, 2 - this.#depth),
    );
    if (groups?.isOneRow) columns[0] = `when(count().gte(0), ${columns[0]}).else(${columns[0]})`;
    const isDistinct = !isPlain && this.dice.oneIn(6);
    const more = isResult && !isDistinct ? this.dice.several(0, 2, () => this.#result(from, groups)) : [];
    const key = () =>
      isDistinct
        ? (this.slip(4, "unselected", () => from.columns[0].code) ?? this.pick(columns))
        : this.expression(this.pick(SCALARS), base, 1);
    const order =
      this.dice.oneIn(3, () => `.orderBy(${key()}${this.pick(["", ".desc()", ".asc().nullsLast()"])})`) ?? "";
    const limit =
      outer.length > 0 ? "" : (this.dice.oneIn(4, () => this.pick([".limit(2)", ".offset(1)", ".limit(0)"])) ?? "");
    const tail = isResult ? (this.#lockOrFirst(from, !groups && !isDistinct && !hasWindows && order === "") ?? "") : "";
    return `select(${shapeOf([...columns, ...more])})${from.code}${where}${groups?.code ?? ""}${isDistinct ? ".distinct()" : ""}${order}${limit}${tail}`;
  }

  #lockOrFirst({ sources, columns }, isPlain: boolean) {
    const [first, second] = [columns[0].code, this.pick(columns.filter(({ kind }) => SCALARS.includes(kind))).code];
    if (isPlain && sources.length === 1 && sources[0].table && this.dice.oneIn(3)) {
      return this.form({
        lock: () => this.needing("rowLocks", ".forUpdate()"),
        distinctOn: () => this.needing("distinctOn", `.distinctOn(${second}).orderBy(${second}, ${first})`),
      });
    }
    return this.slip(8, "anyLockOrOrder", () =>
      this.pick([
        ".forUpdate()",
        `.forShare({ of: [${this.pick(sources).name}] })`,
        `.distinctOn(${second}).orderBy(${first})`,
      ]),
    );
  }

  #result(from, groups) {
    const scope = groups?.scope ?? from;
    const kind = this.pick(SCALARS);
    const sub = (kinds) => this.#nestedly(() => this.select(kinds, { outer: from.columns, isPlain: true }));
    return this.form({
      object: () => `{ inner: ${this.expression(kind, scope, 1)}, word: "w", n: 1 }`,
      plain: () => this.expression("plain", scope, 2),
      money: () => `{ money: ${this.expression("decimal", scope, 0)}.mul(${this.expression("plain", scope, 1)}) }`,
      ...(groups
        ? {
            arrayAgg: () =>
              this.needing(
                "listAggregates",
                `arrayAgg(${this.pick(from.columns).code}${this.pick(["", `, ${from.columns[0].code}`])})`,
              ),
          }
        : {
            column: () => this.pick(from.columns).code,
            whole: () => this.pick(from.sources).name,
            document: () => `${this.expression("prefs", scope, 0)}.get("size")`,
            nested: () => `nested(${sub(this.kinds(2))})`,
            nestedOne: () => `nested.${this.pick(["first", "scalars"])}(${sub([kind])})`,
          }),
    });
  }

  rows(kinds: string[], options = {}) {
    if (!this.dice.oneIn(6)) return this.select(kinds, options);
    const operator = this.pick(["union", "unionAll", "except", "intersect"]);
    this.used.add(operator);
    const branch = () =>
      this.#nestedly(() => this.select(kinds)) + (this.slip(20, "lockedBranch", () => ".forUpdate()") ?? "");
    return `${operator}(${branch()}, ${branch()})`;
  }

  /** A query for `in()` or `exists()`. */
  inner(kind: string, { columns }) {
    return this.#nestedly(() =>
      this.#depth > 2
        ? `select({ c0: ${this.literal(kind)} })`
        : this.select([kind], { outer: columns, isPlain: true }).replace(/\.(limit|offset)\(\d\)$/, ""),
    );
  }

  scalar(kind: string, { columns: outer }) {
    return this.#nestedly(() => {
      const { name, columns } = this.table();
      const where = this.#depth > 2 ? "" : this.where({ columns: [...columns, ...outer] });
      const summary = () =>
        `select({ value: ${this.aggregate(kind, { columns, aggregate: () => undefined })} }).from(${name})${where}`;
      const query = this.form({
        oneRow: summary,
        firstRow: () => `select({ value: ${this.expression(kind, { columns }, 0)} }).from(${name})${where}.limit(1)`,
        noRow: () => summary() + this.pick([this.mayFail(".offset(1)"), ".having(count().gt(9))"]),
      });
      return `scalar(${query})`;
    });
  }
}
