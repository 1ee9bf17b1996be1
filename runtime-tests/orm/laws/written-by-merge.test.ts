// Written or thrown: merge() takes over all that an object states, and nothing that it does not.
import { table, text } from "aludel";
import { many, mapped, one } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { detached, given, key, pointsTo } from "./fixtures.ts";

const ships = table("ships", { id: key() });
const ports = table("ports", { id: key(), name: text() });
const sailors = table("sailors", {
  id: key(),
  shipId: pointsTo(ships).nullable(),
  homeId: pointsTo(ports).nullable(),
  motto: text().nullable(),
  rank: text().clientDefault(() => "hand"),
});
class Port extends mapped(ports) {}
class Ship extends mapped(ships, { crew: () => many(Sailor) }) {}
class Sailor extends mapped(sailors, { ship: () => one(Ship), home: () => one(Port) }) {}

eachDatabaseWithSessions((t) => {
  describe("merge()", () => {
    const mate = { id: 1, shipId: 1, homeId: null, motto: "Ahoy", rank: "mate" };
    beforeEach(() => given(t, [ships, { id: 1 }], [ports], [sailors, mate]));

    async function rowAfterMerging(object) {
      const session = t.session();
      await session.merge(object);
      await session.commit();
      return (await t.rows(sailors, "id", "shipId", "motto", "rank"))[0].slice(1);
    }

    it("leaves alone what a new object does not mention", async () => {
      expect(await rowAfterMerging(new Sailor({ id: 1 }))).toEqual([1, "Ahoy", "mate"]);
    });

    it("saves a null that was assigned", async () => {
      const form = new Sailor({ id: 1 });
      form.motto = null;
      expect(await rowAfterMerging(form)).toEqual([1, null, "mate"]);
    });

    it("saves an assigned value that equals the column's default", async () => {
      const form = new Sailor({ id: 1 });
      form.rank = "hand";
      expect(await rowAfterMerging(form)).toEqual([1, "Ahoy", "hand"]);
    });

    it.each(["ship", "shipId"])("clears a foreign key when %s is given as null", async (name) => {
      expect(await rowAfterMerging(new Sailor({ id: 1, [name]: null }))).toEqual([null, "Ahoy", "mate"]);
    });

    it("saves a removal from a query collection of a detached object", async () => {
      class Vessel extends mapped(ships, { crew: () => many(Hand, { collection: "query" }) }) {}
      class Hand extends mapped(sailors, { vessel: () => one(Vessel) }) {}
      const hand = await detached(t, (session) => session.get(Hand.with({ vessel: true }), 1));
      const { vessel } = hand;
      vessel.crew.remove(hand);
      expect(await rowAfterMerging(vessel)).toEqual([null, "Ahoy", "mate"]);
    });

    it("makes one object and one row of new objects that have the same key", async () => {
      const recruit = (id: number) => new Sailor({ id, home: new Port({ id: 5, name: "Cork" }) });
      const session = t.session();
      const ship = await session.merge(new Ship({ id: 2, crew: [recruit(2), recruit(3)] }));
      await session.commit();
      const [first, second] = await ship.crew;
      expect(await first.home).toBe(await second.home);
      expect(await t.rows(ports, "id", "name")).toEqual([[5, "Cork"]]);
      expect(Object.fromEntries(await t.rows(sailors, "id", "homeId"))).toEqual({ 1: null, 2: 5, 3: 5 });
    });

    it("carries over a view-only relationship that was loaded", async () => {
      class Hand extends mapped(sailors) {}
      class Roster extends mapped(ships, { crew: () => many(Hand, { viewOnly: true, load: "raise" }) }) {}
      const cached = await detached(t, (session) => session.get(Roster.with({ crew: true }), 1));
      const session = t.session();
      const { crew } = await session.merge(cached);
      expect(pluck("id")(crew)).toEqual([1]);
      expect(crew[0]).toBe(await session.get(Hand, 1));
    });
  });
});
