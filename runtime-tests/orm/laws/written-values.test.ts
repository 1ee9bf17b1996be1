// Written or thrown: a change to a value reaches its row or fails the flush, and nothing else is written.
import { bytes, deleteFrom, integer, json, select, table, text, timestamp, update, UsageError } from "aludel";
import { mapped, StaleObjectError } from "aludel/orm";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabaseWithSessions, pluck } from "../sessions.ts";
import { given, key } from "./fixtures.ts";

eachDatabaseWithSessions((t) => {
  describe("a JSON value", () => {
    const widgets = table("widgets", { id: key(), config: json().nullable(), version: integer() });
    class Widget extends mapped(widgets, {}, { version: "version" }) {}
    // PostgreSQL gives these keys back in the other order.
    const config = { width: 4, top: 2 };
    beforeEach(() => given(t, [widgets, { id: 1, config, version: 1 }, { id: 2, config: null, version: 1 }]));
    const stored = async (id: number) => (await t.db.one(select(widgets).where(widgets.c.id.eq(id)))).config;

    it("saves what is pushed onto an array that ??= has just put in it", async () => {
      const session = t.session();
      const widget = await session.get(Widget, 1);
      (widget.config.colours ??= []).push("teal");
      await session.commit();
      expect(await stored(1)).toEqual({ ...config, colours: ["teal"] });
    });

    it("saves what is set on an object that ??= has just put in place of null", async () => {
      const session = t.session();
      const widget = await session.get(Widget, 2);
      (widget.config ??= {}).width = 9;
      await session.commit();
      expect(await stored(2)).toEqual({ width: 9 });
    });

    it("saves edits through a variable on both sides of a query that returns the same value", async () => {
      const session = t.session();
      const held = (await session.get(Widget, 1)).config;
      held.x = 5;
      await session.all(select(Widget));
      held.y = 6;
      await session.commit();
      expect(await stored(1)).toEqual({ ...config, x: 5, y: 6 });
    });

    it("is not written when it is assigned what was saved", async () => {
      const session = t.session();
      (await session.get(Widget, 1)).config = { ...config };
      expect(await t.sent(() => session.commit())).toEqual([]);
      expect(await t.rows(widgets, "version")).toEqual([1, 1]);
    });

    it("fails the flush when it is edited after a load has replaced it", async () => {
      const session = t.session();
      const widget = await session.get(Widget, 1);
      const held = widget.config;
      await t.db.execute(
        update(widgets)
          .set({ config: { width: 8 }, version: 2 })
          .allRows(),
      );
      await session.all(select(Widget));
      held.top = 3;
      const flush = session.flush();
      await expect(flush).rejects.toThrow(StaleObjectError);
      await expect(flush).rejects.toThrow("Widget.config was changed through a value that a load or a rollback");
      expect([widget.config, await stored(1)]).toEqual([{ width: 8 }, { width: 8 }]);
    });

    it("fails the flush when it is edited after a rollback has replaced it, until it is read again", async () => {
      const session = t.session();
      const widget = await session.get(Widget, 1);
      widget.config = { width: 5 };
      const held = widget.config;
      await session.flush();
      await session.rollback();
      held.top = 3;
      await expect(session.flush()).rejects.toThrow(StaleObjectError);
      await session.rollback();
      widget.config.top = 7;
      await session.commit();
      expect(await stored(1)).toEqual({ width: 4, top: 7 });
    });

    it("saves an edit through a variable whose earlier edit was rolled back", async () => {
      const session = t.session();
      const held = (await session.get(Widget, 1)).config;
      held.width = 5;
      await session.flush();
      await session.rollback();
      held.top = 3;
      await session.commit();
      expect(await stored(1)).toEqual({ width: 4, top: 3 });
    });
  });

  describe("bytes", () => {
    const icons = table("icons", { id: key(), pixels: bytes() });
    class Icon extends mapped(icons) {}
    beforeEach(() => given(t, [icons, { id: 1, pixels: Uint8Array.of(1, 2, 3) }]));
    const stored = async () => (await t.rows(icons, "id", "pixels")).map(([, pixels]) => [...pixels]);

    it("are saved each time they are edited in place", async () => {
      const session = t.session();
      const icon = await session.get(Icon, 1);
      const { pixels } = icon;
      pixels[0] = 9;
      expect(session.isModified(icon)).toBe(true);
      await session.commit();
      expect(await stored()).toEqual([[9, 2, 3]]);
      pixels.fill(0, 1);
      await session.commit();
      expect(await stored()).toEqual([[9, 0, 0]]);
    });

    it("are saved when they are edited after their object was inserted", async () => {
      const [session, icon] = [t.session(), new Icon({ id: 2, pixels: Uint8Array.of(4, 5) })];
      session.add(icon);
      await session.flush();
      icon.pixels.reverse();
      await session.commit();
      expect((await stored())[1]).toEqual([5, 4]);
    });

    it("are not written when they are only read", async () => {
      const session = t.session();
      expect([...(await session.get(Icon, 1)).pixels]).toEqual([1, 2, 3]);
      expect(await t.sent(() => session.commit())).toEqual([]);
    });

    it("lose an edit in place at a rollback", async () => {
      const session = t.session();
      const icon = await session.get(Icon, 1);
      icon.pixels[2] = 7;
      await session.rollback();
      expect([...icon.pixels]).toEqual([1, 2, 3]);
      expect(await t.sent(() => session.commit())).toEqual([]);
    });
  });

  describe("a column", () => {
    const cups = table("cups", { id: key(), label: text(), refills: integer() });
    class Cup extends mapped(cups) {}
    beforeEach(() => given(t, [cups, { id: 1, label: "tin", refills: 2 }]));

    it("has the database compute an assigned expression, and then holds the result", async () => {
      const session = t.session();
      const cup = await session.get(Cup, 1);
      await t.db.execute(update(cups).set({ refills: 40 }).allRows());
      cup.refills = Cup.c.refills.add(2);
      await session.commit();
      expect([cup.refills, await t.rows(cups, "refills")]).toEqual([42, [42]]);
    });

    it("fails the flush when it is assigned after a bulk delete took its row", async () => {
      const session = t.session();
      const cup = await session.get(Cup, 1);
      await session.execute(deleteFrom(Cup).allRows());
      cup.label = "clay";
      const flush = session.flush();
      await expect(flush).rejects.toThrow(StaleObjectError);
      await expect(flush).rejects.toThrow("Cup.label was changed, but the object's row is gone");
    });

    it("fails the flush when it was assigned before the session found its row gone", async () => {
      const session = t.session({ autoflush: false });
      (await session.get(Cup, 1)).label = "clay";
      await t.db.execute(deleteFrom(cups).allRows());
      await session.reread(Cup);
      await expect(session.commit()).rejects.toThrow(StaleObjectError);
      await session.rollback();
      expect(await t.rows(cups, "id")).toEqual([]);
    });

    it("cannot be hidden by an accessor, on new objects or on loaded ones", async () => {
      class Mug extends mapped(cups) {
        get label() {
          return this.written;
        }
        set label(value) {
          this.written = value;
        }
      }
      const refusal = "Mug has an accessor 'label' that hides the mapped attribute";
      expect(() => new Mug({ id: 2, label: "clay", refills: 0 })).toThrow(refusal);
      const loading = t.session().get(Mug, 1);
      await expect(loading).rejects.toThrow(UsageError);
      await expect(loading).rejects.toThrow(refusal);
    });

    it("keeps what it is given when a field of the class has its name", async () => {
      class Mug extends mapped(cups) {
        label = "blank";
      }
      const session = t.session();
      const mug = await session.get(Mug, 1);
      expect(mug.label).toBe("tin");
      mug.label = "steel";
      session.add(new Mug({ id: 2, label: "clay", refills: 0 }));
      await session.commit();
      expect(await t.rows(cups, "label")).toEqual(["clay", "steel"]);
    });
  });

  it("tells apart and updates rows whose timestamp keys are within one millisecond", async () => {
    const precise = table("ticks", { at: timestamp({ mode: "string" }).primaryKey(), price: integer() });
    class Tick extends mapped(table("ticks", { at: timestamp().primaryKey(), price: integer() })) {}
    await given(t, [
      precise,
      { at: "2031-05-06T07:08:09.500250Z", price: 30 },
      { at: "2031-05-06T07:08:09.500750Z", price: 31 },
    ]);
    const session = t.session();
    const ticks = await session.all(select(Tick).orderBy(Tick.c.at));
    expect(pluck("price")(ticks)).toEqual([30, 31]);
    ticks[1].price = 35;
    await session.commit();
    expect(await t.rows(precise, "at", "price")).toEqual([
      ["2031-05-06T07:08:09.500250Z", 30],
      ["2031-05-06T07:08:09.500750Z", 35],
    ]);
  });
});
