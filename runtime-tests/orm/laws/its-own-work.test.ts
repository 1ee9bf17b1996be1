// Its own work: a rollback or a close undoes all that this session did, and nothing that another did.
import { insert, select, sql, table, text, UsageError } from "aludel";
import { many, mapped, Session } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const trees = table("trees", { id: key(), kind: text() });
const nests = table("nests", { id: key(), treeId: pointsTo(trees) });
class Nest extends mapped(nests) {}
class Tree extends mapped(trees, { nests: () => many(Nest) }) {}

eachDatabaseWithSessions((t) => {
  beforeEach(() => given(t, [trees, { id: 1, kind: "oak" }], [nests]));

  describe("a session inside a transaction", () => {
    async function kindsAfterPlantingBeside(read) {
      await t.db.transaction(async (tx) => {
        await using session = new Session(tx);
        await read(session);
        await tx.execute(insert(trees).values({ id: 2, kind: "yew" }));
      });
      return t.rows(trees, "kind");
    }

    t.needs("rowLocks")("leaves the transaction's write alone if it has only locked rows", async () => {
      expect(await kindsAfterPlantingBeside((session) => session.all(select(Tree).forUpdate()))).toEqual([
        "oak",
        "yew",
      ]);
    });

    it("leaves the transaction's write alone if it has only read by SQL text", async () => {
      expect(await kindsAfterPlantingBeside((session) => session.all(sql`SELECT id FROM trees`))).toEqual([
        "oak",
        "yew",
      ]);
    });

    it("fails the transaction if closing it would undo what another session has committed", async () => {
      const transaction = t.db.transaction(async (tx) => {
        await using quitter = new Session(tx);
        quitter.add(new Tree({ id: 2, kind: "elm" }));
        await quitter.flush();
        await using finisher = new Session(tx);
        finisher.add(new Tree({ id: 3, kind: "fir" }));
        await finisher.commit();
      });
      await expect(transaction).rejects.toThrow(UsageError);
      expect(await t.rows(trees, "kind")).toEqual(["oak"]);
    });

    it("undoes only its own writes if it began after another session's commit", async () => {
      await t.db.transaction(async (tx) => {
        await using finisher = new Session(tx);
        finisher.add(new Tree({ id: 3, kind: "fir" }));
        await finisher.commit();
        await using quitter = new Session(tx);
        quitter.add(new Tree({ id: 2, kind: "elm" }));
        await quitter.flush();
      });
      expect(await t.rows(trees, "kind")).toEqual(["fir", "oak"]);
    });
  });

  describe("a rollback", () => {
    it("takes a new object out of a collection that a stream loaded, for good", async () => {
      const session = t.session();
      session.add(new Nest({ id: 1, treeId: 1 }));
      const streamed = [];
      for await (const tree of session.stream(select(Tree.with({ nests: true })))) streamed.push(tree);
      const [oak] = streamed;
      expect(oak.nests).toHaveLength(1);
      await session.rollback();
      expect(await oak.nests).toHaveLength(0);
      session.add(oak);
      await session.commit();
      expect(await t.rows(nests, "id")).toEqual([]);
    });

    it.each([
      ["deleted", (session, tree) => session.delete(tree)],
      ["given another key", (_, tree) => (tree.id = 9)],
    ])("gives its key back to an object that was %s, and lets go of one loaded under it since", async (_, vacate) => {
      const session = t.session();
      const oak = await session.get(Tree, 1);
      vacate(session, oak);
      await session.flush();
      await session.execute(insert(trees).values({ id: 1, kind: "ash" }));
      const ash = await session.get(Tree, 1);
      expect(ash.kind).toBe("ash");
      await session.rollback();
      expect([session.has(oak), session.has(ash)]).toEqual([true, false]);
      expect(await session.get(Tree, 1)).toBe(oak);
      await session.commit();
      expect(await t.rows(trees, "id", "kind")).toEqual([[1, "oak"]]);
    });
  });
});
