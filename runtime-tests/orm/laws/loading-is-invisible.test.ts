// Loading is invisible: what happens to be loaded does not change what is written.
import { table } from "aludel";
import { many, mapped } from "aludel/orm";
import { describe, expect, it } from "vitest";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const IN_DATABASE = { actions: { onDelete: "cascade" } };
const IN_SESSION = { options: { cascade: { delete: true } } };

eachDatabaseWithSessions((t) => {
  describe.each([
    ["loaded", { rooms: true }],
    ["not loaded", {}],
  ])("deleting a house whose rooms are %s", (_, spec) => {
    async function furnish(toRooms, toLamps) {
      const houses = table("houses", { id: key() });
      const rooms = table("rooms", { id: key(), houseId: pointsTo(houses, toRooms.actions) });
      const lamps = table("lamps", { id: key(), roomId: pointsTo(rooms, toLamps.actions) });
      class Lamp extends mapped(lamps) {}
      class Room extends mapped(rooms, { lamps: () => many(Lamp, toLamps.options) }) {}
      class House extends mapped(houses, { rooms: () => many(Room, toRooms.options) }) {}
      await given(t, [houses, { id: 1 }], [rooms, { id: 2, houseId: 1 }], [lamps, { id: 3, roomId: 2 }]);
      const session = t.session();
      const house = await session.get(House.with(spec), 1);
      async function demolish() {
        session.delete(house);
        await session.commit();
        for (const each of [houses, rooms, lamps]) expect(await t.rows(each, "id")).toEqual([]);
        expect(await session.get(Lamp, 3)).toBeNull();
      }
      return { session, Lamp, demolish };
    }

    it("lets go of a lamp that the database deletes with its room", async () => {
      const { session, Lamp, demolish } = await furnish(IN_DATABASE, IN_DATABASE);
      const lamp = await session.get(Lamp, 3);
      await demolish();
      expect(session.has(lamp)).toBe(false);
    });

    it("first deletes a lamp that was deleted too and would hold its room back", async () => {
      const { session, Lamp, demolish } = await furnish(IN_DATABASE, {});
      const lamp = await session.get(Lamp, 3);
      session.delete(lamp);
      await demolish();
      expect(session.has(lamp)).toBe(false);
    });

    it("cascades to a new lamp that was given a room's key", async () => {
      const { session, Lamp, demolish } = await furnish(IN_SESSION, IN_SESSION);
      const lamp = new Lamp({ id: 4, roomId: 2 });
      session.add(lamp);
      await demolish();
      expect(session.has(lamp)).toBe(false);
    });
  });
});
