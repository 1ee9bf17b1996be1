// One version: it covers each table of an object, and its deferred columns.
import { deleteFrom, integer, select, table, text, timestamp } from "aludel";
import { inherits, mapped, StaleObjectError } from "aludel/orm";
import { describe, expect, it } from "vitest";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

eachDatabaseWithSessions((t) => {
  describe("an object in two tables", () => {
    const goods = table("goods", { id: key(), type: text(), version: integer(), stock: integer() });
    const books = table("books", { id: pointsTo(goods).primaryKey(), pages: integer() });
    class Good extends mapped(
      goods,
      {},
      { discriminator: "type", identity: "good", version: "version", deferred: ["stock"] },
    ) {}
    class Book extends inherits(Good, books, {}, { identity: "book", self: () => Book }) {}

    it.each([
      ["deferred", "stock", goods],
      ["subclass's", "pages", books],
    ])("has the %s column of the newer version that a query finds", async (_, name, home) => {
      await t.create(goods, books);
      await t.save(new Book({ id: 1, stock: 10, pages: 10 }));
      const [mine, theirs] = [t.session(), t.session()];
      const book = await mine.get(Book.with({ stock: true }), 1);
      (await theirs.get(Book.with({ stock: true }), 1))[name] = 70;
      await theirs.commit();
      await mine.one(t.has("rowLocks") ? select(Good).forUpdate() : select(Good));
      book[name] = (await book[name]) + 3;
      await mine.commit();
      expect([await t.rows(home, name), await t.rows(goods, "version")]).toEqual([[73], [3]]);
    });

    it("fires the base table's onUpdate when only the subclass's table changes", async () => {
      const [made, touched] = [new Date("2001-02-03T00:00:00Z"), new Date("2011-12-13T00:00:00Z")];
      const files = table("files", { id: key(), type: text(), touchedAt: timestamp().onUpdate(() => touched) });
      const images = table("images", { id: pointsTo(files).primaryKey(), width: integer() });
      class File extends mapped(files, {}, { discriminator: "type", identity: "file" }) {}
      class Image extends inherits(File, images, {}, { identity: "image", self: () => Image }) {}
      await t.create(files, images);
      await t.save(new Image({ id: 1, width: 640, touchedAt: made }));
      const session = t.session();
      const image = await session.get(Image, 1);
      image.width = 800;
      await session.commit();
      expect([image.touchedAt, ...(await t.rows(files, "touchedAt"))]).toEqual([touched, touched]);
    });
  });

  it("gives a row without a version its first, and refuses a second writer who saw none", async () => {
    const memos = table("memos", { id: key(), body: text(), version: integer().nullable() });
    class Memo extends mapped(memos, {}, { version: "version" }) {}
    await given(t, [memos, { id: 1, body: "legacy", version: null }]);
    const [early, late] = [t.session(), t.session()];
    (await early.get(Memo, 1)).body = "early";
    (await late.get(Memo, 1)).body = "late";
    await early.commit();
    await expect(late.commit()).rejects.toThrow(StaleObjectError);
    await late.rollback();
    expect(await t.rows(memos, "body", "version")).toEqual([["early", 1]]);
  });

  it("refuses to merge an object that states a version of a deleted row", async () => {
    const memos = table("memos", { id: key().generated(), body: text(), version: integer() });
    class Memo extends mapped(memos, {}, { version: "version" }) {}
    await given(t, [memos, { body: "saved", version: 6 }]);
    const [id] = await t.rows(memos, "id");
    await t.db.execute(deleteFrom(memos).allRows());
    const session = t.session();
    await expect(session.merge(new Memo({ id, body: "edited", version: 6 }))).rejects.toThrow(StaleObjectError);
    await session.commit();
    expect(await t.rows(memos, "id")).toEqual([]);
  });
});
