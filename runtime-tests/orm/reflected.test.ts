import { createEngine, createTables, customType, insert, integer, select, table, text, update } from "aludel";
import { inherits, inspect, many, mapped, one, reflectClasses, reflected, Session } from "aludel/orm";
import { sqlite } from "aludel/sqlite";
import { beforeEach, expect, it } from "vitest";
import { blogTables } from "./models/tables.ts";
import { eachDatabaseWithSessions, names, seedBlog, titles } from "./sessions.ts";

const shouted = customType({
  base: text(),
  encode: (value: string) => value.toLowerCase(),
  decode: (value) => value.toUpperCase(),
});

eachDatabaseWithSessions((t) => {
  beforeEach(async () => {
    await t.create(...blogTables);
    await seedBlog(t);
  });

  it("gives classes the columns and keys that they did not declare, and keeps their overrides", async () => {
    const users = reflected("users", { name: text() });
    const posts = reflected("posts", { title: shouted(), writer: integer().named("user_id") });
    const postTags = reflected("post_tags");
    class User extends mapped(
      users,
      { posts: () => many(Post, { foreignKey: posts.c.writer, orderBy: posts.c.title }), boss: () => one(User) },
      { expressions: { loud: users.c.name.upper() } },
    ) {}
    class Post extends mapped(posts, { tags: () => many(Tag, { through: postTags }) }) {}
    class Tag extends mapped(reflected("tags")) {}
    expect(() => select(User)).toThrow(/User takes its columns from the database; call reflectClasses\(\)/);

    await reflectClasses(t.db, [User, Post, Tag, postTags], {
      onColumn: ({ name }) => (name === "karma" ? { key: "score" } : undefined),
    });
    const session = t.session();
    const bob = await session.one(select(User.with({ boss: { posts: { tags: true } } })).where(User.c.name.eq("Bob")));
    expect(bob).toMatchObject({ id: 2, bossId: 1, score: 5, loud: "BOB" });
    expect([titles(bob.boss.posts), names(bob.boss.posts[0].tags)]).toEqual([["A", "B"], ["red"]]);

    session.add(new User({ name: "Di", posts: [new Post({ title: "NEW" })] }));
    await session.execute(update(users).set({ name: "Rob" }).where(users.c.name.eq("Bob")));
    await session.commit();
    expect([bob.name, (await t.rows(blogTables[1], "title", "userId")).at(-1)]).toEqual(["Rob", ["new", 4]]);
  });

  it("completes a whole hierarchy", async () => {
    const pets = table("pets", { id: integer().primaryKey().generated(), kind: text(), name: text() });
    const dogs = table("dogs", {
      id: integer()
        .primaryKey()
        .references(() => pets.c.id),
      breed: text(),
    });
    await t.create(pets, dogs);
    const partial = reflected("pets", { kind: text() });
    class Pet extends mapped(partial, {}, { discriminator: "kind" }) {}
    class Dog extends inherits(Pet, reflected("dogs"), {}, { identity: "dog", self: () => Dog }) {}
    class Fish extends inherits(Pet, partial, {}, { identity: "fish", self: () => Fish }) {}
    await reflectClasses(t.db, [Pet]);
    await t.save(new Dog({ name: "Rex", breed: "pug" }), new Fish({ name: "Wanda" }));
    const [rex, wanda] = await t.session().all(select(Pet).orderBy(Pet.c.name));
    expect([rex instanceof Dog, rex.breed, wanda instanceof Fish]).toEqual([true, "pug", true]);
  });

  it("reflects different groups on different engines", async () => {
    await using other = createEngine(sqlite(":memory:"));
    const theirs = table("tags", { code: text().primaryKey() });
    await createTables(other, [theirs]);
    await other.execute(insert(theirs).values({ code: "x" }));
    class Here extends mapped(reflected("tags")) {}
    class There extends mapped(reflected("tags")) {}
    await reflectClasses(t.db, [Here]);
    await reflectClasses(other, [There]);
    expect([inspect(Here).primaryKey, { ...(await new Session(other).get(There, "x")) }]).toEqual([
      ["id"],
      { code: "x" },
    ]);
  });

  it("names a table or a declared column that the database lacks", async () => {
    await expect(reflectClasses(t.db, [mapped(reflected("nowhere"))])).rejects.toThrow(/nowhere/);
    await expect(reflectClasses(t.db, [mapped(reflected("users", { bossId: integer() }))])).rejects.toThrow(
      /users\.bossId is declared, but the table has no column 'bossId'.*boss_id/,
    );
  });
});
