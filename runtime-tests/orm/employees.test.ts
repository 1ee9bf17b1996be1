import { expect, it } from "vitest";
import { createEmployeeTables, hire, report } from "../../examples/employees.ts";
import { eachDatabase } from "../support/databases.ts";

eachDatabase((t) => {
  it("runs the employee workload", async () => {
    await createEmployeeTables(t.db);
    let lines;
    const sent = await t.statements(async () => {
      await hire(t.db);
      lines = await report(t.db);
    });
    const boss = (i: number) => Math.floor(i / 100);
    expect(lines).toEqual(
      Array.from({ length: 10_000 }, (_, i) => [`Grunt ${i}`, `${i}.50`, `Boss ${boss(i)}`, `${40 + boss(i)}.00`]),
    );
    // Without RETURNING, each generated key takes a statement of its own.
    expect(sent.length).toBeLessThanOrEqual(t.has("insertReturning") ? 320 : 11_320);
  });
});
