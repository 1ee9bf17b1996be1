import * as a from "aludel";

const id = () => a.integer().primaryKey().generated();

export const users = a.table("users", { id: id(), name: a.varchar(40).unique() });
export const notes = a.table("notes", { id: id(), userId: a.integer().references(() => users.c.id), text: a.text() });
export const samples = a.table("samples", {
  big: a.bigint(),
  price: a.decimal(6, 2),
  at: a.timestamp(),
  day: a.date(),
  data: a.bytes(),
  doc: a.json<{ words: string[] }>(),
  flag: a.boolean(),
});
