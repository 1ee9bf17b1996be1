import { count, integer, select, table } from "aludel";
import { expect, it } from "vitest";
import { eachSample } from "../support/samples.ts";

const rental = table("rental", { rental_id: integer() });

function hasItsRows(t) {
  it("loads with its rows", async () => {
    expect(await t.db.scalar(select({ n: count() }).from(rental))).toBe(16_044);
  });
}

eachSample("sakila", hasItsRows, { names: ["sqlite", "mariadb"] });
eachSample("pagila", hasItsRows);
