// A development server runs an edited module again, while the modules that it imports stay loaded.
import { insert, integer, select, table, varchar } from "aludel";
import { inherits, many, mapped, one, Session } from "aludel/orm";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const definePeople = () => table("people", { id: integer().primaryKey(), type: varchar(20) });

eachDatabase(
  (t) => {
    it.each(["single", "joined", "concrete"])("loads rows as the newest version of a %s subclass", async (kind) => {
      const people = definePeople();
      class Person extends mapped(
        people,
        {},
        kind === "concrete" ? {} : { discriminator: "type", identity: "person" },
      ) {}
      for (const edit of [1, 2, 3]) {
        const key =
          kind === "joined"
            ? integer()
                .primaryKey()
                .references(() => people.c.id)
            : integer().primaryKey();
        const own =
          kind === "single"
            ? people
            : table("interns", { id: key, ...(kind === "concrete" && { type: varchar(20).nullable() }) });
        const options = kind === "concrete" ? { concrete: true } : { identity: "intern" };
        class Intern extends inherits(Person, own, {}, { ...options, self: () => Intern }) {}
        if (edit === 1) await t.create(...new Set([people, own]));
        await using session = new Session(t.db);
        session.add(new Intern({ id: edit }));
        await session.commit();
        await using reader = new Session(t.db);
        expect((await reader.all(select(Person))).map((person) => person.constructor)).toEqual(
          Array(edit).fill(Intern),
        );
      }
    });

    it("still refuses another subclass with the same identity", () => {
      const people = definePeople();
      class Person extends mapped(people, {}, { discriminator: "type", identity: "person" }) {}
      const Intern = inherits(Person, people, {}, { identity: "intern", self: () => Intern });
      const defineBoss = () => inherits(Person, people, {}, { identity: "intern", self: () => class Boss {} });
      expect(defineBoss).toThrow(/needs an identity of its own/);
    });

    it("saves, orphans and deletes through the newest version of a class that points at one which stays", async () => {
      const people = definePeople();
      const pets = table("pets", {
        id: integer().primaryKey(),
        ownerId: integer()
          .nullable()
          .references(() => people.c.id),
      });
      class Pet extends mapped(pets) {}
      await t.create(people, pets);
      for (const id of [1, 2, 3]) {
        class Person extends mapped(people, { pets: () => many(Pet, { cascade: { orphans: true } }) }) {}
        await using session = new Session(t.db);
        const person = new Person({ id, type: "a", pets: [new Pet({ id: 10 * id }), new Pet({ id: 10 * id + 1 })] });
        session.add(person);
        await session.commit();
        person.pets.pop();
        await session.commit();
        expect(await t.db.all(select(pets))).toEqual([{ id: 10 * id, ownerId: id }]);
        session.delete(person);
        await session.commit();
        expect(await t.db.all(select(pets))).toEqual([]);
      }
    });

    it("loads a parent that stays through the newest version of its child", async () => {
      const people = definePeople();
      class Person extends mapped(people) {}
      for (const id of [1, 2]) {
        const pets = table("pets", { id: integer().primaryKey(), ownerId: integer().references(() => people.c.id) });
        class Pet extends mapped(pets, { owner: () => one(Person) }) {}
        if (id === 1) await t.create(people, pets);
        await t.db.execute(insert(people).values({ id, type: "a" }));
        await using session = new Session(t.db);
        session.add(new Pet({ id, owner: await session.get(Person, id) }));
        await session.commit();
        expect(await t.db.all(select(pets).where(pets.c.id.eq(id)))).toEqual([{ id, ownerId: id }]);
      }
    });
  },
  ["sqlite"],
);
