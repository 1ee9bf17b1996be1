// Deleted on purpose: a row goes only if it was deleted, or a cascade reaches it in the graph as the flush finds it.
import { and, boolean, table, varchar } from "aludel";
import { many, mapped, one } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const boards = table("boards", { id: key(), isArchived: boolean().default(false) });
const cards = table("cards", {
  id: key(),
  boardId: pointsTo(boards).nullable(),
  lane: varchar(10),
  isArchived: boolean().default(false),
});
class Card extends mapped(cards) {}
class Board extends mapped(boards, { cards: () => many(Card, { orderBy: cards.c.id, cascade: { orphans: true } }) }) {}

eachDatabaseWithSessions((t) => {
  describe("a board's cards", () => {
    const rows = ["todo", "done", "later"].map((lane, i) => ({ id: i + 1, boardId: 1, lane }));
    beforeEach(() => given(t, [boards, { id: 1 }], [cards, ...rows]));
    const owners = async () => Object.fromEntries(await t.rows(cards, "id", "boardId"));

    it("stay when they leave a class that does not delete orphans, though another on its table does", async () => {
      class Pinboard extends mapped(boards, { cards: () => many(Card, { orderBy: cards.c.id }) }) {}
      await t.session().get(Board.with({ cards: true }), 1);
      const session = t.session();
      (await session.get(Pinboard.with({ cards: true }), 1)).cards.pop();
      await session.commit();
      expect(await owners()).toEqual({ 1: 1, 2: 1, 3: null });
    });

    describe("in two relationships on one foreign key, of which one deletes orphans", () => {
      const inLane = (lane: string) => (card) => and(card.boardId.eq(boards.c.id), card.lane.eq(lane));
      class Ticket extends mapped(cards) {}
      class Kanban extends mapped(boards, {
        todo: () => many(Ticket, { on: inLane("todo"), cascade: { orphans: true } }),
        done: () => many(Ticket, { on: inLane("done") }),
      }) {}
      const withLanes = Kanban.with({ todo: true, done: true });

      it("only lose their key when they leave the other", async () => {
        const session = t.session();
        (await session.get(withLanes, 1)).done.pop();
        await session.commit();
        expect(await owners()).toEqual({ 1: 1, 2: null, 3: 1 });
      });

      it("are deleted when they leave that one", async () => {
        const session = t.session();
        (await session.get(withLanes, 1)).todo.pop();
        await session.commit();
        expect(await owners()).toEqual({ 2: 1, 3: 1 });
      });

      it("stay when they move from that one to the other", async () => {
        const session = t.session();
        const { todo, done } = await session.get(withLanes, 1);
        const [card] = todo;
        card.lane = "done";
        done.push(card);
        todo.pop();
        await session.commit();
        expect(await owners()).toEqual({ 1: 1, 2: 1, 3: 1 });
        expect(await t.rows(cards, "lane")).toEqual(["done", "done", "later"]);
      });
    });

    describe("with a listener that archives instead of deleting", () => {
      function archiving(Class) {
        const session = t.session();
        session.on("beforeDelete", Class, ({ object }) => {
          object.isArchived = true;
          session.add(object);
        });
        return session;
      }

      it("keep their row as orphans", async () => {
        const session = archiving(Card);
        (await session.get(Board.with({ cards: true }), 1)).cards.pop();
        await session.commit();
        expect(Object.fromEntries(await t.rows(cards, "id", "isArchived"))).toEqual({ 1: false, 2: false, 3: true });
      });

      it("stay with a board whose delete is called off", async () => {
        const session = archiving(Board);
        session.delete(await session.get(Board.with({ cards: true }), 1));
        await session.commit();
        expect(await t.rows(boards, "isArchived")).toEqual([true]);
        expect(await owners()).toEqual({ 1: 1, 2: 1, 3: 1 });
      });
    });

    it("all stay when the first is pushed onto the end and then shifted off the front", async () => {
      const session = t.session();
      const board = await session.get(Board.with({ cards: true }), 1);
      board.cards.push(board.cards[0]);
      board.cards.shift();
      await session.commit();
      expect(pluck("lane")(board.cards)).toEqual(["done", "later", "todo"]);
      expect(await owners()).toEqual({ 1: 1, 2: 1, 3: 1 });
    });
  });

  describe("a many-to-one that deletes orphans", () => {
    const logos = table("logos", { id: key() });
    const brands = table("brands", { id: key(), logoId: pointsTo(logos).nullable() });
    class Logo extends mapped(logos) {}
    class Brand extends mapped(brands, { logo: () => one(Logo, { cascade: { orphans: true }, singleParent: true }) }) {}
    beforeEach(() => given(t, [logos, { id: 10 }], [brands, { id: 1, logoId: 10 }]));

    it("keeps only the last of the targets that it is given before a flush", async () => {
      const session = t.session();
      const brand = await session.get(Brand.with({ logo: true }), 1);
      for (const id of [11, 12]) brand.logo = new Logo({ id });
      await session.commit();
      expect([await t.rows(logos, "id"), await t.rows(brands, "logoId")]).toEqual([[12], [12]]);
    });

    it("does not insert a new target that a new owner has given up", async () => {
      const [session, brand] = [t.session(), new Brand({ id: 2, logo: new Logo({ id: 20 }) })];
      session.add(brand);
      brand.logo = null;
      await session.commit();
      expect([await t.rows(logos, "id"), await t.rows(brands, "id")]).toEqual([[10], [1, 2]]);
    });
  });
});
