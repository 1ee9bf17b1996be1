import { count, select, sql, UniqueViolationError } from "aludel";
import { inspect, Session, SessionFactory } from "aludel/orm";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, describe, expect, it } from "vitest";
import { Post, Tag } from "./models/post.ts";
import { blogTables, posts, users } from "./models/tables.ts";
import { User } from "./models/user.ts";
import { eachDatabaseWithSessions, names, seedBlog, titles } from "./sessions.ts";

const userCount = select({ n: count() }).from(User);

eachDatabaseWithSessions((t) => {
  let session;
  beforeEach(async () => {
    await t.create(...blogTables);
    await seedBlog(t);
    session = t.session();
  });

  async function detached(source, id) {
    await using other = new Session(t.db);
    return await other.get(source, id);
  }

  it("gets an object once, and nothing for a missing key", async () => {
    const ann = await session.get(User, 1);
    expect(await t.statements(async () => expect(await session.get(User, { id: 1 })).toBe(ann))).toEqual([]);
    expect(await session.get(User, 99)).toBeNull();
    for (const key of [undefined, null, "1"]) await expect(session.get(User, key)).rejects.toThrow(/User\.id/);
    session.delete(ann);
    expect(await session.get(User, 1)).toBeNull();
  });

  it("flushes before a query, unless told not to", async () => {
    const manual = t.session({ autoflush: false });
    manual.add(new User({ name: "Di" }));
    expect(await manual.scalar(userCount)).toBe(3);
    session.add(new User({ name: "Ed" }));
    expect(await session.scalar(userCount)).toBe(4);
  });

  it("holds no connection until it writes", async () => {
    expect(await t.statements(async () => [await session.get(User, 1), await session.commit()])).toHaveLength(1);
  });

  it("tells what is modified without a statement", async () => {
    const ann = await session.get(User, 1);
    const sent = await t.statements(() => {
      const seen = [session.isModified(ann)];
      ann.name = "Anna";
      seen.push(session.isModified(ann));
      ann.name = "Ann";
      seen.push(session.isModified(ann));
      new Post({ title: "new", author: ann });
      expect([...seen, session.isModified(ann)]).toEqual([false, true, false, true]);
    });
    expect(sent).toEqual([]);
  });

  it("keeps what was loaded through a commit, and restores it in a rollback", async () => {
    const [ann, bob] = await session.all(select(User.with({ posts: { tags: true } })).orderBy(User.c.id));
    const { posts: view } = ann;
    const [a, b] = view;
    ann.karma = 6;
    await session.commit();
    ann.karma = 7;
    a.author = bob;
    b.tags.length = 0;
    session.delete(bob.posts[0]);
    const fresh = new Post({ title: "new", author: ann });
    await session.flush();
    expect(await t.sent(() => session.rollback())).not.toContain("UPDATE");
    expect([ann.karma, titles(view), titles(bob.posts), names(b.tags), a.author === ann, a.userId]).toEqual([
      6,
      ["a", "b"],
      ["c"],
      ["blue", "red"],
      true,
      1,
    ]);
    expect([inspect(fresh).status, fresh.id, fresh.author, inspect(bob.posts[0]).status]).toEqual([
      "transient",
      undefined,
      null,
      "persistent",
    ]);
    expect(await t.statements(() => session.commit())).toEqual([]);
  });

  it("corrects in a rollback what it loaded from inside the transaction", async () => {
    const ann = await session.get(User, 1);
    session.add(new Post({ title: "new", userId: 1 }));
    await session.execute(sql`UPDATE users SET karma = 0 WHERE id = 2`);
    const [view, bob] = [await ann.posts, await session.get(User, 2)];
    expect([titles(view), bob.karma]).toEqual([["a", "b", "new"], 0]);
    await session.rollback();
    expect([titles(view), ann.posts === view, bob.karma]).toEqual([["a", "b"], true, 5]);
  });

  describe("a savepoint", () => {
    it("undoes only what was done inside it", async () => {
      const [ann, bob] = await session.all(select(User).orderBy(User.c.id));
      ann.karma = 1;
      const outer = await session.savepoint();
      bob.karma = 2;
      {
        await using inner = await session.savepoint();
        ann.karma = bob.karma = 3;
        await inner.release();
      }
      expect(await t.sent(() => outer.rollback())).toEqual([]);
      expect([ann.karma, bob.karma]).toEqual([1, 5]);
      await expect(outer.release()).rejects.toThrow(/already ended/);
      await session.commit();
      expect(await t.rows(users, "karma")).toEqual([1, 5, 5]);
    });

    it("contains a failed flush", async () => {
      for (const name of ["Di", "Ann", "Ed"]) {
        await using savepoint = await session.savepoint();
        session.add(new User({ name }));
        await savepoint.release().catch((error) => expect(error).toBeInstanceOf(UniqueViolationError));
      }
      await session.commit();
      expect(await t.rows(users, "name")).toEqual(["Ann", "Bob", "Cy", "Di", "Ed"]);
    });
  });

  it("takes back a detached object, with the changes made to it meanwhile", async () => {
    const ann = await detached(User.with({ posts: true }), 1);
    ann.name = "Anna";
    ann.posts.shift();
    ann.posts.push(new Post({ title: "new" }));
    session.add(ann);
    await session.commit();
    expect([await t.rows(posts, "title"), (await t.rows(users, "name"))[0]]).toEqual([["b", "c", "new"], "Anna"]);
    expect(() => t.session().add(ann)).toThrow(/belongs to another session/);
    const copy = await detached(User, 1);
    expect(() => session.add(copy)).toThrow(/already has another User for the same row; use merge\(\)/);
  });

  it("merges a detached graph, and only what a new object was given", async () => {
    const ann = await detached(User.with({ posts: true }), 1);
    ann.posts[0].title = "edited";
    ann.posts.splice(1, 1, new Post({ title: "new" }));
    const merged = await session.merge(ann);
    const bob = await session.merge(new User({ id: 2, karma: 1 }));
    const di = await session.merge(new User({ id: 9, name: "Di" }));
    await session.commit();
    expect([merged === ann, inspect(ann).status, bob.name, bob.bossId, di.karma]).toEqual([
      false,
      "detached",
      "Bob",
      1,
      5,
    ]);
    expect(await t.rows(posts, "title")).toEqual(["c", "edited", "new"]);
  });

  it("expunges, and inserts a deleted object again when it is added", async () => {
    const [bob, cy] = [await session.get(User, 2), await session.get(User, 3)];
    bob.karma = 0;
    session.expunge(bob);
    session.delete(cy);
    await session.commit();
    expect([session.has(bob), (await session.get(User, 2)).karma, await t.rows(users, "id")]).toEqual([
      false,
      5,
      [1, 2],
    ]);
    session.add(cy);
    await session.commit();
    expect(await t.rows(users, "id", "bossId")).toEqual([
      [1, null],
      [2, 1],
      [3, 2],
    ]);
    expect(() => session.delete(new Tag({ name: "x" }))).toThrow(/takes objects of this session/);
  });

  it("refreshes an object and its loaded relationships, dropping its own changes", async () => {
    const bob = await session.get(User.with({ posts: true, boss: { reports: true } }), 2);
    const ann = bob.boss;
    Object.assign(bob, { name: "Rob", boss: null });
    await t.save(new Post({ title: "d", userId: 2 }));
    await session.refresh(bob);
    expect([bob.name, bob.boss === ann, names(ann.reports), titles(bob.posts), session.isModified(bob)]).toEqual([
      "Bob",
      true,
      ["Bob"],
      ["c", "d"],
      false,
    ]);
  });

  it("queues calls that are made at once", async () => {
    session.add(new User({ name: "Di" }));
    const [first, , second, total] = await Promise.all([
      session.get(User, 1),
      session.flush(),
      session.get(User, 1),
      session.scalar(userCount),
      session.commit(),
    ]);
    expect([first === second, total]).toEqual([true, 4]);
  });

  it("rolls back when closed, and is then of no more use", async () => {
    session.add(new User({ name: "Di" }));
    await session.flush();
    await session.close();
    expect(await t.db.scalar(userCount)).toBe(3);
    await expect(session.get(User, 1)).rejects.toThrow(/session is closed/);
  });

  it("works inside a transaction that someone else ends", async () => {
    const work = t.db.transaction(async (tx) => {
      await using inner = new Session(tx);
      inner.add(new User({ name: "Di" }));
      await inner.commit();
      expect(await tx.scalar(userCount)).toBe(4);
      throw new Error("undo");
    });
    await expect(work).rejects.toThrow("undo");
    expect(await t.db.scalar(userCount)).toBe(3);
  });

  it("is scoped to the async context by a factory", async () => {
    const sessions = new SessionFactory(t.db);
    const register = async (name) => {
      await sleep(1);
      sessions.current.add(new User({ name }));
      if (name === "Bad") throw new Error("refused");
      return sessions.current;
    };
    const outcomes = await Promise.allSettled(
      ["Di", "Bad", "Ed"].map((name) => sessions.run(async (own) => (await register(name)) === own)),
    );
    expect(outcomes.map((outcome) => outcome.value)).toEqual([true, undefined, true]);
    expect(await t.rows(users, "name")).toEqual(["Ann", "Bob", "Cy", "Di", "Ed"]);
    expect(() => sessions.current).toThrow(/no current session/);
  });
});
