import { select } from "aludel";
import { Session } from "aludel/orm";
import { onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { Comment, Post, Tag } from "./models/post.ts";
import { Profile, User } from "./models/user.ts";

/** `eachDatabase`, with ways to open sessions and look at what they did. */
export function eachDatabaseWithSessions(define) {
  eachDatabase((t) => {
    /** A session that is closed at the end of the test. */
    t.session = (options?) => {
      const session = new Session(t.db, options);
      onTestFinished(() => session.close());
      return session;
    };
    /** Commits new objects in a session of their own. */
    t.save = async (...objects) => {
      await using session = new Session(t.db);
      session.add(objects);
      await session.commit();
    };
    /** What is committed in some columns of a table, sorted by the first. */
    t.rows = async (table, ...keys: string[]) => {
      const query = select(Object.fromEntries(keys.map((key) => [key, table.c[key]]))).from(table);
      const rows = await t.db.all(query.orderBy(...keys.map((key) => table.c[key])));
      return rows.map((row) => (keys.length === 1 ? row[keys[0]] : Object.values(row)));
    };
    /** The first word and the table of each statement that `work` sends, without those of transactions. */
    t.sent = async (work) =>
      (await t.statements(work)).flatMap((sql) => {
        const [, verb, name] =
          /^(?:(?:DECLARE|SET IDENTITY_INSERT) [^;]*; )*(SELECT|INSERT|UPDATE|DELETE)\b.*?["`[](\w+)/s.exec(sql) ?? [];
        return verb === undefined ? [] : verb === "SELECT" ? verb : `${verb} ${name}`;
      });
    define(t);
  });
}

/** Ann (1) has two posts and a profile; Bob (2) reports to her and has one post; Cy (3) reports to Bob. */
export async function seedBlog(t) {
  const [red, blue] = [new Tag({ name: "red" }), new Tag({ name: "blue" })];
  const ann = new User({ name: "Ann", bio: "Writes", profile: new Profile({ motto: "Onward" }) });
  const bob = new User({ name: "Bob", boss: ann });
  const cy = new User({ name: "Cy", boss: bob });
  await t.save(
    ann,
    bob,
    cy,
    new Post({
      title: "b",
      author: ann,
      tags: [red, blue],
      comments: [new Comment({ body: "x" }), new Comment({ body: "y" })],
    }),
    new Post({ title: "a", author: ann, editor: bob, tags: [red] }),
    new Post({ title: "c", author: bob }),
  );
}

export const pluck = (key: string) => (objects) => [...objects].map((object) => object[key]);
export const names = pluck("name");
export const titles = pluck("title");
