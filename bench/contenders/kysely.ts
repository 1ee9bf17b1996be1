import Database from "better-sqlite3";
import { Kysely, PostgresDialect, sql, SqliteDialect } from "kysely";
import * as postgresJson from "kysely/helpers/postgres";
import * as sqliteJson from "kysely/helpers/sqlite";
import pg from "pg";
import { chunks } from "../statistics.ts";
import { oneByOne } from "./one-by-one.ts";

export function open({ kind, url }, { keys, events }) {
  const isSqlite = kind === "sqlite";
  const db = new Kysely({
    dialect: isSqlite
      ? new SqliteDialect({ database: new Database(url) })
      : new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
  });
  const byId = (id) => db.selectFrom("item").selectAll().where("id", "=", id);
  const compiled = byId(0).compile();
  const { jsonArrayFrom } = isSqlite ? sqliteJson : postgresJson;
  const families = db
    .selectFrom("parent")
    .select((eb) => [
      "id",
      "name",
      jsonArrayFrom(eb.selectFrom("child").select(["id", "name", "score"]).whereRef("parent_id", "=", "parent.id")).as(
        "children",
      ),
    ])
    .compile();

  const workloads = {
    key: oneByOne(keys, (id) => byId(id).executeTakeFirstOrThrow()),
    reused: oneByOne(keys, async (id) => (await db.executeQuery({ ...compiled, parameters: [id] })).rows[0]),
    read: () => db.selectFrom("item").selectAll().execute(),
    insert: () =>
      db.transaction().execute(async (tx) => {
        for (const batch of chunks(events, 1000)) await tx.insertInto("event").values(batch).execute();
      }),
    async nested() {
      const { rows } = await db.executeQuery(families);
      // ParseJSONResultsPlugin would look at every value of every query.
      if (isSqlite) for (const row of rows) row.children = JSON.parse(row.children);
      return rows;
    },
  };
  return { raw: async (text) => (await sql.raw(text).execute(db)).rows, workloads };
}
