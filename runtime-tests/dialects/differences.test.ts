// The differences that docs/databases.md lists and no feature names.
import { cast, DatabaseError, insert, integer, literal, scalar, select, table, text } from "aludel";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const FAILS = Symbol("fails");
const MARIADB = {
  equal: true,
  notANumber: 0,
  overflow: 4e9,
  like: true,
  upper: "É",
  byZero: null,
  ofSeveral: FAILS,
  upserts: [1, 2, 1],
  otherKey: 1,
};
const EXPECTED = {
  sqlite: {
    equal: false,
    notANumber: 0,
    overflow: 4e9,
    like: true,
    upper: "é",
    byZero: null,
    ofSeveral: 0,
    upserts: [0, 1, 1],
    otherKey: FAILS,
  },
  postgres: {
    equal: false,
    notANumber: FAILS,
    overflow: FAILS,
    like: false,
    upper: "É",
    byZero: FAILS,
    ofSeveral: FAILS,
    upserts: [0, 1, 1],
    otherKey: FAILS,
  },
  mariadb: { ...MARIADB, upserts: [1, 1, 1] },
  mysql: MARIADB,
};

const orFails = (result) => result.catch((error) => (error instanceof DatabaseError ? FAILS : Promise.reject(error)));

eachDatabase((t) => {
  it("differs from the others as the manual says", async () => {
    const words = table("words", {
      id: integer().primaryKey().generated(),
      word: text().unique(),
      uses: integer().default(0),
    });
    const { id, word, uses } = words.c;
    const first = (value) => orFails(t.db.scalar(select({ value }).from(words).where(word.eq("é a"))));
    const changed = (statement) => orFails(t.db.execute(statement).then(({ rowCount }) => rowCount));
    const again = insert(words).values({ word: "é a" });
    await t.create(words);
    await t.db.execute(insert(words).values({ id: 0, word: "é a" }));
    await t.db.execute(insert(words).values({ word: "b" }));

    expect({
      equal: await first(word.eq("é A")),
      notANumber: await first(cast(word, integer())),
      overflow: await first(uses.add(2e9).add(2e9)),
      like: await first(word.contains("A")),
      upper: await first(word.substring(1, 1).upper()),
      byZero: await first(literal(1).div(uses)),
      ofSeveral: await first(scalar(select({ uses }).from(words))),
      upserts: [
        await changed(again.onConflict(word).doNothing()),
        await changed(again.onConflict(word).doUpdate({ uses: 1 })),
        await changed(again.onConflict(word).doUpdate({ uses: 1 })),
      ],
      otherKey: await changed(again.onConflict(id).doNothing()),
    }).toEqual(EXPECTED[t.name]);
  });
}, Object.keys(EXPECTED));
