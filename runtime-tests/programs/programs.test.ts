// `npm run test:programs` tries more seeds than these.
import { expect, it, onTestFinished } from "vitest";
import { requireFreshBuild } from "../../type-tests/support/project.ts";
import { openDatabases, tryPrograms } from "./programs.ts";
import { EXPRESSION_FORMS } from "./write-expressions.ts";

it("runs what compiles, and gives values of the inferred types", { timeout: 400_000 }, async () => {
  requireFreshBuild();
  const databases = await openDatabases();
  onTestFinished(() => Promise.all(databases.map(({ close }) => close())));
  const count = 400;
  const { faults, outcomes, forms } = await tryPrograms(databases, 1, count);
  expect(faults).toEqual([]);
  expect(outcomes["as typed"]).toBeGreaterThan(count * databases.length * 0.5);
  expect(outcomes["compile error"]).toBeGreaterThan(count * databases.length * 0.05);
  if (databases.length === 3) expect(EXPRESSION_FORMS.filter((form) => !forms.has(form))).toEqual([]);
});
