// What a query has typed as loaded stays so, or throws when it is read.
import { deleteFrom, mergeInto, select, update } from "aludel";
import { many, mapped, one, Session } from "aludel/orm";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

class User extends mapped(users, { posts: () => many(Post) }) {}
class Post extends mapped(posts, { author: () => one(User) }) {}

eachDatabase((t) => {
  beforeAll(() => createBlog(t.db));

  function open() {
    const session = new Session(t.db);
    onTestFinished(() => session.close());
    return session;
  }
  const deep = (session, id = 1) => session.get(Post.with({ author: { posts: true } }), id);
  const siblings = (post) => post.author.posts.map(({ id }) => id).sort();

  it("throws for the owner of a member that was taken out, until it has another", async () => {
    const ann = await open().get(User.with({ posts: { author: true } }), 1);
    const post = ann.posts.pop();
    expect(() => post.author).toThrow(/Post.author cannot be null, but .* was taken from its owner/);
    ann.posts.push(post);
    expect(post.author).toBe(ann);
  });

  it("throws between a change of the key and the flush, which loads all that was asked for", async () => {
    const session = open();
    const post = await deep(session);
    post.userId = 2;
    expect(() => post.author).toThrow(/its key has changed since/);
    await session.flush();
    expect(siblings(post)).toEqual([1, 3]);
  });

  it("can still be awaited after a change of the key, if no query asked for it", async () => {
    const post = await open().get(Post, 1);
    post.userId = 2;
    expect((await post.author).name).toBe("Bob");
  });

  it.each([true, false])(
    "stays loaded to every depth after a write, the new parent being known: %s",
    async (isKnown) => {
      const session = open();
      const post = await deep(session);
      if (isKnown) await session.get(User, 3);
      await session.execute(update(posts).set({ userId: 3 }).where(posts.c.id.eq(1)));
      expect(siblings(post)).toEqual([1]);
    },
  );

  t.needs("transactions")("stays loaded to every depth after a rollback", async () => {
    const session = open();
    await session.execute(update(posts).set({ userId: 3 }).allRows());
    const post = await deep(session);
    await session.rollback();
    expect(siblings(post)).toEqual([1, 2]);
  });

  it("follows a write with a limit", async () => {
    const session = open();
    const ann = await session.get(User.with({ posts: true }), 1);
    await session.execute(deleteFrom(Post).where(Post.c.userId.eq(1)).orderBy(Post.c.id.desc()).limit(1));
    expect(ann.posts.map(({ id }) => id)).toEqual([1]);
  });

  t.needs("merge")("follows a MERGE", async () => {
    const session = open();
    const [bob, cy] = await session.all(
      select(User.with({ posts: true }))
        .where(User.c.id.gt(1))
        .orderBy(User.c.id),
    );
    const merge = mergeInto(Post)
      .using(users, users.c.id.eq(Post.c.userId))
      .whenMatched()
      .update({ title: users.c.name });
    const first = { id: users.c.id.add(100), userId: users.c.id, title: "First", postedAt: new Date(0) };
    await session.execute(merge.whenNotMatched().insert(first));
    expect([bob, cy].map((user) => user.posts.map(({ title }) => title))).toEqual([["Bob"], ["First"]]);
  });

  t.needs("explain")("explains the statement that it would send", async () => {
    expect(await open().explain(select(Post.with({ author: "joined" })))).toMatch(/users|author/);
  });
});
