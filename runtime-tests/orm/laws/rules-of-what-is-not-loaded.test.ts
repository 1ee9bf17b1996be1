// Loading is invisible, also to the rules of a map and of singleParent, and to what an object has never read.
import { bytes, table, text, UsageError } from "aludel";
import { many, mapped, one } from "aludel/orm";
import { describe, expect, it } from "vitest";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

eachDatabaseWithSessions((t) => {
  describe.each(["loaded", "not loaded", "of an owner that is not loaded"])("a map that is %s", (how) => {
    const walls = table("walls", { id: key() });
    const tools = table("tools", { id: key(), wallId: pointsTo(walls).nullable(), hook: text() });
    class Tool extends mapped(tools) {}
    class Wall extends mapped(walls, {
      tools: () => many(Tool, { collection: { keyBy: "hook" }, cascade: { orphans: true } }),
    }) {}

    async function open() {
      await given(t, [walls, { id: 1 }], [tools, { id: 1, wallId: 1, hook: "a" }, { id: 2, wallId: 1, hook: "b" }]);
      const session = t.session();
      if (how.endsWith("owner that is not loaded")) await session.get(Wall, 9);
      else await session.get(Wall.with(how === "loaded" ? { tools: true } : {}), 1);
      return session;
    }

    it("loses a member to one that comes with its key", async () => {
      const session = await open();
      session.add(new Tool({ id: 3, wallId: 1, hook: "a" }));
      await session.commit();
      expect(await t.rows(tools, "id")).toEqual([2, 3]);
    });

    it("refuses to give a member another's key", async () => {
      const session = await open();
      const tool = await session.get(Tool, 2);
      const rehang = async () => ((tool.hook = "a"), await session.commit());
      await expect(rehang()).rejects.toThrow("Wall.tools already has a member with that 'hook'");
      expect(await t.rows(tools, "hook")).toEqual(["a", "b"]);
    });
  });

  describe("singleParent, when the first owner is not loaded", () => {
    const logos = table("logos", { id: key() });
    const brands = table("brands", { id: key(), logoId: pointsTo(logos).nullable() });
    const uses = table("uses", { brandId: pointsTo(brands).primaryKey(), logoId: pointsTo(logos).primaryKey() });
    class Logo extends mapped(logos) {}
    class Brand extends mapped(brands, {
      logo: () => one(Logo, { singleParent: true }),
      spares: () => many(Logo, { through: uses, singleParent: true }),
    }) {}

    async function open() {
      const owned = [
        { id: 1, logoId: 1 },
        { id: 2, logoId: null },
      ];
      await given(t, [logos, { id: 1 }], [brands, ...owned], [uses, { brandId: 1, logoId: 1 }]);
      const session = t.session();
      return { session, second: await session.get(Brand.with({ spares: true }), 2), logo: await session.get(Logo, 1) };
    }

    it.each([
      ["logo", (brand, logo) => (brand.logo = logo)],
      ["spares", (brand, logo) => brand.spares.push(logo)],
    ])("refuses a second through '%s'", async (name, give) => {
      const { session, second, logo } = await open();
      give(second, logo);
      await expect(session.commit()).rejects.toThrow(`Brand.${name} says singleParent`);
      expect((await t.rows(brands, "id", "logoId")).flat()).toEqual([1, 1, 2, null]);
      expect(await t.rows(uses, "brandId")).toEqual([1]);
    });

    it("takes a second if the first lets go by its key", async () => {
      const { session, second, logo } = await open();
      (await session.get(Brand, 1)).logoId = null;
      second.logo = logo;
      await session.commit();
      expect((await t.rows(brands, "id", "logoId")).flat()).toEqual([1, null, 2, 1]);
    });
  });

  it("does not insert a deleted object again without a column that it never read", async () => {
    const notes = table("notes", { id: key(), body: text().nullable() });
    class Note extends mapped(notes, {}, { deferred: ["body"] }) {}
    await given(t, [notes, { id: 1, body: "kept" }]);
    const session = t.session();
    const note = await session.get(Note, 1);
    async function deleteAndAdd() {
      session.delete(note);
      await session.flush();
      session.add(note);
    }
    await deleteAndAdd();
    await expect(session.commit()).rejects.toThrow(UsageError);
    await session.rollback();
    expect(await t.rows(notes, "body")).toEqual(["kept"]);

    await deleteAndAdd();
    note.body = "new";
    await session.commit();
    expect(await t.rows(notes, "body")).toEqual(["new"]);
  });

  it("writes a change to bytes in each object that was given them", async () => {
    const files = table("files", { id: key(), content: bytes() });
    class File extends mapped(files) {}
    await given(t, [files, { id: 1, content: Uint8Array.of(0) }]);
    const [session, content] = [t.session(), Uint8Array.of(1)];
    (await session.get(File, 1)).content = content;
    session.add(new File({ id: 2, content }));
    await session.flush();
    content[0] = 2;
    await session.commit();
    expect((await t.rows(files, "content")).map((each) => [...each])).toEqual([[2], [2]]);
  });
});
