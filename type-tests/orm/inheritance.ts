import { integer, select, table, text, update } from "aludel";
import { aliased, inherits, many, mapped, one, withPolymorphic } from "aludel/orm";
import { expectTypeOf } from "expect-type";
import { Tag } from "./post.ts";
import { session } from "./tables.ts";

const firms = table("firms", { id: integer().primaryKey() });
const toFirm = integer().references(() => firms.c.id);
const people = table("people", {
  id: integer().primaryKey().generated(),
  name: text(),
  type: text(),
  school: text().nullable(),
  firmId: toFirm,
});
const bosses = table("bosses", {
  id: integer()
    .primaryKey()
    .references(() => people.c.id),
  golf: integer(),
});
const chiefs = table("chiefs", {
  id: integer()
    .primaryKey()
    .references(() => bosses.c.id),
  jet: text(),
});
const grunts = table("grunts", {
  id: integer()
    .primaryKey()
    .references(() => people.c.id),
  bossId: integer().references(() => bosses.c.id),
});

class Firm extends mapped(firms, { people: () => many(Person), vehicles: () => many(Vehicle) }) {}
class Person extends mapped(people, { firm: () => one(Firm) }, { discriminator: "type", omit: ["school"] }) {
  title() {
    return this.name;
  }
}
class Intern extends inherits(Person, people, {}, { identity: "intern", columns: ["school"], self: () => Intern }) {}
class Visitor extends inherits(Person, people, {}, { identity: "visitor", self: () => Visitor }) {}
class Boss extends inherits(Person, bosses, { grunts: () => many(Grunt) }, { identity: "boss", self: () => Boss }) {
  override title() {
    return `${super.title()} (${this.golf})`;
  }
}
class Chief extends inherits(Boss, chiefs, {}, { identity: "chief", self: () => Chief }) {}
class Grunt extends inherits(Person, grunts, { boss: () => one(Boss) }, { identity: "grunt", self: () => Grunt }) {}

const person = await session.one(select(Person));
if (person instanceof Visitor) expectTypeOf(person).toEqualTypeOf<Visitor>();
else if (person instanceof Intern) expectTypeOf(person.school).toEqualTypeOf<string | null>();
else if (person instanceof Chief) expectTypeOf([person.jet, person.title()]).toEqualTypeOf<string[]>();
// @ts-expect-error: Property 'school' does not exist on type 'Person'
else expectTypeOf(person.school);

expectTypeOf<Awaited<Grunt["boss"]>>().toEqualTypeOf<Boss>();
expectTypeOf<Awaited<Chief["firm"]>>().toEqualTypeOf<Firm>();
new Chief({ name: "Cat", golf: 70, jet: "fast" });
// @ts-expect-error: Property 'golf' is missing
new Chief({ name: "Cat", jet: "fast" });

await session.all(
  select(Chief).where(Chief.c.name.eq("Cat"), Chief.c.golf.gt(1), Chief.firm.has(), Chief.grunts.any()),
);
// @ts-expect-error: table 'bosses' is not in FROM
await session.all(select(Person).where(Boss.c.golf.gt(1)));
await session.execute(update(Boss).set({ golf: 1 }).where(Person.c.name.eq("Cat")));
// @ts-expect-error: table 'bosses' has no column 'name'
update(Boss).set({ name: "Cat" });

const poly = withPolymorphic(Person, [Boss, Grunt], "p");
const row = await session.one(
  select({ person: poly, name: poly.of(Boss).c.name, golf: poly.of(Boss).c.golf })
    .from(poly)
    .where(poly.of(Grunt).boss.has()),
);
expectTypeOf(row).toEqualTypeOf<{ person: Person; name: string; golf: number | null }>();
// @ts-expect-error: typeof Intern
poly.of(Intern);
// @ts-expect-error: typeof Tag
withPolymorphic(Person, [Tag]);

await session.all(
  select(Firm)
    .join(Firm.people.ofType(Boss))
    .where(Boss.c.golf.gt(1), Firm.people.ofType(poly).any(poly.of(Boss).c.golf.gt(1))),
);
await session.all(select(Grunt).join(Grunt.boss.ofType(aliased(Chief, "chief"))));
// @ts-expect-error: 'people' would be in FROM twice
await session.all(select(Grunt).join(Grunt.boss));
// @ts-expect-error: typeof Tag
Firm.people.ofType(Tag);

const firm = await session.one(select(Firm.with({ people: { $ofType: Boss, grunts: true } })));
for (const member of firm.people)
  if (member instanceof Boss) expectTypeOf(await member.grunts).toEqualTypeOf<Grunt[]>();
const staffed = await session.one(select(Firm.with({ people: { $ofType: Boss, firm: true } })));
expectTypeOf(staffed.people.map((member) => member.firm)).toEqualTypeOf<Firm[]>();
// @ts-expect-error: 'grunts' is no relationship, proxy or deferred column of 'people'
Firm.with({ people: { firm: true, grunts: true } });

const vehicleColumns = { id: integer().primaryKey(), firmId: toFirm };
class Vehicle extends mapped(table("vehicles", vehicleColumns), { firm: () => one(Firm) }, { abstract: true }) {}
class Car extends inherits(
  Vehicle,
  table("cars", { ...vehicleColumns, seats: integer() }),
  {},
  { concrete: true, self: () => Car },
) {}

const vehicle = await session.one(select(Vehicle).where(Vehicle.firm.has()));
if (vehicle instanceof Car) expectTypeOf(vehicle.seats).toEqualTypeOf<number>();
await session.all(select(Car).where(Car.c.id.eq(1), Car.firm.has()));
// @ts-expect-error: table 'vehicles' is not in FROM
await session.all(select(Car).where(Vehicle.c.id.eq(1)));

// A concrete class has the keys of its own table alone, and leaves out of its constructor what its base does.
const boatColumns = { id: integer().primaryKey(), firmId: toFirm, version: integer() };
class Craft extends mapped(table("crafts", boatColumns), {}, { abstract: true, version: "version" }) {}
class Boat extends inherits(Craft, table("boats", boatColumns), {}, { concrete: true, self: () => Boat }) {}
class Yard extends mapped(firms, { boats: () => many(Boat) }) {}
expectTypeOf(await new Yard({ id: 1, boats: [new Boat({ id: 1 })] }).boats).toEqualTypeOf<Boat[]>();
