// A joined-table hierarchy under a write-heavy workload: each query flushes the objects that came before it.
import { createTables, decimal, integer, select, table, text, varchar, type Engine } from "aludel";
import { inherits, many, mapped, one, Session } from "aludel/orm";

export const employees = table("employee", {
  id: integer().primaryKey().generated(),
  name: varchar(100),
  type: text(),
});
export const bosses = table("boss", {
  id: integer()
    .primaryKey()
    .references(() => employees.c.id),
  golfAverage: decimal(8, 2).named("golf_average"),
});
export const grunts = table("grunt", {
  id: integer()
    .primaryKey()
    .references(() => employees.c.id),
  savings: decimal(12, 2),
  employerId: integer()
    .named("employer_id")
    .references(() => bosses.c.id),
});

export class Employee extends mapped(employees, {}, { discriminator: "type" }) {}
export class Boss extends inherits(
  Employee,
  bosses,
  { grunts: () => many(Grunt) },
  { identity: "boss", self: () => Boss },
) {}
export class Grunt extends inherits(
  Employee,
  grunts,
  { employer: () => one(Boss) },
  { identity: "grunt", self: () => Grunt },
) {}

export type ReportLine = [name: string, savings: string, employer: string, golfAverage: string];

export async function createEmployeeTables(db: Engine): Promise<void> {
  await createTables(db, [employees, bosses, grunts]);
}

/** Adds 1,000 bosses, and gives each of the first 100 a hundred grunts. */
export async function hire(db: Engine): Promise<void> {
  await using session = new Session(db);
  session.add(
    Array.from({ length: 1000 }, (_, i) => new Boss({ name: `Boss ${i}`, golfAverage: `${40 + (i % 110)}` })),
  );
  const jobless = Array.from({ length: 10_000 }, (_, i) => new Grunt({ name: `Grunt ${i}`, savings: `${i}.5` }));

  for (let i = 0; i < 100; i++) {
    const boss = await session.one(select(Boss).where(Boss.c.name.eq(`Boss ${i}`)));
    // The grunts join the session through their employer, and the next query flushes them.
    for (const grunt of jobless.slice(i * 100, (i + 1) * 100)) grunt.employer = boss;
  }
  await session.commit();
}

export async function report(db: Engine): Promise<ReportLine[]> {
  await using session = new Session(db);
  const all = await session.all(select(Grunt.with({ employer: true })).orderBy(Grunt.c.id));
  return all.map(({ name, savings, employer }) => [name, savings, employer.name, employer.golfAverage]);
}
