// What the generator knows of schema.ts, and the rows that are in it.
export const TABLES = {
  users: {
    id: "integer",
    name: "text",
    nick: "text",
    role: "role",
    bossId: "integer",
    born: "date",
    prefs: "prefs",
    tags: "tags",
  },
  posts: {
    id: "integer",
    userId: "integer",
    title: "text",
    price: "decimal",
    views: "bigint",
    score: "double",
    live: "boolean",
    at: "timestamp",
    editedAt: "timestamp",
  },
  letters: { id: "integer", fromId: "integer", toId: "integer", postage: "decimal" },
};

export const DRAFTS = { count: "integer", body: "text", role: "role", price: "decimal", due: "date", tags: "tags" };

/** Each from one table to another. */
export const FOREIGN_KEYS = [
  ["users", "users"],
  ["posts", "users"],
  ["letters", "users"],
  ["letters", "users"],
];

/** For each kind, its column type and some values, as code. */
export const KINDS = {
  integer: { type: "integer()", values: ["1", "2", "3", "-1", "0"] },
  double: { type: "double()", values: ["0.5", "2", "-1.25"] },
  bigint: { type: "bigint()", values: ["1n", "2n", "-3n"] },
  decimal: { type: "decimal(12, 2)", values: ['"0.10"', '"2"', '"-1.5"'] },
  text: { type: "text()", values: ['"a"', '""', '"Ann"', '"e"'] },
  role: { type: 'enumeration(["admin", "guest"])', values: ['"admin"', '"guest"'] },
  boolean: { type: "boolean()", values: ["true", "false"] },
  date: { type: "date()", values: ['"2024-02-29"', '"2001-01-01"'] },
  timestamp: {
    type: "timestamp()",
    values: ['new Date("2024-02-29T12:00:00Z")', 'new Date("2020-12-31T23:59:59.5Z")'],
  },
};

const user = {
  nick: null,
  role: "guest",
  bossId: 1,
  born: "2001-01-31",
  prefs: { theme: "dark", size: { width: 1 } },
  tags: null,
};
const post = { userId: 1, score: null, live: true, at: new Date("2024-02-29T12:00:00.25Z"), editedAt: null };

export const ROWS = {
  users: [
    { ...user, id: 1, name: "Ann", nick: "annie", role: "admin", bossId: null, tags: ["a", "b"] },
    { ...user, id: 2, name: "Bob", prefs: { theme: "", size: { width: 2.5 }, beta: true }, tags: [] },
    { ...user, id: 3, name: "Di", born: "1999-12-31" },
  ],
  posts: [
    {
      ...post,
      id: 1,
      title: "Apples",
      price: "19.99",
      views: 7n,
      score: 0.5,
      editedAt: new Date("2024-03-31T01:30:00Z"),
    },
    { ...post, id: 2, title: "", price: "0.10", views: 0n, live: false },
    { ...post, id: 3, userId: 2, title: "Cheese", price: "-5.00", views: 12n, score: 0 },
  ],
  letters: [
    { id: 1, fromId: 1, toId: 2, postage: "0.555" },
    { id: 2, fromId: 2, toId: null, postage: null },
  ],
  drafts: [{ id: 1, count: 1, body: "a" }, { id: 2 }],
};
