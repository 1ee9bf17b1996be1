// A program is some statements, and then an expression that uses `db` and `session` and whose value is checked.
import { Dice } from "../properties/dice.ts";
import { DRAFTS, TABLES } from "./tables.ts";
import { SCALARS } from "./write-expressions.ts";
import { described, QueryWriter } from "./write-queries.ts";

const CLASSES = {
  User: { table: "users", related: { posts: "Post", boss: "User", staff: "User" } },
  Post: { table: "posts", related: { author: "User" } },
};

const isCollection = (key: string) => key === "posts" || key === "staff";
const scopeOf = (name: string) => described(name, TABLES[CLASSES[name].table], CLASSES[name].table);

/** Each changes what the loaded objects are related to. */
const DISTURBANCES = [
  "await session.execute(update(posts).set({ userId: 3 }).allRows());",
  "await session.execute(update(users).set({ bossId: 2 }).where(users.c.id.ne(2)));",
  "for (const post of await session.all(select(Post))) post.userId = 3; await session.flush();",
  "(await session.one(select(User.with({ posts: true })).where(users.c.id.eq(1)))).posts.pop();",
  "await session.execute(update(posts).set({ userId: 2 }).allRows()); await session.rollback();",
];

class ProgramWriter extends QueryWriter {
  #options() {
    return this.params.length === 0
      ? ""
      : `, { params: { ${this.params.map((value, i) => `p${i + 1}: ${value}`).join(", ")} } }`;
  }

  #run(method: string, statement: string) {
    this.lines.push(`const statement = ${statement};`);
    return `${method}(statement${this.#options()})`;
  }

  query() {
    return this.#run(`db.${this.pick(["all", "all", "all", "first"])}`, this.rows(this.kinds(3), { isResult: true }));
  }

  inSteps() {
    const from = this.from();
    const [column, kind] = [this.pick(from.columns).code, this.pick(SCALARS)];
    this.lines.push(`let query = select({ column: ${column}, other: ${this.expression(kind, from, 1)} })${from.code};`);
    const step = () =>
      this.slip(6, "newTable", () => ".where(drafts.c.id.eq(1))") ??
      this.pick([
        `.where(${column}.isNotNull())`,
        `.orderBy(${from.columns[0].code})`,
        ".limit(2)",
        ".crossJoin(alias(drafts, 'extra'))",
      ]);
    for (const call of new Set(this.dice.several(1, 3, step)))
      this.lines.push(`if (${this.pick(["always", "never"])}) query = query${call};`);
    return this.#run("db.all", "query");
  }

  #assignments(scope) {
    const keys = new Set(this.dice.several(1, 3, () => this.pick(Object.keys(DRAFTS))));
    const value = (kind) =>
      this.expression(this.slip(12, "anyKind", () => this.pick([...SCALARS, "prefs"])) ?? kind, scope, 1);
    return [...keys].map((key) => `${key}: ${value(DRAFTS[key])}`).join(", ");
  }

  /** Each is rolled back. The columns to set are not read, which MySQL would do in turn. */
  write() {
    const own = described("drafts", { id: "integer" }, "drafts");
    const source = described("posts", TABLES.posts, "posts");
    const returning = (feature: string) => this.dice.oneIn(2, () => this.needing(feature, ".returning(drafts)")) ?? "";
    const rows = () =>
      `.where(${this.expression("boolean", own, 1)})${this.dice.oneIn(2, () => ".orderBy(drafts.c.id.desc()).limit(1)") ?? ""}`;
    const key = () =>
      this.slip(3, "notUnique", () => this.pick(["drafts.c.count", "drafts.c.id, drafts.c.body"])) ?? "drafts.c.id";
    const statement = this.form({
      insert: () =>
        `insert(drafts).values({ id: 9, ${this.#assignments({ columns: [] })} })${returning("insertReturning")}`,
      insertSelect: () =>
        `insert(drafts).select(select({ id: posts.c.id.add(10), ${this.#assignments(source)} }).from(posts))${returning("insertReturning")}`,
      upsert: () => `insert(drafts).values({ id: 1 }).onConflict(${key()}).doUpdate({ ${this.#assignments(own)} })`,
      update: () => `update(drafts).set({ ${this.#assignments(own)} })${rows()}${returning("updateReturning")}`,
      delete: () => `deleteFrom(drafts)${rows()}${returning("deleteReturning")}`,
      merge: () =>
        this.needing(
          "merge",
          `mergeInto(drafts).using(posts, posts.c.id.eq(drafts.c.id))
          .whenMatched(${this.expression("boolean", source, 1)}).delete().whenMatched().update({ ${this.#assignments(source)} })
          .whenNotMatched().insert({ id: posts.c.id, ${this.#assignments(source)} })`.replace(/\n\s*/g, ""),
        ),
    });
    return `${this.#run("db.execute", statement)}.then((result) => result.rows)`;
  }

  #loading(name: string, depth: number): string {
    const keys = new Set(this.dice.several(1, 2, () => this.pick(Object.keys(CLASSES[name].related))));
    const spec = (key: string) =>
      depth > 0 && this.dice.oneIn(2)
        ? this.#loading(CLASSES[name].related[key], depth - 1)
        : this.pick(["true", '"joined"', '"subquery"']);
    return `{ ${[...keys].map((key) => `${key}: ${spec(key)}`).join(", ")} }`;
  }

  objects() {
    const name = this.pick(Object.keys(CLASSES));
    const scope = { ...scopeOf(name), hasNoParams: true };
    const related =
      name === "User" ? ["User.posts.any()", "User.posts.count().lt(2)"] : ["Post.author.has(User.c.nick.isNotNull())"];
    const where =
      this.dice.oneIn(
        2,
        () => `.where(${this.pick([() => this.pick(related), () => this.expression("boolean", scope, 1)])()})`,
      ) ?? "";
    const read = this.#run("session.all", `select(${name}.with(${this.#loading(name, 2)}))${where}`);
    const step = this.dice.oneIn(2, () => this.pick(DISTURBANCES));
    if (step === undefined) return read;
    this.used.add("disturbance");
    // A member that has no owner yet says so when it is read.
    this.isRisky ||= step.includes("pop()");
    return `${read}.then(async (objects) => { ${step} return objects; })`;
  }

  #picked(name: string, depth: number, isMany = false): string {
    const scope = { ...scopeOf(name), hasNoParams: true, aggregate: () => undefined };
    const { table, related } = CLASSES[name];
    const columns = [...new Set(this.dice.several(0, 2, () => this.pick(Object.keys(TABLES[table]))))].map(
      (key) => `${key}: true`,
    );
    const key = this.pick(Object.keys(related));
    const parts = [
      ...columns,
      this.dice.oneIn(2, () => `computed: ${this.expression(this.pick(SCALARS), scope, 1)}`),
      depth > 0 && `${key}: ${this.#picked(related[key], depth - 1, isCollection(key))}`,
      isMany &&
        this.dice.oneIn(
          2,
          () => `$where: ${this.expression("boolean", scope, 1)}, $orderBy: ${name}.c.id.desc(), $limit: 1`,
        ),
    ].filter(Boolean);
    return `{ ${parts.join(", ")} }`;
  }

  picking() {
    const name = this.pick(Object.keys(CLASSES));
    return this.#run(
      this.pick(["db.all", "session.all"]),
      `select(pick(${name}, ${this.#picked(name, this.dice.below(3))}))`,
    );
  }
}

export function writeProgram(seed: number) {
  const writer = new ProgramWriter(new Dice({ seed }));
  const kind = writer.pick([
    "query",
    "query",
    "query",
    "query",
    "query",
    "query",
    "write",
    "write",
    "inSteps",
    "objects",
    "picking",
  ]);
  const result = writer[kind]();
  const { lines, needs, used, isRisky, isFallible } = writer;
  return { seed, setUp: lines.join(" "), result, needs: [...needs], used: [kind, ...used], isRisky, isFallible };
}
