// Written or thrown: a many-to-many whose table between has columns of its own.
import { and, integer, select, table, varchar } from "aludel";
import { many, mapped } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const films = table("films", { id: key() });
const artists = table("artists", { id: key() });
const credits = table("credits", {
  filmId: pointsTo(films).primaryKey(),
  artistId: pointsTo(artists).primaryKey(),
  job: varchar(10).primaryKey(),
  billing: integer().default(0),
});
class Artist extends mapped(artists) {}

eachDatabaseWithSessions((t) => {
  describe("a table between", () => {
    beforeEach(() => given(t, [films, { id: 1 }], [artists, { id: 1 }, { id: 2 }, { id: 3 }], [credits]));
    class Credit extends mapped(credits) {}
    const credit = (artistId: number, job: string, billing = 0) => new Credit({ filmId: 1, artistId, job, billing });

    it("gets and loses only rows with the value that the join condition fixes", async () => {
      const credited = (job: string) =>
        many(Artist, {
          through: credits,
          foreignKey: credits.c.filmId,
          on: (between) => and(between.filmId.eq(films.c.id), between.job.eq(job)),
        });
      class Film extends mapped(films, { actors: () => credited("actor"), writers: () => credited("writer") }) {}
      await t.save(credit(1, "actor"), credit(1, "writer"));
      const session = t.session();
      const [film, newcomer] = [await session.get(Film.with({ actors: true }), 1), await session.get(Artist, 3)];
      film.actors.splice(0, 1, newcomer);
      await session.commit();
      expect(await t.rows(credits, "artistId", "job")).toEqual([
        [1, "writer"],
        [3, "actor"],
      ]);
    });

    it.each(["none", "selectIn", "subquery", "joined"])("orders the members when they load by %s", async (cast) => {
      class Film extends mapped(films, {
        cast: () => many(Artist, { through: credits, orderBy: credits.c.billing }),
      }) {}
      await t.save(credit(1, "actor", 20), credit(2, "actor", 30), credit(3, "actor", 10));
      const film = await t.session().one(select(Film.with({ cast })));
      expect(pluck("id")(await film.cast)).toEqual([3, 1, 2]);
    });
  });
});
