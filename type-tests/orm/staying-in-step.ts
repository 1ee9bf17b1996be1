import { boolean, index, insert, integer, select, table, text } from "aludel";
import { inherits, mapped, one } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { session } from "./tables.ts";

const animals = table(
  "animals",
  { id: integer().primaryKey(), type: text(), name: text(), isShy: boolean(), seenAt: integer().nullable() },
  (c) => [index(c.name.lower()).unique()],
);
const toAnimal = () => integer().references(() => animals.c.id);
const owls = table("owls", { id: toAnimal().primaryKey(), span: integer() });
const badges = table("badges", { id: integer().primaryKey(), label: text(), animalId: toAnimal() });

// readBack names columns, and leaves their types alone.
class Animal extends mapped(animals, {}, { discriminator: "type", identity: "animal", readBack: ["seenAt"] }) {}
declare const animal: Animal;
expectTypeOf(animal.seenAt).toEqualTypeOf<number | null>();
// @ts-expect-error: "seen"
mapped(animals, {}, { readBack: ["seen"] });

class Owl extends inherits(Animal, owls, {}, { identity: "owl", readBack: ["span"], self: () => Owl }) {}
declare const owl: Owl;
expectTypeOf(owl.span).toEqualTypeOf<number>();
// @ts-expect-error: "label"
inherits(Animal, owls, {}, { identity: "owl", readBack: ["label"], self: () => Owl });

// A subclass's filter is a condition, and may hide the target of a to-one.
const isBold = animals.c.isShy.eq(false);
class Fox extends inherits(Animal, animals, {}, { identity: "fox", filter: isBold, self: () => Fox }) {}
class Cub extends inherits(Fox, animals, {}, { identity: "cub", self: () => Cub }) {}
class Elk extends inherits(Animal, animals, {}, { identity: "elk", self: () => Elk }) {}
// @ts-expect-error: is not assignable to type 'Condition
inherits(Animal, animals, {}, { identity: "fox", filter: animals.c.name, self: () => Fox });
expectTypeOf(await session.all(select(Fox))).toEqualTypeOf<Fox[]>();
expectTypeOf(await session.all(select(Fox.unfiltered()))).toEqualTypeOf<Fox[]>();

class Badge extends mapped(badges, { fox: () => one(Fox), cub: () => one(Cub), elk: () => one(Elk) }) {}
declare const badge: Badge;
expectTypeOf(await badge.fox).toEqualTypeOf<Fox | null>();
expectTypeOf(await badge.cub).toEqualTypeOf<Cub | null>();
expectTypeOf(await badge.elk).toEqualTypeOf<Elk>();

// reread() takes tables and classes.
expectTypeOf(session.reread(animals, Badge, Owl)).toEqualTypeOf<Promise<void>>();
// @ts-expect-error: is not assignable to parameter of type 'Source
await session.reread("animals");
// @ts-expect-error: Property '[source]' is missing
await session.reread(animal);

// onConflict() takes expressions of the table's own columns.
const rex = insert(animals).values({ id: 1, type: "fox", name: "Rex", isShy: false });
const upsert = rex.onConflict(animals.c.name.lower()).doUpdate(({ isShy }) => ({ isShy }));
expectTypeOf(await session.all(upsert.returning({ id: animals.c.id }))).toEqualTypeOf<{ id: number }[]>();
rex.onConflict(animals.c.type, animals.c.name.lower()).doNothing();
// @ts-expect-error: No overload matches this call
rex.onConflict(badges.c.label.lower());
// @ts-expect-error: No overload matches this call
rex.onConflict("lower(name)");
