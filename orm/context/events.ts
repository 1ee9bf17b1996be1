import { AsyncLocalStorage } from "node:async_hooks";
import { UsageError } from "../../lib/errors.ts";
import { Listeners } from "../../lib/for-orm/runtime.ts";
import { entitySourceOf } from "../classes/entity-source.ts";
import { stateOf, type State } from "../rows/state.ts";

const OBJECT_EVENTS = [
  "beforeAttach",
  "afterAttach",
  "beforeInsert",
  "afterInsert",
  "beforeUpdate",
  "afterUpdate",
  "beforeDelete",
  "afterDelete",
  "load",
] as const;
const SESSION_EVENTS = [
  "beforeFlush",
  "afterFlush",
  "beforeCommit",
  "afterCommit",
  "beforeRollback",
  "afterRollback",
] as const;

type ObjectEventName = (typeof OBJECT_EVENTS)[number];
type EventName = ObjectEventName | (typeof SESSION_EVENTS)[number];
type Listener = (event: { session: unknown; object?: object }) => unknown;

export type SessionListeners = Listeners<Record<EventName, Listener>>;

export function createListeners(): SessionListeners {
  return new Listeners([...SESSION_EVENTS, ...OBJECT_EVENTS]);
}

/** Adds a listener, given as `(listener)` or, for the objects of one class, as `(class, listener)`. */
export function listen(listeners: SessionListeners, name: EventName, ...args: unknown[]): () => void {
  if (args.length < 2) return listeners.add(name, args[0] as Listener);
  const { mapper } = entitySourceOf(args[0], "on()");
  const listener = args[1] as Listener;
  if (!(OBJECT_EVENTS as readonly string[]).includes(name) || typeof listener !== "function") {
    throw new UsageError(`With a class, on() takes one of ${OBJECT_EVENTS.join(", ")}, and a function`);
  }
  return listeners.add(name, (event) => (stateOf(event.object).mapper.isA(mapper) ? listener(event) : undefined));
}

/** The emission that the running code was called from. Tracking it slows every promise, so it starts with the first listener. */
const emission = new AsyncLocalStorage<{ readonly events: Events; isActive: boolean }>();

/** Tells a session's listeners, and its factory's. */
export class Events {
  readonly own = createListeners();
  readonly shared: SessionListeners | undefined;
  readonly #session: unknown;

  constructor(session: unknown, shared: SessionListeners | undefined) {
    this.#session = session;
    this.shared = shared;
  }

  #of(name: EventName): readonly Listener[] {
    return this.shared === undefined || this.shared.isEmpty
      ? this.own.of(name)
      : [...this.shared.of(name), ...this.own.of(name)];
  }

  has(name: EventName): boolean {
    return this.#of(name).length > 0;
  }

  /** Whether the caller is a listener that the session is waiting for, whose own calls must not wait in turn. */
  get isListening(): boolean {
    const current = emission.getStore();
    return current?.events === this && current.isActive;
  }

  emitNow(name: "beforeAttach" | "afterAttach", { object }: State): void {
    for (const listener of this.#of(name)) listener({ session: this.#session, object });
  }

  async emit(name: Exclude<EventName, ObjectEventName>): Promise<void> {
    await this.#tell(name, [{ session: this.#session }]);
  }

  async emitEach(name: ObjectEventName, states: readonly State[]): Promise<void> {
    if (this.has(name))
      await this.#tell(
        name,
        states.map(({ object }) => ({ session: this.#session, object })),
      );
  }

  async #tell(name: EventName, events: readonly Parameters<Listener>[0][]): Promise<void> {
    if (!this.has(name)) return;
    const current = { events: this, isActive: true };
    try {
      await emission.run(current, async () => {
        for (const event of events) for (const listener of this.#of(name)) await listener(event);
      });
    } finally {
      current.isActive = false;
    }
  }
}
