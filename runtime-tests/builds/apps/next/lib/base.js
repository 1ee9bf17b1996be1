import { createEngine, integer, table, text } from "aludel";
import { mapped, SessionFactory } from "aludel/orm";
import { postgres } from "aludel/postgres";

export const people = table("people", { id: integer().primaryKey().generated(), type: text(), name: text().unique() });

export class Person extends mapped(people, {}, { discriminator: "type", identity: "person" }) {}

// The usual way to keep one pool. Route handlers and server actions each have a copy of the package, and share this.
globalThis.sessions ??= new SessionFactory(createEngine(postgres(process.env.DATABASE_URL)));
