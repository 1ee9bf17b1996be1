import { integer, select, table, text } from "aludel";
import { many, mapped, one, proxy } from "aludel/orm";
import { beforeEach, expect, it } from "vitest";
import { eachDatabaseWithSessions, names } from "./sessions.ts";

const id = () => integer().primaryKey().generated();
const users = table("users", { id: id(), name: text() });
const keywords = table("keywords", { id: id(), word: text() });
const toUser = () => integer().references(() => users.c.id);
const toKeyword = () => integer().references(() => keywords.c.id);
const likes = table("likes", { userId: toUser().primaryKey(), keywordId: toKeyword().primaryKey() });
const notes = table("notes", {
  id: id(),
  userId: toUser(),
  keywordId: toKeyword(),
  slot: text(),
  remark: text().nullable(),
});
const badges = table("badges", { id: id(), userId: toUser().nullable().unique(), motto: text().nullable() });

class Keyword extends mapped(keywords) {}
class Badge extends mapped(badges) {}
class Note extends mapped(notes, { keyword: () => one(Keyword), word: () => proxy(Note.keyword, "word") }) {}
class User extends mapped(users, {
  liked: () => many(Keyword, { through: likes, orderBy: keywords.c.word }),
  likedSet: () => many(Keyword, { through: likes, collection: "set" }),
  notes: () => many(Note, { cascade: { orphans: true }, orderBy: notes.c.id }),
  notesBySlot: () => many(Note, { cascade: { orphans: true }, collection: { keyBy: "slot" } }),
  badge: () => one(Badge),

  words: () => proxy(User.liked, "word"),
  wordSet: () => proxy(User.likedSet, "word"),
  keywords: () =>
    proxy(User.notes, "keyword", { create: (keyword) => new Note({ keyword, slot: keyword.word, remark: "made" }) }),
  wordBySlot: () => proxy(User.notesBySlot, "word"),
  motto: () => proxy(User.badge, "motto"),
  slogan: () => proxy(User.badge, "motto", { deleteOnClear: true }),
}) {}

eachDatabaseWithSessions((t) => {
  let session;
  beforeEach(async () => {
    await t.create(users, keywords, likes, notes, badges);
    await t.save(
      new User({
        id: 1,
        name: "Ann",
        words: ["tea", "jam"],
        keywords: [new Keyword({ word: "red" })],
        motto: "Onward",
      }),
      new User({ id: 2, name: "Bob", wordBySlot: new Map([["first", "blue"]]) }),
    );
    session = t.session();
  });
  const reread = async (key: string) => (await t.session().get(User.with({ [key]: true }), 1))[key];

  it("shows values over a many-to-many, and writes them", async () => {
    const ann = await session.get(User, 1);
    expect(() => ann.words.length).toThrow(/User\.words is not loaded/);
    expect(() => (ann.words = [])).toThrow(/must be loaded before it is assigned/);
    const words = await ann.words;
    const [jam] = ann.liked;
    words.push("oat");
    words.splice(words.indexOf("tea"), 1);
    ann.liked.push(new Keyword({ word: "pie" }));
    expect([[...words], ann.liked[0] === jam]).toEqual([["jam", "oat", "pie"], true]);
    await session.commit();
    expect(await reread("words")).toEqual(["jam", "oat", "pie"]);
  });

  it("is a set over a set", async () => {
    const { wordSet } = await session.get(User.with({ wordSet: true }), 1);
    wordSet.add("tea").add("oat").delete("jam");
    expect([wordSet instanceof Set, wordSet.size, wordSet.has("oat")]).toEqual([true, 2, true]);
    await session.commit();
    expect(await reread("words")).toEqual(["oat", "tea"]);
  });

  it("shows objects over an association object, which its creator makes and assigning keeps", async () => {
    const ann = await session.get(User.with({ keywords: true }), 1);
    ann.notes[0].remark = "kept";
    ann.keywords = [new Keyword({ word: "green" }), ...ann.keywords];
    await session.commit();
    expect(await t.rows(notes, "slot", "remark")).toEqual([
      ["first", null],
      ["green", "made"],
      ["red", "kept"],
    ]);
    ann.keywords.pop();
    await session.commit();
    expect((await reread("keywords")).map(({ word }) => word)).toEqual(["green"]);
  });

  it("is a map over a map, through another proxy", async () => {
    let ann;
    expect(await t.statements(async () => (ann = await session.get(User.with({ wordBySlot: true }), 1)))).toHaveLength(
      3,
    );
    expect([...ann.wordBySlot]).toEqual([["red", "red"]]);
    ann.wordBySlot.set("red", "crimson").set("new", "teal");
    await session.commit();
    expect(Object.fromEntries(await reread("wordBySlot"))).toEqual({ red: "crimson", new: "teal" });
    ann.wordBySlot.delete("red");
    await session.commit();
    expect(await t.rows(notes, "slot")).toEqual(["first", "new"]);
  });

  it("is a scalar over a to-one, whose clearing can delete the row between", async () => {
    const [ann, bob] = await session.all(select(User.with({ motto: true })).orderBy(User.c.id));
    expect([ann.motto, bob.motto]).toEqual(["Onward", null]);
    ann.motto = null;
    bob.motto = "Upward";
    await session.commit();
    expect(await t.rows(badges, "userId", "motto")).toEqual([
      [1, null],
      [2, "Upward"],
    ]);
    bob.slogan = null;
    await session.commit();
    expect([bob.badge, await t.rows(badges, "userId")]).toEqual([null, [1]]);
  });

  it("works in queries", async () => {
    const found = async (condition) => names(await session.all(select(User).where(condition).orderBy(User.c.id)));
    const red = await session.one(select(Keyword).where(Keyword.c.word.eq("red")));
    expect(await found(User.words.contains("tea"))).toEqual(["Ann"]);
    expect(await found(User.words.like("x%"))).toEqual([]);
    expect(await found(User.keywords.contains(red))).toEqual(["Ann"]);
    expect(await found(User.keywords.any(Keyword.c.word.eq("blue")))).toEqual(["Bob"]);
    expect(await found(User.wordBySlot.contains("blue"))).toEqual(["Bob"]);
    expect(() => User.wordBySlot.eq("blue")).toThrow("use any() or contains()");
    expect(await found(User.motto.eq("Onward"))).toEqual(["Ann"]);
    expect(await found(User.motto.has(Badge.c.motto.like("On%")))).toEqual(["Ann"]);
    expect(() => User.motto.any()).toThrow(/use has\(\)/);
  });
});
