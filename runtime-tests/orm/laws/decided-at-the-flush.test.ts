// What a flush writes depends on how things stand at the flush, in memory and in the database.
import { bytes, integer, select, table, update, varchar } from "aludel";
import { many, mapped, one, StaleObjectError } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

eachDatabaseWithSessions((t) => {
  describe("a rack's tools", () => {
    const racks = table("racks", { id: key() });
    const tools = table("tools", { id: key(), rackId: pointsTo(racks).nullable(), hook: varchar(10) });
    class Tool extends mapped(tools, { rack: () => one(Rack) }) {}
    class Rack extends mapped(racks, {
      tools: () => many(Tool, { collection: { keyBy: "hook" }, cascade: { orphans: true } }),
    }) {}
    const rows = [
      { id: 1, rackId: 1, hook: "left" },
      { id: 2, rackId: 1, hook: "right" },
      { id: 3, rackId: 2, hook: "left" },
    ];
    beforeEach(() => given(t, [racks, { id: 1 }, { id: 2 }], [tools, ...rows]));
    const places = async () => (await t.rows(tools, "id", "rackId", "hook")).map((row) => row.join(" "));
    const open = async () => {
      const session = t.session();
      return { session, rack: await session.get(Rack.with({ tools: true }), 1), other: await session.get(Tool, 3) };
    };

    it.each([false, true])("are not deleted from the owner that another writer chose (merged: %s)", async (merges) => {
      const { session: first, rack } = await open();
      if (merges) await first.close();
      const session = merges ? t.session() : first;
      await t.db.execute(update(tools).set({ rackId: 2 }).where(tools.c.id.eq(2)));
      rack.tools.delete("right");
      await expect(merges ? session.merge(rack) : session.commit()).rejects.toThrow(StaleObjectError);
      await session.rollback();
      expect(await places()).toEqual(["1 1 left", "2 2 right", "3 2 left"]);
    });

    it("stay when a newcomer has their key only until it is given its own", async () => {
      const { session, rack, other } = await open();
      Object.assign(other, { rackId: 1, hook: "top" });
      await session.commit();
      expect([...rack.tools.keys()]).toEqual(["left", "right", "top"]);
      expect(await places()).toEqual(["1 1 left", "2 1 right", "3 1 top"]);
    });

    it.each([
      ["from its own side", (rack, other) => (other.rack = rack)],
      ["by set()", (rack, other) => rack.tools.set("left", other)],
    ])("leave for one that takes their key %s", async (_, move) => {
      const { session, rack, other } = await open();
      move(rack, other);
      await session.commit();
      expect(rack.tools.get("left")).toBe(other);
      expect(await places()).toEqual(["2 1 right", "3 1 left"]);
    });

    it("are under their old keys after a rollback or a refresh", async () => {
      const { session, rack } = await open();
      const left = rack.tools.get("left");
      await session.execute(update(tools).set({ hook: "top" }).where(tools.c.id.eq(1)));
      expect(rack.tools.get("top")).toBe(left);
      await session.rollback();
      expect([...rack.tools.keys()].sort()).toEqual(["left", "right"]);
      left.hook = "top";
      await session.refresh(left);
      expect([...rack.tools.keys()].sort()).toEqual(["left", "right"]);
    });
  });

  it("inserts all new members of a map that is keyed by a generated key", async () => {
    const shelves = table("shelves", { id: key() });
    const jars = table("jars", { id: integer().primaryKey().generated(), shelfId: pointsTo(shelves) });
    class Jar extends mapped(jars, { shelf: () => one(Shelf) }) {}
    class Shelf extends mapped(shelves, {
      jars: () => many(Jar, { collection: { keyBy: "id" }, cascade: { orphans: true } }),
    }) {}
    await given(t, [shelves, { id: 1 }], [jars]);
    const session = t.session();
    const shelf = await session.get(Shelf.with({ jars: true }), 1);
    const held = shelf.jars;
    session.add([new Jar({ shelf }), new Jar({ shelf })]);
    await session.commit();
    expect([...held.keys()]).toEqual([1, 2]);
    expect(await t.rows(jars, "id")).toHaveLength(2);
  });

  it("keeps the pairs of a row that has taken a deleted row's key", async () => {
    const [songs, moods] = ["songs", "moods"].map((name) => table(name, { id: key() }));
    const tagged = table("tagged", { songId: pointsTo(songs).primaryKey(), moodId: pointsTo(moods).primaryKey() });
    class Song extends mapped(songs, { moods: () => many(Mood, { through: tagged }) }) {}
    class Mood extends mapped(moods, { songs: () => many(Song, { through: tagged }) }) {}
    await given(t, [songs, { id: 1 }], [moods, { id: 7 }], [tagged, { songId: 1, moodId: 7 }]);
    const session = t.session();
    const old = await session.get(Mood.with({ songs: true }), 7);
    const [song] = old.songs;
    session.delete(old);
    const mood = new Mood({ id: 7, songs: [song] });
    await session.flush();
    song.moods = [mood];
    await session.commit();
    expect(await t.rows(tagged, "songId", "moodId")).toEqual([[1, 7]]);
  });

  describe("an expunged object", () => {
    const drafts = table("drafts", { id: key(), words: integer(), version: integer() });
    class Draft extends mapped(drafts, {}, { version: "version" }) {}
    beforeEach(() => given(t, [drafts, { id: 1, words: 0, version: 1 }]));
    const written = async (session) => {
      const objects = [Object.assign(await session.get(Draft, 1), { words: 5 }), new Draft({ id: 2, words: 1 })];
      session.add(objects);
      await session.flush();
      session.expunge(objects);
      return objects;
    };

    it("cannot come back with a row or a version that was rolled back", async () => {
      const session = t.session();
      const objects = await written(session);
      await session.rollback();
      for (const draft of objects) {
        expect(() => session.add(draft)).toThrow(/Draft was expunged after a write that was then rolled back/);
        await expect(session.merge(draft)).rejects.toThrow(StaleObjectError);
      }
    });

    it("comes back after a commit", async () => {
      const session = t.session();
      const objects = await written(session);
      await session.commit();
      await session.rollback();
      session.add(objects.map((draft) => Object.assign(draft, { words: 9 })));
      await session.commit();
      expect((await t.rows(drafts, "id", "words", "version")).map(String)).toEqual(["1,9,3", "2,9,2"]);
    });
  });

  describe("bytes that the program holds", () => {
    const stamps = table("stamps", { id: key(), image: bytes() });
    class Stamp extends mapped(stamps) {}
    beforeEach(() => given(t, [stamps, ...Array.from({ length: 150 }, (_, id) => ({ id, image: Uint8Array.of(1) }))]));

    it("keep the changes from before a savepoint that is rolled back", async () => {
      const session = t.session();
      const images = (await session.all(select(Stamp))).map(({ image }) => image);
      await session.flush();
      for (const image of images) image[0] = 2;
      await (await session.savepoint()).rollback();
      await session.commit();
      expect((await t.rows(stamps, "id", "image")).filter(([, image]) => image[0] === 2)).toHaveLength(150);
    });

    it("cannot be changed in vain once a bulk write has replaced them", async () => {
      const session = t.session();
      const { image } = await session.get(Stamp, 1);
      await session.execute(
        update(stamps)
          .set({ image: Uint8Array.of(7) })
          .allRows(),
      );
      image[0] = 2;
      await expect(session.commit()).rejects.toThrow(/Stamp.image was changed through a value that a load/);
    });
  });
});
