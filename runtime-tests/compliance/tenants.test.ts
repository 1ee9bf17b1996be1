import {
  compareSchema,
  count,
  createTables,
  deleteFrom,
  dropTables,
  index,
  insert,
  integer,
  nested,
  select,
  sql,
  table,
  text,
  update,
  view,
} from "aludel";
import { migrations } from "aludel/migrate";
import { many, mapped, Session, SessionFactory } from "aludel/orm";
import { randomBytes } from "node:crypto";
import { describe, expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const teams = table("teams", { id: integer().primaryKey().generated(), name: text() }, (c) => [index(c.name)]);
const players = table("players", {
  id: integer().primaryKey().generated(),
  teamId: integer().references(() => teams.c.id),
  name: text(),
});
const teamNames = view("team_names", select({ name: teams.c.name }).from(teams));
const objects = [teams, players, teamNames];
const inTeam = players.c.teamId.eq(teams.c.id);
const names = select({ name: teams.c.name }).from(teams).orderBy(teams.c.id);

class Team extends mapped(teams, { players: () => many(Player) }) {}
class Player extends mapped(players) {}

eachDatabase((t) => {
  const oneConnection = (options?) => t.engine(options, t.has("server") ? { pool: 1 } : undefined);

  describe.runIf(t.has("schemas") || t.has("attach"))("inSchema()", () => {
    /** Two tenants on one connection. Tables of the same names in the default schema catch what goes astray. */
    async function tenants(options?) {
      const db = oneConnection(options);
      await t.create(...objects);
      await db.execute(insert(teams).values({ name: "default" }));
      const views = [];
      for (const name of ["a", `b"'\`]`].map((end) => `t${randomBytes(4).toString("hex")}${end}`)) {
        if (!t.has("schemas")) await db.execute(sql.unsafe(`ATTACH ':memory:' AS "${name.replace('"', '""')}"`));
        const tenant = db.inSchema(name);
        await createTables(tenant, objects);
        onTestFinished(async () => {
          await dropTables(tenant, objects);
          if (t.has("schemas")) await db.execute(sql`DROP SCHEMA ${sql.identifier(name)}`);
          expect(await db.scalars(names)).toEqual(["default"]);
        });
        views.push(tenant);
      }
      return views;
    }

    it.each([{}, { cacheSize: 0 }])("keeps tenants apart while they share a connection, with %j", async (options) => {
      const [a, b] = await tenants(options);
      await Promise.all([a, b, a, b].map((db, i) => db.execute(insert(teams).values({ id: i + 1, name: `${i}` }))));
      await a.transaction((tx) =>
        tx.transaction((inner) => inner.execute(insert(players).values({ teamId: 1, name: "Ann" }))),
      );
      await expect(b.execute(insert(players).values({ teamId: 1, name: "Bob" }))).rejects.toThrow(/foreign key/i);

      expect([await a.scalars(names), await b.primary.scalars(names)]).toEqual([
        ["0", "2"],
        ["1", "3"],
      ]);
      expect((await b.scalars(select(teamNames))).sort()).toEqual(["1", "3"]);
      expect(await b.all(sql`SELECT name FROM ${teams} WHERE id = 2`)).toEqual([{ name: "1" }]);
      for await (const rows of b.stream(names).partitions(5)) expect(rows).toEqual([{ name: "1" }, { name: "3" }]);
      const roster = select({ players: nested(select({ name: players.c.name }).from(players).where(inTeam)) });
      expect(await a.scalar(roster.from(teams).where(teams.c.id.eq(1)))).toEqual([{ name: "Ann" }]);

      await a.execute(insert(teams).values({ id: 1, name: "x" }).onConflict(teams.c.id).doUpdate({ name: "upserted" }));
      await a.execute(update(teams).set({ name: "updated" }).where(teams.c.id.eq(3)));
      await a.execute(deleteFrom(players).using(teams).where(inTeam));
      await b.execute(deleteFrom(teams).allRows());
      expect([await a.scalars(names), await b.scalars(names)]).toEqual([["upserted", "updated"], []]);
      expect(await a.scalar(select({ n: count() }).from(players))).toBe(0);
    });

    it("serves sessions", async () => {
      const [a, b] = await tenants();
      for (const [db, name] of [
        [a, "Ann"],
        [b, "Bob"],
      ]) {
        await using session = new Session(db);
        session.add(new Team({ name, players: [new Player({ name })] }));
        await session.commit();
      }
      await using session = new Session(b);
      const team = await session.one(select(Team));
      expect((await team.players).map(({ name }) => name)).toEqual(["Bob"]);
    });

    it("refuses a missing name, migrations and reflection", async () => {
      for (const name of [undefined, ""]) expect(() => t.db.inSchema(name)).toThrow(/takes the name of a schema/);
      expect(() => migrations(t.db.inSchema("a"))).toThrow(/which inSchema\(\) does not reach/);
      await expect(compareSchema(t.db.inSchema("a"), objects)).rejects.toThrow(/does not follow inSchema/);
    });
  });

  describe("settings", () => {
    const tenant = {
      postgres: sql`SELECT nullif(current_setting('app.tenant', true), '') AS tenant`,
      mariadb: sql`SELECT CAST(@\`app.tenant\` AS CHAR) AS tenant`,
      mysql: sql`SELECT CAST(@\`app.tenant\` AS CHAR) AS tenant`,
      mssql: sql`SELECT CAST(SESSION_CONTEXT(N'app.tenant') AS nvarchar(100)) AS tenant`,
    }[t.name];
    const settings = { "app.tenant": "o'; -- 🙂", "app.other": 7 };

    t.needs("server")("last for the transaction, however it ends, and not beyond", async () => {
      const db = oneConnection();
      expect(await db.transaction((tx) => tx.scalar(tenant), { settings })).toBe("o'; -- 🙂");
      expect(await db.scalar(tenant)).toBe(null);
      await expect(db.transaction((tx) => tx.all(select(teams)), { settings })).rejects.toThrow(/teams/);
      expect(await db.scalar(tenant)).toBe(null);
    });

    t.needs("server")("hold for each transaction of a connection or a session", async () => {
      const db = oneConnection();
      for (const open of [() => db.connect({ settings }), () => new Session(db, { settings })]) {
        await using executor = await open();
        for (const end of ["commit", "rollback", "commit"]) {
          expect(await executor.scalar(tenant)).toBe(settings["app.tenant"]);
          await executor[end]();
        }
      }
      expect(await db.scalar(tenant)).toBe(null);
    });

    t.needs("server")("of one call add to those of its factory or connection", async () => {
      const read = (executor) => executor.scalar(tenant);
      const sessions = new SessionFactory(t.db, { settings });
      await using connection = await t.db.connect({ settings });
      for (const [own, expected] of [
        [{ "app.other": 8 }, settings["app.tenant"]],
        [undefined, settings["app.tenant"]],
        [{ "app.tenant": "mine" }, "mine"],
      ]) {
        expect(await sessions.run(read, { settings: own })).toBe(expected);
        expect(await connection.transaction(read, { settings: own })).toBe(expected);
      }
    });

    it("are refused where they could not hold", async () => {
      const using = (given) => t.db.transaction(() => expect.unreachable(), { settings: given });
      await expect(using({ "app.tenant": undefined })).rejects.toThrow(/'app.tenant' takes a string.*got undefined/);
      await expect(using(new Map([["app.tenant", 1]]))).rejects.toThrow(/plain object/);
      await expect(t.db.connect({ isolation: "autocommit", settings })).rejects.toThrow(/autocommit cannot have them/);
      await expect(t.db.transaction((tx) => tx.transaction(() => 1, { settings }))).rejects.toThrow(/savepoint/);
      if (t.name === "sqlite") await expect(using(settings)).rejects.toThrow("SQLite has no settings");
    });

    it.runIf(t.name === "postgres")("drive row-level security, and leave a failed transaction closed", async () => {
      const db = oneConnection();
      const role = `r${randomBytes(5).toString("hex")}`;
      await t.create(teams);
      await db.execute(insert(teams).values([{ name: "a" }, { name: "b" }]));
      await db.execute(
        sql.unsafe(`CREATE ROLE ${role}; GRANT ALL ON teams TO ${role}; ALTER TABLE teams ENABLE ROW LEVEL SECURITY;
          CREATE POLICY own ON teams USING (name = current_setting('app.tenant'))`),
      );
      onTestFinished(() => db.execute(sql.unsafe(`DROP OWNED BY ${role}; DROP ROLE ${role}`)));
      const visibleTo = async (name) => {
        await using session = new Session(db, { settings: { role, "app.tenant": name } });
        return (await session.all(select(Team))).map((team) => team.name);
      };
      expect(await Promise.all(["a", "b", "c"].map(visibleTo))).toEqual([["a"], ["b"], []]);
      await expect(db.transaction(() => 1, { settings: { nonsense: 1 } })).rejects.toThrow(/unrecognized/);
      expect(await db.scalars(names)).toEqual(["a", "b"]);
    });
  });
});
