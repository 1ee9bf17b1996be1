import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bigint, check, compareSchema, decimal, double, enumeration, index, insert, integer } from "aludel";
import { primaryKey, schema, select, sql, table, text, timestamp, varchar, view } from "aludel";
import { array, enumType } from "aludel/postgres";
import { describe, expect, it, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { project } from "./project.ts";

const users = (columns, constraints?, name = "users") =>
  table(name, { id: integer().primaryKey(), ...columns }, constraints);
const upOf = ({ path }) => readFileSync(path, "utf8").split("-- aludel:down")[0];

/** A project that has been migrated to these objects, with rows in the first. */
async function startedAt(target, objects, rows = []) {
  const p = await project(target);
  const migrate = async (next, options?) => {
    const file = await p.m.generate(next, options);
    await p.m.up();
    expect(await compareSchema(p.db, next)).toEqual([]);
    return file;
  };
  await migrate(objects);
  if (rows.length > 0) await p.db.execute(insert(objects[0]).values(rows));
  return { ...p, migrate };
}

eachDatabase(
  (t) => {
    it("writes nothing when there is no difference, and refuses while a migration is pending", async () => {
      const p = await startedAt(t.driver, [users({})]);
      expect(await p.m.generate([users({})])).toBeUndefined();
      const next = [users({ age: integer().nullable() })];
      expect((await p.m.generate(next, { name: "Add âge!" })).name).toMatch(/^\d{14}_add_âge$/);
      await expect(p.m.generate(next)).rejects.toThrow(/pending ones do:\n {2}- \d+_add_âge/);
    });

    it("widens a column in place, with no leave needed", async () => {
      const columns = { a: varchar(128), b: integer(), c: decimal(5, 2), d: enumeration(["x"]), e: integer() };
      const p = await startedAt(t.driver, [users(columns)], [{ id: 1, a: "Ann", b: 2, c: "1.50", d: "x", e: 3 }]);
      const wider = users({ a: varchar(129), b: bigint(), c: decimal(7, 3), d: enumeration(["x", "y"]), e: text() });
      expect(upOf(await p.migrate([wider]))).not.toMatch(/DROP COLUMN|loses-data/);
      expect(await p.db.all(select(wider))).toEqual([{ id: 1, a: "Ann", b: 2n, c: "1.500", d: "x", e: "3" }]);
      await expect(p.m.down()).rejects.toThrow(/Reverting can lose data.*users\.a/s);
    });

    it("refuses each step that can lose data, until it is allowed", async () => {
      const columns = { a: varchar(9), b: double(), c: decimal(5, 2), d: text(), e: integer(), f: integer() };
      const p = await startedAt(t.driver, [users(columns), users({}, undefined, "old")]);
      const next = users({
        ...{ a: varchar(8), b: integer(), c: decimal(5, 1), d: integer() },
        e: integer()
          .nullable()
          .computed(() => next.c.b.add(1)),
      });
      const { message } = await p.m.generate([next]).catch((error) => error);
      for (const name of "abcd") expect(message).toMatch(`changes users.${name} from`);
      expect(message).toMatch("replaces the values of users.e");
      expect(message).toMatch("drops the column users.f");
      expect(message).toMatch("drops the table old");
      expect(readdirSync(p.folder)).toHaveLength(1);
      expect(upOf(await p.migrate([next], { allowDataLoss: true })).match(/aludel:loses-data/g)).toHaveLength(7);
    });

    it("never guesses a rename, even when data may be lost", async () => {
      const p = await startedAt(t.driver, [users({ name: text(), age: integer() })], [{ id: 1, name: "Ann", age: 3 }]);
      const people = users({ fullName: text(), nick: text().nullable() }, undefined, "people");
      await expect(p.m.generate([people], { allowDataLoss: true })).rejects.toThrow(
        'renames: { "users": "people" }, or renames: { "users": null } to drop it',
      );
      await expect(p.m.generate([people], { renames: { users: "folk" } })).rejects.toThrow("cannot become 'folk'");
      const renames = { users: "people" };
      await expect(
        p.m.generate([people], { renames: { ...renames, "users.name": "fullName", "users.age": null, typo: null } }),
      ).rejects.toThrow("'typo' is not");

      const askRename = vi.fn((name) => (name === "people.name" ? "fullName" : null));
      await p.migrate([people], { renames, askRename });
      expect(askRename.mock.calls).toEqual([
        ["people.name", ["fullName", "nick"]],
        ["people.age", ["nick"]],
      ]);
      expect(await p.db.all(select(people))).toEqual([{ id: 1, fullName: "Ann", nick: null }]);
    });

    it("finds a free name for a constraint when a renamed table has kept the usual one", async () => {
      const define = (name) =>
        users({ code: varchar(5).unique() }, (c) => [index(c.code, c.id), check(c.id.gt(0))], name);
      const p = await startedAt(t.driver, [define("users")]);
      await p.migrate([define("people")], { renames: { users: "people" } });
      await p.migrate([define("people"), define("users")]);
    });

    it("invents no values for a new NOT NULL column, and says that it must be filled", async () => {
      const p = await startedAt(t.driver, [users({})], [{ id: 1 }]);
      const next = users({ age: integer() });
      const { path, warnings } = await p.m.generate([next]);
      expect(warnings).toEqual([expect.stringMatching(/users.age is NOT NULL and has no default/)]);
      await expect(p.m.up()).rejects.toThrow(/failed at statement/);

      const sql = readFileSync(path, "utf8");
      const filled =
        t.name === "sqlite"
          ? sql.replace('("id")\n  SELECT "id"', "(id, age) SELECT id, 7")
          : sql.replace(";", ";UPDATE users SET age = 7;");
      writeFileSync(path, filled);
      await p.m.up();
      expect(await p.db.all(select(next))).toEqual([{ id: 1, age: 7 }]);
    });

    it("numbers new rows after the existing ones, and keeps a key of 0", async () => {
      const p = await startedAt(
        t.name,
        [users({ n: integer() })],
        [0, 5].map((id) => ({ id, n: id })),
      );
      const next = table("users", { id: integer().primaryKey().generated(), n: integer() });
      await p.migrate([next]);
      await p.db.execute(insert(next).values({ n: 6 }));
      expect(await p.values("SELECT id FROM users ORDER BY n")).toEqual([0, 5, 6]);
    });

    it("changes a primary key, and the type of one that others refer to", async () => {
      const define = (type, isComposite) => {
        const parent = table("parent", { id: type().primaryKey() });
        const columns = { id: type().references(() => parent.c.id), n: integer() };
        return [parent, table("child", columns, (c) => [isComposite ? primaryKey(c.id, c.n) : primaryKey(c.n)])];
      };
      const p = await startedAt(t.driver, define(integer, false), [{ id: 1 }]);
      await p.run("INSERT INTO child VALUES (1, 2)");
      await p.migrate(define(bigint, true));
      await p.m.down({ allowDataLoss: true });
      expect(await compareSchema(p.db, define(integer, false))).toEqual([]);
      expect(await p.values("SELECT n FROM child")).toEqual([2]);
    });

    it("keeps an index on a foreign key's column when the key goes and a unique one comes", async () => {
      const parent = users({}, undefined, "parent");
      const p = await startedAt(t.driver, [users({ n: integer().references(() => parent.c.id) }), parent]);
      await p.migrate([users({ n: integer().unique() }, (c) => [index(c.n)]), parent]);
    });

    it("turns a computed column into a plain one with its values", async () => {
      const before = users({
        n: integer(),
        a: integer()
          .nullable()
          .computed(() => before.c.n.add(1), { stored: false }),
      });
      const p = await startedAt(t.driver, [before], [{ id: 1, n: 4 }]);
      await p.migrate([users({ n: integer(), a: integer().nullable() })]);
      expect(await p.values("SELECT a FROM users")).toEqual([5]);
    });

    it("keeps a view that the code knows only by its columns working through a rename and a new type", async () => {
      const p = await startedAt(t.driver, [users({ name: varchar(9) })], [{ id: 1, name: "Ann" }]);
      await p.run("CREATE VIEW names AS SELECT u.name AS label FROM users u JOIN users ON users.name = u.name");
      const next = [users({ title: varchar(20) }, undefined, "people"), view("names", { label: varchar(20) })];
      const { path } = await p.m.generate(next, { renames: { users: "people", "people.name": "title" } });
      expect(readFileSync(path, "utf8")).not.toMatch(p.url.split("/").at(-1));
      await p.m.up();
      expect(await p.values("SELECT label FROM names")).toEqual(["Ann"]);
      await p.m.down({ allowDataLoss: true });
      expect(await p.values("SELECT label FROM names")).toEqual(["Ann"]);
    });

    it("leaves a trigger alone, restores it with its table, and warns when it uses a column that goes", async () => {
      const log = table("log", { n: integer() });
      const p = await startedAt(t.driver, [users({ n: integer() }), log]);
      const body = "BEGIN INSERT INTO log VALUES (NEW.n);";
      await p.run(
        t.name === "postgres"
          ? `CREATE FUNCTION logs() RETURNS trigger LANGUAGE plpgsql AS '${body} RETURN NEW; END';
             CREATE TRIGGER logs AFTER INSERT ON users FOR EACH ROW EXECUTE FUNCTION logs()`
          : `CREATE TRIGGER logs AFTER INSERT ON users FOR EACH ROW ${body} END`,
      );
      await p.migrate([users({ n: integer().default(8) }), log]);
      await p.run("INSERT INTO users (id) VALUES (1)");
      expect(await p.values("SELECT n FROM log")).toEqual([8]);
      await p.migrate([log], { renames: { users: null } });
      await p.m.down();
      await p.run("INSERT INTO users VALUES (1, 9)");
      expect(await p.values("SELECT n FROM log ORDER BY n")).toEqual([8, 9]);
      rmSync(join(p.folder, readdirSync(p.folder).sort().at(-1)));
      const { warnings } = await p.m.generate([users({}), log], { allowDataLoss: true });
      expect(warnings[0]).toMatch(/logs seems to use users\.n/);
    });

    it("renames a column that a view reads through another", async () => {
      const define = (name) => {
        const base = users({ n: integer().named(name) });
        const inner = view("inner_view", select(base));
        return [base, inner, view("outer_view", select(inner))];
      };
      const p = await startedAt(t.driver, define("n"), [{ id: 1, n: 2 }]);
      await p.migrate(define("m"), { renames: { "users.n": "m" } });
      await p.m.down();
      expect(await p.values("SELECT n FROM outer_view")).toEqual([2]);
    });

    it("keeps text as text, whatever it holds", async () => {
      const awkward = "a\r\n-- aludel:down\n'; \\ $$ ␍";
      const odd = users({ "x\n-- aludel:commit;": varchar(40).default(awkward) });
      const p = await startedAt(t.driver, [users({})], [{ id: 1 }]);
      await p.migrate([odd]);
      expect(Object.values(await p.db.one(select(odd)))).toEqual([1, awkward]);
      await p.m.down({ allowDataLoss: true });
    });

    it("leaves excluded tables alone", async () => {
      const p = await startedAt(t.driver, [users({}), users({}, undefined, "theirs")]);
      expect(await p.m.generate([users({})], { exclude: ["the*"] })).toBeUndefined();
    });
  },
  ["sqlite", "postgres", "mariadb"],
);

describe("an SQLite rebuild", () => {
  const LEGACY = `
    CREATE TABLE users (id INTEGER PRIMARY KEY AUTOINCREMENT, -- the key, (really)
      name TEXT COLLATE NOCASE NOT NULL UNIQUE ON CONFLICT IGNORE CHECK (users.name <> ''), n INTEGER) STRICT;
    CREATE TABLE posts (user INTEGER NOT NULL REFERENCES users (id) ON DELETE CASCADE);
    CREATE TRIGGER greets AFTER INSERT ON users BEGIN INSERT INTO posts VALUES (NEW.id); END;
    CREATE VIRTUAL TABLE search USING fts5(name);
    INSERT INTO users (name) VALUES ('Ann'), ('Bea'), ('Gone');
    DELETE FROM users WHERE name = 'Gone'`;
  const define = (n) => {
    const parent = table("users", { id: integer().primaryKey().generated(), name: text().unique(), n }, (c) => [
      check(c.name.ne("")),
    ]);
    return [parent, table("posts", { user: integer().references(() => parent.c.id, { onDelete: "cascade" }) })];
  };
  async function generated() {
    const p = await project("sqlite");
    await p.run(LEGACY);
    await p.m.generate(define(integer().nullable().default(1)));
    return p;
  }

  it("keeps child rows, triggers, the next key, and what a definition cannot say", async () => {
    const p = await generated();
    for (const direction of ["up", "down"]) {
      await p.m[direction]();
      await p.run("INSERT INTO users (name) VALUES ('ANN')");
      expect(await p.values("SELECT name FROM users")).toEqual(["Ann", "Bea"]);
      expect(await p.values("SELECT strict FROM pragma_table_list WHERE name = 'users'")).toEqual([1]);
      expect(await p.values("PRAGMA foreign_keys")).toEqual([1]);
    }
    await p.run("INSERT INTO users (name) VALUES ('Cy')");
    const [first, second, third] = await p.values("SELECT user FROM posts ORDER BY user");
    expect([first, second, third > 3]).toEqual([1, 2, true]);
    expect(await p.values("SELECT count(*) FROM search")).toEqual([0]);
  });

  it("keeps a trigger and an index that were added after the migration was written", async () => {
    const p = await generated();
    await p.run("CREATE INDEX later ON users (n); CREATE TRIGGER latest AFTER DELETE ON users BEGIN SELECT 1; END");
    await p.m.up();
    expect(await p.values("SELECT name FROM sqlite_schema WHERE name LIKE 'late%' ORDER BY 1")).toEqual([
      "later",
      "latest",
    ]);
  });

  it("stops rather than lose a column that was added after the migration was written", async () => {
    const p = await generated();
    await p.run("ALTER TABLE users ADD later TEXT DEFAULT 'kept'");
    await expect(p.m.up()).rejects.toThrow("a column that this migration does not know");
    expect(await p.values("SELECT later FROM users")).toEqual(["kept", "kept"]);
    expect(await p.values("PRAGMA foreign_keys")).toEqual([1]);
  });

  it("restores a view with the names that it gave its columns", async () => {
    const p = await startedAt("sqlite", [users({})], [{ id: 1 }]);
    await p.run("CREATE VIEW named (n) AS SELECT id FROM users");
    await p.migrate([users({})]);
    await p.m.down();
    expect(await p.values("SELECT n FROM named")).toEqual([1]);
  });

  it("keeps rowids, and refuses a foreign key that the rows do not meet", async () => {
    const define = (n) => [table("notes", { n }), users({})];
    const p = await startedAt("sqlite", define(integer()));
    await p.run("INSERT INTO notes (rowid, n) VALUES (40, 9)");
    await p.migrate(define(integer().nullable()));
    expect(await p.values("SELECT rowid FROM notes")).toEqual([40]);
    const next = define(integer().references(() => next[1].c.id));
    await p.m.generate(next);
    await expect(p.m.up()).rejects.toThrow(
      /1 row\(s\) of 'notes' would refer to a row that does not exist.*Nothing of it/s,
    );
  });

  it("keeps child rows when it is written by hand, with no thought of foreign keys", async () => {
    const byHand =
      "CREATE TABLE fresh (id INTEGER PRIMARY KEY); INSERT INTO fresh SELECT id FROM users; DROP TABLE users; ALTER TABLE fresh RENAME TO users";
    const p = await project("sqlite", { "1_rebuild.sql": byHand });
    await p.run(LEGACY);
    await p.m.up();
    expect(await p.values("SELECT user FROM posts")).toEqual([1, 2]);
  });
});

eachDatabase(() => {
  const moods = (values, fallback) => {
    const mood = enumType("mood", values, { schema: "app" });
    const people = schema("app").table("people", { mood: mood().default(fallback), past: array(mood()) });
    return [people, view("sad", select(people).where(people.c.mood.eq("sad")))];
  };

  it("commits between adding an enum's member and using it, and can take the member away", async () => {
    const before = moods(["sad", "ok"], "ok");
    const p = await startedAt("postgres", before, [{ mood: "sad", past: ["ok"] }]);
    const up = upOf(await p.migrate(moods(["sad", "fine", "ok"], "fine")));
    expect(up).toMatch(/ADD VALUE 'fine' BEFORE 'ok';\s+-- aludel:commit/);
    expect(up).not.toMatch("DROP VIEW");
    await expect(p.m.down()).rejects.toThrow("removes 'fine' from the enum app.mood");
    await p.m.down({ allowDataLoss: true });
    expect(await compareSchema(p.db, before)).toEqual([]);
    expect(await p.db.all(select(before[1]))).toEqual([{ mood: "sad", past: ["ok"] }]);
  });

  it("gives a view that it must make again its indexes, options, comment and grants", async () => {
    const define = (type) => {
      const base = users({ n: type() });
      return [base, view("plain", select(base)), view("kept", select(base), { materialized: true })];
    };
    const p = await startedAt("postgres", define(integer));
    await p.run(
      `CREATE INDEX by_n ON kept (n); ALTER VIEW plain SET (security_barrier); COMMENT ON VIEW plain IS 'Hi'; GRANT SELECT ON plain TO PUBLIC`,
    );
    const facts = `SELECT concat(relname, reloptions, relacl, obj_description(oid)) FROM pg_class WHERE relname IN ('by_n', 'plain') ORDER BY 1`;
    const before = await p.values(facts);
    await p.migrate(define(bigint));
    expect(await p.values(facts)).toEqual(before);
  });

  it("widens a serial with its sequence, and rewrites the table once", async () => {
    const p = await project("postgres");
    await p.run("CREATE TABLE users (id serial PRIMARY KEY, n integer NOT NULL)");
    const file = await p.m.generate([table("users", { id: bigint().primaryKey().generated(), n: bigint() })]);
    await p.m.up();
    await p.run("SELECT setval('users_id_seq', 3000000000); INSERT INTO users (n) VALUES (1)");
    expect(await p.values("SELECT id FROM users")).toEqual(["3000000001"]);
    expect(upOf(file).match(/ALTER TABLE/g)).toHaveLength(1);
  });

  it("converts timestamps in UTC, whatever the session's zone, and never cuts text short", async () => {
    const at = new Date("2020-01-01T10:00:00Z");
    const p = await startedAt(
      "postgres",
      [users({ at: timestamp({ withTimeZone: false }), s: text() })],
      [{ id: 1, at, s: "long" }],
    );
    const next = users({ at: timestamp(), s: text() });
    const { path } = await p.m.generate([next]);
    writeFileSync(path, `SET TIME ZONE 'Asia/Tokyo';\n${readFileSync(path, "utf8")}`);
    await p.m.up();
    expect(await p.db.one(select(next))).toEqual({ id: 1, at, s: "long" });
    await p.m.generate([users({ at: timestamp(), s: varchar(2) })], { allowDataLoss: true });
    await expect(p.m.up()).rejects.toThrow("too long");
  });
}, ["postgres"]);

eachDatabase(() => {
  it("keeps a column's collation, ON UPDATE and own check when it changes", async () => {
    const p = await project("mariadb");
    await p.run(`CREATE TABLE users (id INT PRIMARY KEY, name VARCHAR(9) COLLATE latin1_bin NOT NULL, n INT NOT NULL CHECK (n > 0),
      seen DATETIME(3) NOT NULL ON UPDATE CURRENT_TIMESTAMP(3)) DEFAULT CHARSET utf8mb4`);
    const columns = { name: varchar(20), n: bigint(), seen: timestamp().nullable() };
    const definition = async () => Object.values((await p.db.all(sql`SHOW CREATE TABLE users`))[0])[1];
    await p.m.generate([users(columns, (c) => [check(c.n.gt(0n))])]);
    await p.m.up();
    expect(await definition()).toMatch(/varchar\(20\).*latin1_bin.*bigint.*CHECK.*ON UPDATE/s);
    await p.m.generate([users(columns)]);
    await p.m.up();
    expect(await definition()).not.toMatch("CHECK");
  });
}, ["mariadb"]);
