import type { DriverResult } from "../../../lib/compiler/plan.ts";
import type {
  Driver,
  DriverConnection,
  DriverError,
  DriverListener,
  DriverRequest,
} from "../../../lib/engine/driver.ts";
import { messageOf, UsageError } from "../../../lib/errors.ts";
import { keepFloatDigits, refuseCopyStream, type Send } from "./statements.ts";
import { isOpenAfter, mayBegin } from "./transaction-status.ts";
import { asText, PARSERS } from "./values.ts";

/** A `PGlite`, described loosely so that using Aludel does not need its types. */
export interface PgliteInstance {
  readonly waitReady: Promise<void>;
  readonly execProtocol: unknown;
}

interface Answer {
  readonly rows: unknown[][];
  readonly fields: { name: string }[];
  readonly command?: string;
  readonly rowCount?: number;
}

interface Executor {
  query(sql: string, params: unknown[], options: object): Promise<Answer>;
  exec(sql: string, options?: object): Promise<Answer[]>;
}

interface Instance extends Executor {
  listen(channel: string, callback: (payload: string) => void): Promise<() => Promise<void>>;
  transaction(work: (tx: Executor) => Promise<void>): Promise<void>;
}

/** PGlite looks each type up in these, and would fall back on its own, which round and shift. */
const OPTIONS = {
  rowMode: "array",
  parsers: new Proxy({}, { get: (_, id) => PARSERS.get(Number(id)) ?? String }),
  serializers: new Proxy({}, { get: () => asText }),
};

interface Hold {
  readonly executor: Executor;
  end(): Promise<void>;
}

/** PGlite has one session. Only inside its `transaction()` do other users of the instance wait, so that is kept open. */
function hold(instance: Instance): Promise<Hold> {
  return new Promise((resolve, reject) => {
    const held = instance.transaction(async (executor) => {
      await executor.exec("COMMIT");
      await new Promise<void>((leave) => resolve({ executor, end: () => (leave(), held) }));
    });
    held.catch(reject);
  });
}

function toResult({ rows, rowCount, fields }: Answer): DriverResult {
  return { rows, rowCount: rowCount ?? rows.length, names: fields.map(({ name }) => name) };
}

class PgliteConnection implements DriverConnection {
  inTransaction = false;
  readonly #instance: Instance;
  #hold: Hold | undefined;

  constructor(instance: Instance) {
    this.#instance = instance;
  }

  async #answers(sql: string, params: unknown[]): Promise<Answer[]> {
    const executor = this.#hold?.executor ?? this.#instance;
    return params.length === 0 ? await executor.exec(sql, OPTIONS) : [await executor.query(sql, params, OPTIONS)];
  }

  readonly send: Send = async (sql, params) => toResult((await this.#answers(sql, params)).at(-1)!);

  async run(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverResult> {
    const { sql, kind } = request;
    if (kind !== "text") return await this.send(sql, params);
    refuseCopyStream(request);
    if (mayBegin(sql)) this.#hold ??= await hold(this.#instance);
    let answers: Answer[] | undefined;
    try {
      answers = await this.#answers(sql, params);
    } finally {
      await this.#noteStatus(sql, answers);
    }
    return { ...toResult(answers.at(-1)!), committed: inTransaction && !this.inTransaction };
  }

  async #noteStatus(sql: string, answers: readonly Answer[] | undefined): Promise<void> {
    const held = this.#hold;
    if (held === undefined) return;
    const commands = answers?.map(({ command }) => command ?? "");
    this.inTransaction = await isOpenAfter(sql, commands, this.inTransaction, this.send);
    if (this.inTransaction) return;
    this.#hold = undefined;
    await held.end();
  }

  undoneBy(): "savepoint" {
    return "savepoint";
  }
}

function describeError(error: unknown): DriverError {
  const message = messageOf(error);
  return { ...(error as object), message, isLost: /^PGlite is clos(ed|ing)/.test(message) };
}

async function listenOn(
  instance: Instance,
  channels: readonly string[],
  listener: DriverListener,
): Promise<() => Promise<void>> {
  // It writes the name into SQL as it is, and takes off only the outer quotes to find the callback.
  if (channels.some((channel) => channel.includes('"')))
    throw new UsageError("PGlite cannot listen on a channel with a double quote in its name");
  const stops = await Promise.all(
    channels.map((channel) => instance.listen(`"${channel}"`, (payload) => listener.onNotification(channel, payload))),
  );
  return async () => void (await Promise.all(stops.map((stop) => stop())));
}

export function pgliteDriver(given: PgliteInstance): Driver {
  const instance = given as unknown as Instance;
  return {
    async open() {
      if ((await instance.exec("SELECT 1"))[0]!.command === undefined) {
        throw new UsageError(
          "pglite() needs PGlite 0.6 or later. Update it with: npm install @electric-sql/pglite@latest",
        );
      }
      const connection = new PgliteConnection(instance);
      await keepFloatDigits(connection.send, () => undefined);
      return {
        isSingleConnection: true,
        client: instance,
        acquire: () => connection,
        listen: (...args) => listenOn(instance, ...args),
      };
    },
    describeError,
  };
}
