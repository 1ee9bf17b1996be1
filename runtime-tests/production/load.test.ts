import { CommitUnknownError, ConnectionLostError } from "aludel";
import { SessionFactory } from "aludel/orm";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it, onTestFinished } from "vitest";
import { audit, numbered, openBank, times, transfer } from "./bank.ts";
import { createBankDatabase, describeWith, engineFor, PATIENTLY, SERVERS } from "./own-servers.ts";

const [TASKS, TRANSFERS, ACCOUNTS, POOL] = [50, 10_000, 30, 10];

for (const kind of SERVERS) {
  describeWith(kind.name, kind.isInstalled, () => {
    it("loses and repeats no transfer while connections are killed", { timeout: 400_000 }, async ({ annotate }) => {
      const server = await kind.start();
      onTestFinished(() => server.stop());
      const url = await createBankDatabase(kind.dialect, server.url);
      const [db, admin] = [engineFor(kind.dialect(url, { pool: POOL })), engineFor(kind.dialect(url, { pool: 1 }))];
      await openBank(db, ACCOUNTS);

      const [acknowledged, inDoubt, retried] = [[], [], []];
      const sessions = new SessionFactory(db, { retries: 50, backoff: (retry, error) => (retried.push(error), retry) });
      let next = 0;
      async function work() {
        while (next < TRANSFERS) {
          const values = numbered(next++, ACCOUNTS);
          try {
            await sessions.run((session) => transfer(session, values));
            acknowledged.push(values.reference);
          } catch (error) {
            if (!(error instanceof CommitUnknownError)) throw error;
            inDoubt.push(values.reference);
          }
        }
      }

      // One kill for every 40 transfers, however fast the machine is.
      let kills = 0;
      async function killSome() {
        while (next < TRANSFERS) {
          const ids = kills * 40 < next ? await admin.scalars(kind.backends) : [];
          if (ids.length === 0) await sleep(5);
          else
            await admin
              .execute(kind.kill(ids[kills++ % ids.length]))
              .catch((error) => expect(error.code).toBe("ER_NO_SUCH_THREAD"));
        }
      }
      await Promise.all([killSome(), ...times(TASKS, work)]);

      const lost = retried.filter((error) => error instanceof ConnectionLostError).length;
      await annotate(
        `${kills} kills, ${lost} retried for that, ${retried.length - lost} for deadlocks, ${inDoubt.length} in doubt`,
      );
      expect(lost).toBeGreaterThan(50);
      expect(retried.length).toBeGreaterThan(lost);
      expect(inDoubt.length).toBeLessThanOrEqual(kills);
      expect(acknowledged.length + inDoubt.length).toBe(TRANSFERS);
      await audit(admin, acknowledged, inDoubt);
      await expect.poll(() => admin.scalars(kind.inTransaction), PATIENTLY).toEqual([]);
      await expect.poll(async () => (await admin.scalars(kind.backends)).length, PATIENTLY).toBeLessThanOrEqual(POOL);
    });
  });
}
