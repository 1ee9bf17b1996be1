import { createEngine, sql, UsageError } from "aludel";
import { listen, notify, postgres } from "aludel/postgres";
import { expect, it, vi } from "vitest";
import { cuttingAt } from "../production/cutting-proxy.ts";
import { eachDatabase } from "../support/databases.ts";

const soon = (check) => vi.waitFor(check, { timeout: 20_000 });

eachDatabase(
  (t) => {
    it("hears what is committed, on each channel, until it is closed", async () => {
      const heard = [];
      const subscription = await listen(t.db, ["Jobs; --", "mail"], (...args) => heard.push(args));
      await t.db
        .transaction((tx) => tx.execute(notify("mail", "lost")).then(() => Promise.reject(new Error("undone"))))
        .catch(() => {});
      await t.db.transaction((tx) => tx.execute(notify("Jobs; --", "it's é")));
      await t.db.execute(notify("mail"));
      await soon(() =>
        expect(heard).toEqual([
          ["it's é", "Jobs; --"],
          ["", "mail"],
        ]),
      );
      await subscription.close();
      const later = [];
      await using _ = await listen(t.db, "mail", (payload) => later.push(payload));
      await t.db.execute(notify("mail", "late"));
      await soon(() => expect(later).toEqual(["late"]));
      expect(heard).toHaveLength(2);
    });

    it("reports a handler that fails, and goes on", async () => {
      const errors = [];
      await listen(t.engine(), "work", (payload) => Promise.reject(new Error(payload)), {
        onError: (error) => errors.push(error.message),
      });
      for (const payload of ["a", "b"]) await t.db.execute(notify("work", payload));
      await soon(() => expect(errors).toEqual(["a", "b"]));
      await expect(listen(t.db, "x".repeat(64), () => {})).rejects.toThrow(UsageError);
    });

    t.needs("server")("listens again after its connection is killed, and ends with its engine", async () => {
      const [engine, heard, onReconnect] = [t.engine(), [], vi.fn()];
      const listeners = sql`FROM pg_stat_activity WHERE datname = current_database() AND query ILIKE 'listen "again%'`;
      await listen(engine, "again", (payload) => heard.push(payload), { onReconnect, onError() {} });
      await t.db.execute(sql`SELECT pg_terminate_backend(pid) ${listeners}`);
      await soon(() => expect(onReconnect).toHaveBeenCalledOnce());
      await t.db.execute(notify("again", "back"));
      await soon(() => expect(heard).toEqual(["back"]));
      await engine.close();
      await soon(async () => expect(await t.db.all(sql`SELECT 1 ${listeners}`)).toEqual([]));
    });

    it.runIf(t.driver === "postgres")("notices a connection that has gone silent", async () => {
      await using engine = createEngine(postgres(await cuttingAt(t.url, "SELECT 1\0", "never")));
      const [errors, onReconnect] = [[], vi.fn()];
      await listen(engine, "quiet", () => {}, {
        onReconnect,
        onError: (error) => errors.push(error.name),
        checkEvery: 300,
      });
      await soon(() => expect(onReconnect).toHaveBeenCalled());
      expect(errors[0]).toBe("ConnectionLostError");
    });
  },
  ["postgres"],
);
