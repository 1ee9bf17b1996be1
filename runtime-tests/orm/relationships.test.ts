import { and, cast, count, foreignKey, insert, integer, select, table, text } from "aludel";
import { inspect, many, mapped, one } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { Comment, Post, Tag } from "./models/post.ts";
import { blogTables, comments, posts, postTags, profiles, tags, users } from "./models/tables.ts";
import { Profile, User } from "./models/user.ts";
import { eachDatabaseWithSessions, names, pluck, seedBlog, titles } from "./sessions.ts";

describe("in memory", () => {
  it("two relationships over one key stay in step", () => {
    const [ann, bob, post] = [new User({ name: "Ann" }), new User({ id: 7, name: "Bob" }), new Post({ title: "p" })];
    ann.posts.push(post, post);
    expect([post.author, ann.posts.length, ann.edited.length]).toEqual([ann, 1, 0]);
    post.author = bob;
    expect([ann.posts.length, bob.posts[0] === post, post.userId]).toEqual([0, true, 7]);
    const tag = new Tag({ name: "t", posts: [post] });
    expect(post.tags[0]).toBe(tag);
    post.tags.pop();
    expect(tag.posts.size).toBe(0);
  });

  it("every way of changing an array counts", () => {
    const ann = new User({ name: "Ann" });
    const all = ["a", "b", "c", "d", "e"].map((title) => new Post({ title }));
    const check = (expected: string) => {
      expect(titles(ann.edited).join("")).toBe(expected);
      expect(titles(all.filter((post) => post.editor === ann))).toEqual([...expected].sort());
    };
    ann.edited = all.slice(0, 3);
    ann.edited.reverse();
    check("cba");
    ann.edited.splice(1, 1, all[3]);
    check("cda");
    [ann.edited[0], ann.edited[2]] = [ann.edited[2], ann.edited[0]];
    check("adc");
    ann.edited.unshift(all[4]);
    ann.edited.length = 2;
    check("ea");
    expect(() => ann.edited.splice(0, 2, "text")).toThrow(/takes a Post/);
    check("ea");
  });
});

describe("a mistake in a relationship", () => {
  const firstUse = (source, declare) => () => mapped(source, { other: declare }).other;

  it("is an error at first use", () => {
    expect(firstUse(tags, () => many(User))).toThrow(/no foreign key leads from 'users' to 'tags'/);
    expect(firstUse(tags, () => one(User))).toThrow(/no foreign key links 'tags' and 'users'/);
    expect(firstUse(users, () => many(Post))).toThrow(
      /several foreign keys lead from 'posts' to 'users'; name one in 'foreignKey': posts\.userId, posts\.editorId/,
    );
    expect(firstUse(comments, () => one(Post, { cascade: { orphans: true } }))).toThrow(/needs 'singleParent: true'/);
    expect(firstUse(posts, () => many(Tag, { through: postTags, cascade: { orphans: true } }))).toThrow(
      /needs 'singleParent: true'/,
    );
    expect(firstUse(posts, () => many(Comment, { cascade: { delete: "database" } }))).toThrow(/must declare onDelete/);
    expect(firstUse(tags, () => many(User, { on: (user) => user.name.eq(tags.c.name) }))).toThrow(
      /'foreignKey', or say 'viewOnly: true'/,
    );
    expect(firstUse(tags, () => many(tags))).toThrow(/takes a mapped class/);
    expect(
      firstUse(
        table("odd", {
          id: text()
            .primaryKey()
            .references(() => tags.c.id),
        }),
        () => one(Tag),
      ),
    ).toThrow(/pairs text with tags\.id, which is integer/);
  });
});

eachDatabaseWithSessions((t) => {
  describe("the blog", () => {
    beforeEach(async () => {
      await t.create(...blogTables);
      await seedBlog(t);
    });

    it("saves a whole graph from one object", async () => {
      expect(await t.rows(users, "name", "bossId")).toEqual([
        ["Ann", null],
        ["Bob", 1],
        ["Cy", 2],
      ]);
      expect(await t.rows(posts, "title", "userId", "editorId")).toEqual([
        ["a", 1, 2],
        ["b", 1, null],
        ["c", 2, null],
      ]);
      expect(await t.rows(postTags, "postId")).toHaveLength(3);
    });

    it("moves a child by its key as by its relationship", async () => {
      const session = t.session();
      const [ann, bob] = await session.all(select(User.with({ posts: true })).orderBy(User.c.id));
      const [post] = ann.posts;
      post.userId = 2;
      expect([post.author === bob, titles(ann.posts), titles(bob.posts)]).toEqual([true, ["b"], ["c", "a"]]);
      session.add(new Post({ title: "d", userId: 1 }));
      expect(titles(ann.posts)).toEqual(["b", "d"]);
    });

    it("shows changes that are not flushed in a collection that is loaded later", async () => {
      const session = t.session({ autoflush: false });
      const [moved] = await session.all(select(Post).where(Post.c.title.eq("a")));
      moved.userId = 2;
      const [ann, bob] = await session.all(select(User).orderBy(User.c.id));
      new Post({ title: "d", author: ann });
      expect([titles(await ann.posts), titles(await bob.posts)]).toEqual([
        ["b", "d"],
        ["c", "a"],
      ]);
    });

    it("replaces collections that were never loaded", async () => {
      const session = t.session();
      const post = await session.one(select(Post).where(Post.c.title.eq("b")));
      const [bob, red] = [await session.get(User, 2), await session.one(select(Tag).where(Tag.c.name.eq("red")))];
      post.tags = [red, new Tag({ name: "green" })];
      bob.edited = [post];
      await session.commit();
      expect(names((await t.session().get(Post.with({ tags: true }), post.id)).tags)).toEqual(["green", "red"]);
      expect(await t.rows(posts, "title", "editorId")).toEqual([
        ["a", null],
        ["b", 2],
        ["c", null],
      ]);
    });

    it.each(["owner", "key holder"])("replaces the one of a one-to-one, from the side of its %s", async (side) => {
      const session = t.session();
      const ann = await session.get(User, 1);
      if (side === "owner") ann.profile = new Profile({ motto: "Upward" });
      else new Profile({ motto: "Upward", user: ann });
      await session.commit();
      expect(await t.rows(profiles, "motto", "userId")).toEqual([
        ["Onward", null],
        ["Upward", 1],
      ]);
    });

    it("deletes orphans, with what cascades from them, but not a child that moved", async () => {
      const session = t.session();
      const [ann, bob] = await session.all(select(User.with({ posts: true })).orderBy(User.c.id));
      const [kept] = ann.posts.splice(0);
      bob.posts.push(kept);
      const unsaved = new Post({ title: "never", author: ann });
      ann.posts.pop();
      await session.commit();
      expect(await t.rows(posts, "title", "userId")).toEqual([
        ["a", 2],
        ["c", 2],
      ]);
      expect([
        await t.rows(comments, "id"),
        (await t.rows(postTags, "postId")).length,
        inspect(unsaved).status,
      ]).toEqual([[], 1, "transient"]);
    });

    it("clears the keys of children that outlive their parent, and takes the deleted out of collections", async () => {
      const session = t.session();
      const ann = await session.get(User.with({ reports: true, posts: { tags: true } }), 1);
      session.delete([ann.reports[0], ann.posts[0].tags[0]]);
      await session.commit();
      expect([ann.reports.length, ann.posts.map((post) => names(post.tags)), ann.posts[0].editor]).toEqual([
        0,
        [[], ["blue"]],
        null,
      ]);
      expect(await t.rows(users, "name", "bossId")).toEqual([
        ["Ann", null],
        ["Cy", null],
      ]);
      expect(await t.rows(posts, "title")).toEqual(["a", "b"]);
    });

    it("refuses to leave a child without a key that it needs", async () => {
      const session = t.session();
      (await session.one(select(Post.with({ comments: true })).where(Post.c.title.eq("b")))).comments.pop();
      await expect(session.flush()).rejects.toThrow(
        /found a Comment left without its Post, but comments\.postId cannot be null/,
      );
    });

    it("never loads a large collection, but gives a query", async () => {
      class Blog extends mapped(users, {
        posts: () =>
          many(Entry, {
            foreignKey: posts.c.userId,
            collection: "query",
            orderBy: posts.c.title.desc(),
            cascade: { orphans: true },
          }),
      }) {}
      class Entry extends mapped(posts, { tags: () => many(Tag, { through: postTags, collection: "query" }) }) {}
      const session = t.session();
      const blog = new Blog({ name: "Di", posts: [new Entry({ title: "x" })] });
      session.add(blog);
      blog.posts.add(new Entry({ title: "y" }), new Entry({ title: "z" }));
      const [z, y] = await session.all(blog.posts.select().limit(2));
      expect(titles([z, y])).toEqual(["z", "y"]);
      blog.posts.remove(z);
      y.tags.add(new Tag({ name: "new" }));
      expect(titles(await session.all(blog.posts.select().where(Entry.c.title.gt("x"))))).toEqual(["y"]);
      expect(names(await session.all(y.tags.select()))).toEqual(["new"]);
      expect(() => Blog.with({ posts: true })).toThrow(/never loaded/);
    });

    it("holds members in a map, by an attribute", async () => {
      class Shelf extends mapped(users, {
        posts: () => many(Book, { foreignKey: posts.c.editorId, collection: { keyBy: "title" } }),
      }) {}
      class Book extends mapped(posts) {}
      const session = t.session();
      const shelf = await session.get(Shelf.with({ posts: true }), 2);
      shelf.posts.set("new", new Book({ userId: 1 }));
      shelf.posts.get("a").title = "renamed";
      expect([...shelf.posts.keys()]).toEqual(["renamed", "new"]);
      expect(() => (shelf.posts.get("new").title = "renamed")).toThrow(/already has a member with that 'title'/);
      shelf.posts.set("renamed", new Book({ userId: 2 }));
      await session.commit();
      expect(
        await t.db.all(
          select({ title: posts.c.title, by: posts.c.userId })
            .from(posts)
            .where(posts.c.editorId.eq(2))
            .orderBy(posts.c.title),
        ),
      ).toEqual([
        { title: "new", by: 1 },
        { title: "renamed", by: 2 },
      ]);
    });

    it("says when something would not be saved", async () => {
      class Strict extends mapped(posts, {
        comments: () => many(Note, { cascade: { save: false } }),
        all: () => many(Note, { viewOnly: true }),
      }) {}
      class Note extends mapped(comments) {}
      const session = t.session();
      const post = await session.first(select(Strict.with({ comments: true, all: true })));
      expect(() => post.all.push(new Note({ body: "x" }))).toThrow(/Strict\.all is view-only/);
      post.comments.push(new Note({ body: "z" }));
      expect(post.all.at(-1).body).toBe("z");
      await expect(session.flush()).rejects.toThrow(/Strict\.comments has a new Note that is not in the session/);
    });

    it("deletes the orphan of a to-one or many-to-many that has a single parent", async () => {
      const options = { cascade: { orphans: true }, singleParent: true };
      class Card extends mapped(profiles, { holder: () => one(Holder, options) }) {}
      class Holder extends mapped(users) {}
      class Note extends mapped(posts, { labels: () => many(Label, { through: postTags, ...options }) }) {}
      class Label extends mapped(tags) {}
      await t.save(
        new Card({ id: 9, motto: "m", holder: new Holder({ name: "Di" }) }),
        new Note({ id: 9, title: "n", userId: 1, labels: [new Label({ name: "own" })] }),
      );
      const session = t.session();
      const card = await session.get(Card, 9);
      card.holder = new Holder({ name: "Ed" });
      expect(() => new Card({ motto: "thief", holder: card.holder })).toThrow(/already has another owner/);
      (await session.get(Note.with({ labels: true }), 9)).labels.pop();
      await session.commit();
      expect([await t.rows(users, "name"), await t.rows(tags, "name")]).toEqual([
        ["Ann", "Bob", "Cy", "Ed"],
        ["blue", "red"],
      ]);
    });
  });

  it("leaves deletes to the database where its keys act", async () => {
    const lists = table("lists", { id: integer().primaryKey() });
    const items = table("items", {
      id: integer().primaryKey(),
      listId: integer().references(() => lists.c.id, { onDelete: "cascade" }),
    });
    const links = table("links", {
      id: integer().primaryKey(),
      listId: integer()
        .nullable()
        .references(() => lists.c.id, { onDelete: "set null" }),
    });
    class List extends mapped(lists, {
      items: () => many(Item, { cascade: { delete: "database" } }),
      links: () => many(Link),
    }) {}
    class Item extends mapped(items) {}
    class Link extends mapped(links) {}
    await t.create(lists, items, links);
    await t.save(...[1, 2].map((id) => new List({ id, items: [new Item({ id })], links: [new Link({ id })] })));
    const session = t.session();
    const [loaded, unloaded] = [await session.get(List.with({ items: true }), 1), await session.get(List, 2)];
    session.delete([loaded, unloaded]);
    expect(await t.sent(() => session.commit())).toEqual(["DELETE lists"]);
    expect([inspect(loaded.items[0]).status, await t.rows(items, "id"), await t.rows(links, "listId")]).toEqual([
      "deleted",
      [],
      [null, null],
    ]);
  });

  it("saves association objects, and a many-to-many of a class with itself", async () => {
    const people = table("people", { id: integer().primaryKey().generated(), name: text() });
    const follows = table("follows", {
      fanId: integer()
        .primaryKey()
        .references(() => people.c.id),
      idolId: integer()
        .primaryKey()
        .references(() => people.c.id),
      note: text().nullable(),
    });
    class Person extends mapped(people, {
      idols: () => many(Person, { through: follows, foreignKey: follows.c.fanId }),
      fans: () => many(Person, { through: follows, foreignKey: follows.c.idolId }),
      followings: () => many(Follow, { foreignKey: follows.c.fanId, cascade: { orphans: true } }),
      admirers: () =>
        many(Person, {
          through: follows,
          on: (follow) => and(follow.idolId.eq(people.c.id), follow.note.isNotNull()),
          targetOn: (follow, fan) => follow.fanId.eq(fan.id),
          viewOnly: true,
        }),
    }) {}
    class Follow extends mapped(follows, { idol: () => one(Person, { foreignKey: follows.c.idolId }) }) {}
    await t.create(people, follows);
    const star = new Person({ name: "star" });
    await t.save(
      new Person({ name: "quiet", idols: [star] }),
      new Person({ name: "loud", followings: [new Follow({ idol: star, note: "wow" })] }),
    );
    const loaded = await t
      .session()
      .get(Person.with({ fans: { followings: true }, admirers: "joined", idols: true }), star.id);
    expect([names(loaded.fans).sort(), names(loaded.admirers), loaded.idols.length]).toEqual([
      ["loud", "quiet"],
      ["loud"],
      0,
    ]);
    expect(loaded.admirers[0].followings[0].note).toBe("wow");
  });

  it("follows a composite key in which a column points at itself", async () => {
    const folders = table(
      "folders",
      { accountId: integer().primaryKey(), folderId: integer().primaryKey(), parentId: integer().nullable() },
      (c) => [foreignKey([c.accountId, c.parentId], () => [folders.c.accountId, folders.c.folderId])],
    );
    class Folder extends mapped(folders, {
      parent: () => one(Folder),
      children: () => many(Folder, { orderBy: folders.c.folderId }),
    }) {}
    await t.create(folders);
    await t.save(
      ...[1, 2].map(
        (accountId) =>
          new Folder({
            accountId,
            folderId: 1,
            children: [new Folder({ folderId: 2 }), new Folder({ folderId: 2 + accountId })],
          }),
      ),
    );
    for (const load of ["selectIn", "joined", "subquery"]) {
      const roots = await t.session().all(
        select(Folder.with({ children: load }))
          .where(Folder.c.parentId.isNull())
          .orderBy(Folder.c.accountId),
      );
      expect(roots.map((root) => pluck("folderId")(root.children))).toEqual([
        [2, 3],
        [2, 4],
      ]);
    }
    const session = t.session();
    const leaf = await session.one(
      select(Folder).where(Folder.parent.has(Folder.c.accountId.eq(2)), Folder.c.folderId.eq(2)),
    );
    expect((await leaf.parent).accountId).toBe(2);
    leaf.parent = null;
    await session.commit();
    expect({ ...leaf }).toEqual({ accountId: 2, folderId: 2, parentId: null });
  });

  describe("custom conditions", () => {
    const people = table("people", { id: integer().primaryKey().generated(), name: text() });
    const addresses = table("addresses", {
      id: integer().primaryKey().generated(),
      personId: integer().references(() => people.c.id),
      city: text(),
    });
    const inCity = (city: string) =>
      many(Address, { on: (address) => and(address.personId.eq(people.c.id), address.city.eq(city)) });
    class Person extends mapped(people, {
      addresses: () => many(Address),
      boston: () => inCity("Boston"),
      newYork: () => inCity("New York"),
    }) {}
    class Address extends mapped(addresses, { person: () => one(Person) }) {}

    it("load two relationships to one table in one statement", async () => {
      await t.create(people, addresses);
      const ann = new Person({
        name: "Ann",
        addresses: ["New York", "New York", "Paris"].map((city) => new Address({ city })),
      });
      ann.boston.push(new Address({ city: "Boston" }));
      expect([ann.addresses.length, ann.boston[0].person === ann]).toEqual([4, true]);
      await t.save(ann, new Person({ name: "Bob" }));
      let found;
      const sent = await t.statements(
        async () =>
          (found = await t
            .session()
            .all(select(Person.with({ boston: "joined", newYork: "joined" })).orderBy(Person.c.id))),
      );
      expect(found.map((person) => [person.boston, person.newYork].map(pluck("city")))).toEqual([
        [["Boston"], ["New York", "New York"]],
        [[], []],
      ]);
      expect(sent.map((sql) => sql.match(/LEFT JOIN/g).length)).toEqual([2]);
      expect(await t.db.scalar(select({ n: count() }).from(Person).join(Person.newYork))).toBe(2);
    });

    it("join through a function or a cast, with the foreign side marked", async () => {
      const nodes = table("nodes", {
        id: integer().primaryKey(),
        name: text(),
        parentName: text().nullable(),
        ref: text().nullable(),
      });
      class Node extends mapped(nodes, {
        parent: () =>
          one(Node, { on: (parent) => parent.name.eq(nodes.c.parentName.lower()), foreignKey: nodes.c.parentName }),
        children: () =>
          many(Node, {
            on: (child) => nodes.c.name.eq(child.parentName.lower()),
            foreignKey: nodes.c.parentName,
            orderBy: nodes.c.id,
          }),
        referred: () =>
          one(Node, { on: (other) => other.id.eq(cast(nodes.c.ref, integer())), foreignKey: nodes.c.ref }),
      }) {}
      await t.create(nodes);
      await t.db.execute(
        insert(nodes).values([
          { id: 1, name: "root" },
          { id: 2, name: "leaf", parentName: "ROOT", ref: "1" },
        ]),
      );
      const session = t.session();
      const leaf = await session.get(Node, 2);
      const root = await leaf.parent;
      expect([root.name, (await leaf.referred) === root, names(await root.children)]).toEqual(["root", true, ["leaf"]]);
      root.children.push(new Node({ id: 3, name: "twig", referred: leaf }));
      await session.commit();
      expect((await t.rows(nodes, "id", "parentName", "ref")).at(-1)).toEqual([3, "root", "2"]);
    });
  });
});
