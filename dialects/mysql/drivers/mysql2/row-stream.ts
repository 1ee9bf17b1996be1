import type { Connection, FieldPacket, Query } from "mysql2";
import type { DriverCursor } from "../../../../lib/engine/driver.ts";

/** How long the rest of an abandoned result is read and dropped before the server is told to stop sending it. */
const DRAIN_MILLISECONDS = 50;

const READ_AHEAD = 500;

/** The server sends rows as fast as they are taken; pausing the socket holds it back. */
export function openRowStream(connection: Connection, command: Query, cancel: () => Promise<void>): DriverCursor {
  let rows: unknown[][] = [];
  let names: string[] | undefined;
  let wanted = READ_AHEAD;
  let isDone = false;
  let isClosing = false;
  let failure: Error | undefined;
  let wake: (() => void) | undefined;

  const finish = (error?: Error): void => {
    failure ??= error;
    isDone = true;
    connection.off("error", finish).off("end", onLost);
    wake?.();
  };
  const onLost = (): void => finish(Object.assign(new Error("The server closed the connection"), { fatal: true }));
  // A lost connection is reported to the connection alone, not to a command without a callback.
  connection.on("error", finish).on("end", onLost);
  command.on("error", finish);
  command.on("end", () => finish());
  command.on(
    "fields",
    (fields: unknown) => (names = (fields as FieldPacket[] | undefined)?.map(({ name }) => name) ?? names),
  );
  command.on("result", (row: unknown) => {
    if (isClosing || !Array.isArray(row) || rows.push(row) < wanted) return;
    connection.pause();
    wake?.();
  });

  const more = (): Promise<void> =>
    new Promise((resolve) => {
      wake = resolve;
      connection.resume();
    });

  return {
    async read(count) {
      wanted = count;
      while (!isDone && rows.length < count) await more();
      if (failure !== undefined && rows.length < count) throw failure;
      return { rows: rows.splice(0, count), names };
    },
    async close() {
      isClosing = true;
      rows = [];
      let cancelling: Promise<void> | undefined;
      const timer = setTimeout(() => void (cancelling = cancel()).catch(() => undefined), DRAIN_MILLISECONDS);
      while (!isDone) await more();
      clearTimeout(timer);
      connection.resume();
      await cancelling;
      if ((failure as { fatal?: boolean } | undefined)?.fatal === true) throw failure!;
    },
  };
}
