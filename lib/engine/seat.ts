import { shared } from "../copies.ts";
import { Turns, type Activity } from "./turns.ts";

const ADVICE =
  "This database has one connection, and an open transaction holds it. Inside transaction(), use tx rather than the engine; " +
  "on a connection or session, commit or roll back first.";

/** The turns at a database's only connection, and who has it now. */
export interface Seat {
  readonly turns: Turns;
  holder: Activity | undefined;
}

/** Engines on one `client` get the same seat, or a statement of one would join the other's transaction and share its fate. */
export function seatAt(client: object, patience: number | undefined): Seat {
  const seats = shared("seats", () => new WeakMap<object, Seat>());
  const seat: Seat = seats.get(client) ?? {
    turns: new Turns({ idleSince: () => seat.holder?.idleSince() }, patience, ADVICE),
    holder: undefined,
  };
  seats.set(client, seat);
  return seat;
}
