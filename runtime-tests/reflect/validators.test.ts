import {
  customType,
  decimal,
  enumeration,
  integer,
  json,
  select,
  sql,
  subquery,
  table,
  text,
  timestamp,
  validators,
  varchar,
} from "aludel";
import { describe, expect, it } from "vitest";

const email = customType({
  base: text(),
  encode(value: string) {
    if (!value.includes("@")) throw new Error("it has no @");
    return value;
  },
  decode: (value) => value,
});
const users = table("users", {
  id: integer().primaryKey().generated(),
  name: varchar(3),
  role: enumeration(["admin", "user"]).default("user"),
  email: email().nullable(),
  credit: decimal(4, 2).clientDefault(() => "0.00"),
  seen: timestamp().nullable(),
  data: json().default({}),
  loud: text().computed(sql`upper(name)`),
});
const check = (kind, value) => validators(users)[kind]["~standard"].validate(value);
const paths = (kind, value) => check(kind, value).issues?.map(({ path }) => path?.join());

describe("validators", () => {
  it("accept what an insert takes, and leave out what is undefined", () => {
    expect(validators(users).insert["~standard"]).toMatchObject({ version: 1, vendor: "aludel" });
    expect(check("insert", { name: "😀😀😀", email: null, data: null, role: undefined })).toStrictEqual({
      value: { name: "😀😀😀", email: null, data: null },
    });
  });

  it("report every fault with its key", () => {
    expect(
      check("insert", { id: 1.5, role: "root", email: "x", credit: "1.234", seen: "2024", loud: "A", other: 1 }).issues,
    ).toEqual([
      { path: ["id"], message: expect.stringContaining("expected a safe integer") },
      { path: ["name"], message: "name is required" },
      { path: ["role"], message: expect.stringContaining('one of "admin", "user"') },
      { path: ["email"], message: "Invalid value for email: it has no @" },
      { path: ["credit"], message: expect.stringContaining("would be rounded") },
      { path: ["seen"], message: expect.stringContaining("expected a Date") },
      { path: ["loud"], message: "loud is computed by the database and cannot be written" },
      { path: ["other"], message: "other is not a known field" },
    ]);
  });

  it("require nothing of an update and everything of a row", () => {
    expect(check("update", {})).toEqual({ value: {} });
    expect(paths("update", { name: null, loud: "A" })).toEqual(["name", "loud"]);
    expect(paths("update", { name: "Anna" })).toEqual(["name"]);
    const row = {
      id: 1,
      name: "Ann",
      role: "user",
      email: null,
      credit: "1.00",
      seen: new Date(0),
      data: [],
      loud: "ANN",
    };
    expect(check("row", row)).toEqual({ value: row });
    expect(paths("row", { ...row, email: undefined })).toEqual(["email"]);
  });

  it("know only the columns that they are given", () => {
    const validate = (kind, value) => validators(users, ["role", "email"])[kind]["~standard"].validate(value);
    expect(validate("insert", { role: "admin" })).toEqual({ value: { role: "admin" } });
    expect(validate("row", { role: "admin" }).issues).toEqual([{ path: ["email"], message: "email is required" }]);
    for (const kind of ["insert", "update", "row"]) {
      expect(validate(kind, { id: 1, role: "user", email: null }).issues).toEqual([
        { path: ["id"], message: "id is not a known field" },
      ]);
    }
    expect(validators(users, []).update["~standard"].validate({ id: 1 }).issues).toHaveLength(1);
    expect(() => validators(users, ["nmae"])).toThrow("'nmae', which is not a column of 'users'");
    expect(() => validators(users, "name")).toThrow("an array of its columns' keys, got a string");
  });

  it("refuse what is not a plain object, and never take data for SQL or a prototype", () => {
    for (const value of [null, undefined, "text", [], new Date(), new Map()])
      expect(paths("update", value)).toEqual([undefined]);
    expect(paths("update", JSON.parse('{ "__proto__": { "name": "x" } }'))).toEqual(["__proto__"]);
    expect(paths("update", { name: sql`1` })).toEqual(["name"]);
    expect(() => validators(subquery(select(users), "q"))).toThrow("takes a table, not a subquery");
  });
});
