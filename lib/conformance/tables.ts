import { bigint, boolean, bytes, date, decimal, double, integer, json, table, text, timestamp } from "../index.ts";

export const owners = table("aludel_conformance_owners", {
  id: integer().primaryKey().generated(),
  name: text().unique(),
});

export const notes = table("aludel_conformance_notes", {
  id: integer().primaryKey(),
  ownerId: integer().references(() => owners.c.id, { onDelete: "cascade" }),
});

export const samples = table("aludel_conformance_samples", {
  id: integer().primaryKey(),
  whole: integer().nullable(),
  big: bigint().nullable(),
  real: double().nullable(),
  money: decimal(12, 2).nullable(),
  words: text().nullable(),
  flag: boolean().nullable(),
  data: bytes().nullable(),
  doc: json<unknown>().nullable(),
  day: date().nullable(),
  moment: timestamp().nullable(),
});
