import { count, deleteFrom, insert, integer, or, select, table, text, update } from "aludel";
import { aliased, inherits, inspect, many, mapped, one, withPolymorphic } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, names } from "./sessions.ts";

const key = () => integer().primaryKey();
const companies = table("companies", { id: key().generated(), name: text() });
const toCompany = () =>
  integer()
    .nullable()
    .references(() => companies.c.id);

const people = table("people", {
  id: key().generated(),
  name: text(),
  type: text(),
  companyId: toCompany(),
  school: text().nullable(),
  version: integer(),
});
const engineers = table("engineers", {
  personId: key().references(() => people.c.id),
  language: text(),
  rank: integer().nullable(),
  leadId: integer()
    .nullable()
    .references(() => managers.c.id),
});
const managers = table("managers", { id: key().references(() => people.c.id), rank: text() });
const chiefs = table("chiefs", { id: key().references(() => managers.c.id), jet: text() });
const machines = table("machines", {
  id: key().generated(),
  name: text(),
  engineerId: integer().references(() => engineers.c.personId),
});

class Person extends mapped(
  people,
  { company: () => one(Company) },
  { discriminator: "type", identity: "person", omit: ["school"], version: "version" },
) {
  describe() {
    return this.name;
  }
}
class Intern extends inherits(Person, people, {}, { identity: "intern", columns: ["school"], self: () => Intern }) {}
class Engineer extends inherits(
  Person,
  engineers,
  { machines: () => many(Machine, { cascade: { delete: true } }), lead: () => one(Manager) },
  { identity: "engineer", self: () => Engineer },
) {
  override describe() {
    return `${super.describe()} writes ${this.language}`;
  }
}
class Manager extends inherits(
  Person,
  managers,
  { team: () => many(Engineer) },
  { identity: "manager", self: () => Manager },
) {}
class Chief extends inherits(Manager, chiefs, {}, { identity: "chief", self: () => Chief }) {}
class Machine extends mapped(machines, { owner: () => one(Engineer) }) {}

const vehicleColumns = () => ({ id: key().generated(), name: text(), companyId: toCompany() });
const vehicles = table("vehicles", vehicleColumns());
const cars = table("cars", { ...vehicleColumns(), size: integer() });
const boats = table("boats", { ...vehicleColumns(), name: text().named("boat_name"), size: text() });
const yachts = table("yachts", { ...vehicleColumns(), size: text(), crew: integer() });

class Vehicle extends mapped(vehicles, { company: () => one(Company) }, { abstract: true }) {}
class Car extends inherits(Vehicle, cars, {}, { concrete: true, self: () => Car }) {}
class Boat extends inherits(Vehicle, boats, {}, { concrete: true, self: () => Boat }) {}
class Yacht extends inherits(Boat, yachts, {}, { concrete: true, self: () => Yacht }) {}

class Company extends mapped(companies, {
  people: () => many(Person, { orderBy: people.c.name }),
  vehicles: () => many(Vehicle, { orderBy: vehicles.c.name }),
}) {}

const classes = (objects) => objects.map((object) => object.constructor.name);

eachDatabaseWithSessions((t) => {
  let session;
  beforeEach(async () => {
    await t.create(companies, people, engineers, managers, chiefs, machines, cars, boats, yachts);
    const chief = new Chief({ name: "Cat", rank: "top", jet: "fast" });
    const staff = [
      new Engineer({ name: "Ada", language: "SQL", rank: 1, lead: chief, machines: [new Machine({ name: "box" })] }),
      new Manager({ name: "Bo", rank: "mid" }),
      chief,
      new Intern({ name: "Dee", school: "North" }),
    ];
    const fleet = [new Car({ name: "Van", size: 9 }), new Boat({ name: "Tug", size: "small" })];
    await t.save(
      new Company({ name: "Acme", people: staff, vehicles: fleet }),
      new Company({
        name: "Bare",
        people: [new Person({ name: "Eve" })],
        vehicles: [new Yacht({ name: "Wave", size: "big", crew: 3 })],
      }),
    );
    session = t.session();
  });
  const companiesWhere = async (condition) =>
    names(await session.all(select(Company).where(condition).orderBy(Company.c.name)));

  describe("single and joined tables", () => {
    it("gives each row's own class, with its columns loaded in a statement for each class", async () => {
      let all;
      expect(
        await t.statements(async () => (all = await session.all(select(Person).orderBy(Person.c.name)))),
      ).toHaveLength(4);
      expect(classes(all)).toEqual(["Engineer", "Manager", "Chief", "Intern", "Person"]);
      const [ada, bo, cat, dee, eve] = all;
      expect([ada.describe(), ada.rank, ada.personId, bo.rank, cat.rank, cat.jet, dee.school, "school" in eve]).toEqual(
        ["Ada writes SQL", 1, ada.id, "mid", "top", "fast", "North", false],
      );
      expect([cat instanceof Manager, cat instanceof Person, ada.lead === cat]).toEqual([true, true, true]);
    });

    it("finds only a subclass's own rows, under one identity", async () => {
      expect(names(await session.all(select(Manager).orderBy(Manager.c.name)))).toEqual(["Bo", "Cat"]);
      const dee = await session.one(select(Intern));
      expect([
        (await session.get(Person, dee.id)) === dee,
        await session.get(Manager, dee.id),
        await t.session().get(Manager, dee.id),
      ]).toEqual([true, null, null]);
    });

    it("updates only the tables that changed, and the version, and then nothing", async () => {
      const cat = await session.one(select(Chief));
      cat.jet = "faster";
      expect(await t.sent(() => session.flush())).toEqual(["UPDATE people", "UPDATE chiefs"]);
      expect([await t.sent(() => session.flush()), cat.version]).toEqual([[], 2]);
      expect(() => (cat.type = "intern")).toThrow(/says which class/);
    });

    it("deletes from every table, children first", async () => {
      session.delete(await session.all(select(Person).where(Person.c.name.in(["Ada", "Cat"]))));
      await session.commit();
      expect([await t.rows(people, "name"), await t.rows(managers, "rank"), await t.rows(machines, "id")]).toEqual([
        ["Bo", "Dee", "Eve"],
        ["mid"],
        [],
      ]);
    });

    it("relates subclasses of one base", async () => {
      expect(
        names(
          await session.all(
            select(Engineer).where(Engineer.lead.has(Manager.c.name.eq("Cat")), Engineer.c.name.eq("Ada")),
          ),
        ),
      ).toEqual(["Ada"]);
      const lead = aliased(Manager, "lead");
      expect(
        await session.all(
          select({ who: Engineer.c.name, lead: lead.c.name, rank: lead.c.rank })
            .from(Engineer)
            .join(Engineer.lead.ofType(lead)),
        ),
      ).toEqual([{ who: "Ada", lead: "Cat", rank: "top" }]);
      expect(
        (await t.session().one(select(Machine.with({ owner: { $load: "joined", lead: "joined" } })))).owner.lead.jet,
      ).toBe("fast");
    });

    it("updates a subclass in bulk, filtering on its parent's columns", async () => {
      const [bo, cat] = await session.all(select(Manager).orderBy(Manager.c.name));
      await session.execute(update(Manager).set({ rank: Manager.c.name }).where(Person.c.name.eq("Cat")));
      await session.execute(update(Chief).set({ jet: "slow" }).where(Chief.c.name.eq("Cat"), Chief.c.rank.eq("Cat")));
      expect([bo.rank, cat.rank, cat.jet]).toEqual(["mid", "Cat", "slow"]);
      expect((await session.execute(deleteFrom(Intern).allRows())).rowCount).toBe(1);
      await expect(session.execute(update(Manager).set({ rank: "x" }))).rejects.toThrow(/allRows/);
      expect(() => deleteFrom(Manager)).toThrow(/its objects are in several tables/);
    });

    it("names an unknown discriminator, and a row that lacks its other half", async () => {
      await t.db.execute(
        insert(people).values([
          { name: "X", type: "robot", version: 1 },
          { name: "Y", type: "manager", version: 1 },
        ]),
      );
      await expect(session.all(select(Person).where(Person.c.name.eq("X")))).rejects.toThrow(
        /people\.type is "robot" in a row, which is the identity of no class under Person/,
      );
      for (let again = 0; again < 2; again++) {
        await expect(session.all(select(Person).where(Person.c.name.eq("Y")))).rejects.toThrow(/is not in 'managers'/);
      }
    });
  });

  describe("withPolymorphic", () => {
    it.each([undefined, "p"])("loads and filters on subclasses' columns in one statement, named %s", async (name) => {
      const poly = withPolymorphic(Person, [Engineer, Chief], name);
      const query = select({ person: poly, rank: poly.of(Engineer).c.rank })
        .from(poly)
        .where(or(poly.of(Engineer).machines.any(), poly.of(Chief).c.jet.eq("fast")));
      let rows;
      expect(await t.statements(async () => (rows = await session.all(query.orderBy(poly.c.name))))).toHaveLength(1);
      expect(rows.map(({ person, rank }) => [person.rank, rank])).toEqual([
        [1, 1],
        ["top", null],
      ]);
    });
  });

  describe("ofType", () => {
    const poly = withPolymorphic(Person, [Engineer, Manager], "p");

    it("narrows joins, any() and has()", async () => {
      expect(await companiesWhere(Company.people.ofType(Intern).any())).toEqual(["Acme"]);
      expect(await companiesWhere(Company.people.ofType(Engineer).any(Engineer.c.language.eq("C")))).toEqual([]);
      expect(await companiesWhere(Company.people.ofType(poly).any(poly.of(Manager).c.rank.eq("mid")))).toEqual([
        "Acme",
      ]);
      expect(
        names(await session.all(select(Engineer).where(Engineer.lead.ofType(Chief).has(Chief.c.jet.eq("fast"))))),
      ).toEqual(["Ada"]);
      const counts = (target) =>
        session.scalars(
          select({ n: count(target.c.id) })
            .from(Company)
            .leftJoin(Company.people.ofType(target))
            .groupBy(Company.c.name)
            .orderBy(Company.c.name),
        );
      expect([await counts(Manager), await counts(aliased(Intern, "i")), await counts(poly)]).toEqual([
        [2, 0],
        [1, 0],
        [4, 1],
      ]);
    });

    it.each([
      ["selectIn", 3],
      ["subquery", 3],
      ["joined", 1],
    ])("loads a subclass's own columns and relationships by %s", async ($load, statements) => {
      const everyone = withPolymorphic(Person, [Engineer, Chief]);
      const query = select(Company.with({ people: { $load, $ofType: Engineer, machines: $load } }));
      let acme;
      // Two more statements load the rest of the manager and of the chief.
      expect(await t.statements(async () => (acme = await session.first(query.orderBy(Company.c.name))))).toHaveLength(
        statements + 2,
      );
      expect([names(acme.people), acme.people[0].language, names(acme.people[0].machines)]).toEqual([
        ["Ada", "Bo", "Cat", "Dee"],
        "SQL",
        ["box"],
      ]);
      expect(
        await t.statements(() => t.session().all(select(Company.with({ people: { $load, $ofType: everyone } })))),
      ).toHaveLength(Math.min(statements, 2));
    });

    it("fills a collection from the query's own join", async () => {
      const acme = await session.one(
        select(Company.with({ people: { $load: "fromJoin", $ofType: Manager } }))
          .join(Company.people.ofType(Manager))
          .orderBy(Manager.c.name),
      );
      expect(classes(acme.people)).toEqual(["Manager", "Chief"]);
    });
  });

  describe("concrete tables", () => {
    it("are one UNION ALL under an abstract base, whose rows may share keys", async () => {
      let all;
      const sent = await t.statements(async () => (all = await session.all(select(Vehicle).orderBy(Vehicle.c.name))));
      expect(sent.map((sql) => sql.match(/UNION ALL/g).length)).toEqual([2]);
      expect(all.map((vehicle) => [vehicle.constructor.name, vehicle.id, vehicle.size])).toEqual([
        ["Boat", 1, "small"],
        ["Car", 1, 9],
        ["Yacht", 1, "big"],
      ]);
      expect([(await session.get(Car, 1)) === all[1], inspect(all[2]).attributes.crew.value]).toEqual([true, 3]);
      expect(() => new Vehicle({ name: "x" })).toThrow(/Vehicle is abstract/);
      expect(() => update(Vehicle)).toThrow(/several tables/);
    });

    it("include a concrete base's own rows", async () => {
      expect(classes(await session.all(select(Boat).orderBy(Boat.c.name)))).toEqual(["Boat", "Yacht"]);
      const poly = withPolymorphic(Vehicle, [Car], "v");
      expect(names(await session.all(select(poly).where(poly.of(Car).c.size.gt(1))))).toEqual(["Van"]);
    });

    it("have the base's relationships, in both directions", async () => {
      expect(names(await session.all(select(Vehicle).where(Vehicle.company.has(Company.c.name.eq("Bare")))))).toEqual([
        "Wave",
      ]);
      expect(names(await session.all(select(Car).where(Car.company.has())))).toEqual(["Van"]);
      expect(await companiesWhere(Company.vehicles.ofType(Car).any())).toEqual(["Acme"]);
      for (const load of ["selectIn", "joined", "subquery"]) {
        const all = await t
          .session()
          .all(select(Vehicle.with({ company: { $load: load, vehicles: load } })).orderBy(Vehicle.c.name));
        expect(all.map(({ company }) => names(company.vehicles))).toEqual([["Tug", "Van"], ["Tug", "Van"], ["Wave"]]);
      }
    });

    it("are each written to their own table", async () => {
      const [acme, bare] = await session.all(select(Company.with({ vehicles: true })).orderBy(Company.c.name));
      const [tug, van] = acme.vehicles;
      tug.company = bare;
      tug.name = "Barge";
      session.delete(van);
      await session.commit();
      expect([
        await t.rows(boats, "name", "companyId"),
        await t.rows(cars, "id"),
        await t.rows(yachts, "name"),
      ]).toEqual([[["Barge", bare.id]], [], ["Wave"]]);
    });
  });
});

describe("a mistake in a hierarchy", () => {
  it("is named where the subclass is declared", () => {
    const self = () => Person;
    expect(() => inherits(Person, people, {}, { identity: "intern", self })).toThrow(/needs an identity of its own/);
    expect(() => inherits(Person, people, {}, { identity: "x" })).toThrow(/self: \(\) => Boss/);
    expect(() => inherits(Company, managers, {}, { self })).toThrow(
      /either a discriminator on its base class or 'concrete: true'/,
    );
    expect(() => inherits(Vehicle, chiefs, {}, { concrete: true, self })).toThrow(/'chiefs' has no column 'name'/);
    expect(() => inherits(Person, machines, {}, { identity: "x", self })).toThrow(/another attribute named 'name'/);
  });
});
