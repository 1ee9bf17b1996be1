// Settings of a server, a role or a pool that Aludel did not choose must not change a result.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "node:net";
import {
  check,
  createEngine,
  createTables,
  double,
  dropTables,
  enumeration,
  insert,
  integer,
  reflectTables,
  select,
  sql,
  table,
  text,
  TimeoutError,
  UsageError,
  varchar,
  compareSchema,
  inspectDatabase,
} from "aludel";
import { mariadb, mysql } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";

/** An engine each of whose connections has run `statement`. */
function engineAfter(t, statement: string) {
  const db = t.engine();
  db.on("connect", (connection) => connection.execute(sql.unsafe(statement)));
  return db;
}

eachDatabase(
  (t) => {
    t.needs("server")("reads doubles whole where the database's extra_float_digits would round them", async () => {
      const name = sql.identifier(new URL(t.url).pathname.slice(1));
      await t.db.execute(sql`ALTER DATABASE ${name} SET extra_float_digits = 0`);
      onTestFinished(() => t.db.execute(sql`ALTER DATABASE ${name} RESET extra_float_digits`));
      const readings = table("readings", { value: double() });
      await t.create(readings);
      await t.db.execute(insert(readings).values({ value: 0.1 + 0.2 }));
      const db = t.engine();
      const found = await Promise.all([1, 2, 3].map(() => db.all(select(readings))));
      expect(found.flat()).toEqual(Array(3).fill({ value: 0.1 + 0.2 }));
    });

    t.needs("server")("reflects the same literals whatever standard_conforming_strings is", async () => {
      const columns = { root: enumeration(["C:\\data", "it's"]), path: text().default("a\\b") };
      const files = table("files", columns, ({ path }) => [check(path.ne("\\t"))]);
      await t.create(files);
      const db = engineAfter(t, "SET standard_conforming_strings = off");
      expect(await compareSchema(db, [files])).toEqual([]);
      const reflected = (await reflectTables(db)).table("files");
      for (const creator of [db, t.db]) {
        await dropTables(creator, [files]);
        await createTables(creator, [reflected]);
        expect(await compareSchema(t.db, [files])).toEqual([]);
      }
    });

    it("refuses a COPY that has no stream, and goes on", async () => {
      const notes = table("notes", { id: integer() });
      await t.create(notes);
      for (const statement of [sql`COPY ${notes} FROM stdin`, sql`SELECT 1; /* */ copy (SELECT 1) TO STDOUT WITH CSV`])
        await expect(t.db.execute(statement)).rejects.toThrow(UsageError);
      expect(await t.db.scalar(sql`SELECT 'COPY x FROM STDIN' AS stdin`)).toBe("COPY x FROM STDIN");
    });

    it.runIf(t.driver === "postgres")("cancels through pg's option stream", async () => {
      const { port, pathname, username } = new URL(t.url);
      function stream() {
        const socket = connect(Number(port), "127.0.0.1");
        return Object.assign(socket, { connect: () => socket });
      }
      await using db = createEngine(
        postgres({ host: "127.0.0.1", port: 1, user: username, database: pathname.slice(1), stream }),
      );
      await expect(db.all(sql`SELECT pg_sleep(60)`, { timeout: 100 })).rejects.toThrow(TimeoutError);
      expect(
        await db.scalar(
          sql`SELECT count(*)::int FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()`,
        ),
      ).toBe(0);
    });
  },
  ["postgres"],
);

eachDatabase(
  (t) => {
    it.each(["ANSI_QUOTES", "ANSI"])("reflects the same under %s, and leaves SQL text its meaning", async (mode) => {
      const columns = { root: enumeration(["a", 'b"c']), path: varchar(9).default('d"e'), size: integer() };
      const files = table("files", { id: integer().primaryKey().generated(), ...columns }, ({ size, path }) => [
        check(size.gt(0)),
        check(path.ne('"')),
      ]);
      await t.create(files);
      await t.db.execute(
        sql`ALTER TABLE files ADD doc json, ADD twice int AS (size * 2), ADD next int DEFAULT (size + 1)`,
      );
      const db = engineAfter(t, `SET sql_mode = CONCAT(@@sql_mode, ',${mode}')`);
      const described = async (engine) => (await inspectDatabase(engine)).table("files");
      expect(await described(db)).toEqual(await described(t.db));
      expect(await compareSchema(db, [files])).toEqual(await compareSchema(t.db, [files]));
      expect(await db.all(sql`SELECT "size" FROM "files"`)).toEqual([]);
    });

    it.each(["utf8mb4_general_ci", "utf8mb4_unicode_ci", "utf8mb4_bin"])(
      "compares a setting with a column in %s",
      async (collation) => {
        await t.db.execute(sql`CREATE TABLE owners (name varchar(9) COLLATE ${sql.unsafe(collation)})`);
        onTestFinished(() => t.db.execute(sql`DROP TABLE owners`));
        await t.db.execute(sql`INSERT INTO owners VALUES ('Ann'), ('Zoë'), ('a😀')`);
        for (const name of ["Ann", "Zoë", "a😀"]) {
          const own = (tx) => tx.all(sql`SELECT name, @user AS setting FROM owners WHERE name = @user`);
          expect(await t.db.transaction(own, { settings: { user: name } })).toEqual([{ name, setting: name }]);
        }
      },
    );

    it("sets a session up again after mysql2's resetOnRelease", async () => {
      const state = sql`SELECT @@time_zone AS zone, @@sql_mode AS mode, @@collation_connection AS names, @mine AS mine`;
      await using db = createEngine({ mariadb, mysql }[t.name]({ uri: t.url, resetOnRelease: true }, { pool: 1 }));
      db.on("connect", (connection) => connection.execute(sql`SET @mine = 'set'`));
      const expected = { ...(await t.db.one(state)), mine: "set" };
      for (let use = 0; use < 12; use++, await sleep(5)) expect(await db.one(state)).toEqual(expected);
    });
  },
  ["mariadb", "mysql"],
);
