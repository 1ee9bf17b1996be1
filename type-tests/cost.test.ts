// The type checker's work is counted in instantiations, which unlike time is the same on every machine.
import { beforeAll, expect, it } from "vitest";
import { check, requireFreshBuild } from "./support/project.ts";
import { application, manyJoins, mappedApplication, wideTable } from "./support/workloads.ts";

beforeAll(requireFreshBuild);

function costOf(source: string) {
  const { errors, instantiations } = check(source);
  expect(errors).toEqual([]);
  return instantiations;
}

it("checks 200 tables of 12 columns and 200 three-table queries within the budget", () => {
  expect(costOf(application(200, 200))).toBeLessThanOrEqual(300_000);
});

it("charges the same for a query whatever the size of the schema", () => {
  const [small, large] = [12, 200].map((tables) => costOf(application(tables, 10)) - costOf(application(tables, 0)));
  expect(small).toBeGreaterThan(0);
  expect(large / small).toBeLessThan(1.01);
});

it("checks a query of 20 joins", () => {
  expect(costOf(manyJoins(20))).toBeLessThan(40_000);
});

it("checks statements on a table of 100 columns", () => {
  expect(costOf(wideTable(100))).toBeLessThan(100_000);
});

it("checks 200 mapped classes and 200 queries that load relationships within the budget", () => {
  expect(costOf(mappedApplication(200, 200))).toBeLessThanOrEqual(600_000);
});

it("charges the same for the first query of mapped classes whatever the size of the schema", () => {
  const deep =
    "(await session.all(select(C3.with({ children: { parent: true } })))).map((row) => row.children.map((c) => c.id));";
  const [small, large] = [8, 32].map(
    (classes) => costOf(mappedApplication(classes, 1) + deep) - costOf(mappedApplication(classes, 0)),
  );
  expect(small).toBeGreaterThan(0);
  expect(large / small).toBeLessThan(1.01);
});
