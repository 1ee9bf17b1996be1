import type { DriverResult } from "../../../lib/compiler/plan.ts";
import type {
  Driver,
  DriverConnection,
  DriverCursor,
  DriverError,
  DriverListener,
  DriverRequest,
  ServerAddress,
} from "../../../lib/engine/driver.ts";
import { messageOf, UsageError } from "../../../lib/errors.ts";
import { canKeepConnections } from "../../shared/pool-options.ts";
import { typesOf } from "../../shared/statement-types.ts";
import { declareCursor, isWorthNaming, keepFloatDigits, refuseCopyStream, type Send } from "./statements.ts";
import { isOpenAfter } from "./transaction-status.ts";
import { asText, PARSERS, type Parser } from "./values.ts";

/** What `postgres()` of postgres.js gives, described loosely so that using Aludel does not need its types. */
export interface PostgresJsInstance {
  reserve(): Promise<unknown>;
  readonly unsafe: unknown;
}

interface Backend {
  readonly pid: number;
}

interface Answer extends Array<unknown[]> {
  readonly count: number | null;
  readonly command: string | null;
  readonly columns: { name: string }[] | null;
  readonly state: Backend | null;
}

interface Query extends Promise<Answer | Answer[]> {
  values(): Query;
  parsers(choose: (column: { type: number }) => Parser | null): Query;
  transform(isOn: false): Query;
  cancel(): Promise<void>;
}

interface Sql {
  unsafe(text: string, values: unknown[], options: { prepare: boolean; simple: boolean }): Query;
  typed(value: unknown, type: number): unknown;
}

interface Reserved extends Sql {
  release(): void;
}

interface Instance extends Sql {
  readonly options: { host: string[]; port: number[]; database: string; max: number };
  reserve(): Promise<Reserved>;
  listen(
    channel: string,
    onNotification: (payload: string) => void,
    onListening: () => void,
  ): Promise<{ unlisten(): Promise<void> }>;
}

/** The server infers the type of such a value, and postgres.js sends its text as it is. */
const UNKNOWN = 705;

const parserOf = ({ type }: { type: number }): Parser | null => PARSERS.get(type) ?? null;

const keyedTexts = new WeakMap<DriverRequest, string>();

/** postgres.js tells prepared statements apart by their text alone. */
function keyedText(request: DriverRequest): string {
  let text = keyedTexts.get(request);
  if (text === undefined) keyedTexts.set(request, (text = `${request.sql}\n-- types ${typesOf(request)}`));
  return text;
}

/** A script gives an array of answers. */
function answersIn(outcome: Answer | Answer[]): Answer[] {
  return "command" in outcome ? [outcome] : outcome;
}

function toResult(rows: Answer): DriverResult {
  return { rows: Array.from(rows), rowCount: rows.count ?? rows.length, names: rows.columns?.map(({ name }) => name) };
}

class PostgresJsConnection implements DriverConnection {
  inTransaction = false;
  readonly server: ServerAddress;
  readonly #sql: Reserved;
  #running: Query | undefined;
  #backend: Backend | undefined;

  constructor(sql: Reserved, server: ServerAddress) {
    this.#sql = sql;
    this.server = server;
  }

  #query(text: string, params: unknown[], prepare: boolean): Query {
    const sql = this.#sql;
    const values = params.map((value) => sql.typed(asText(value), UNKNOWN));
    const query = sql.unsafe(text, values, { prepare, simple: !prepare && values.length === 0 });
    return (this.#running = query.values().parsers(parserOf).transform(false));
  }

  readonly #send: Send = async (text, params) => {
    const answer = answersIn(await this.#query(text, params, false)).at(-1)!;
    this.#backend = answer.state ?? undefined;
    return toResult(answer);
  };

  async run(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverResult> {
    const { sql, kind } = request;
    refuseCopyStream(request);
    const isNamed = isWorthNaming(request, params);
    const query = this.#query(isNamed ? keyedText(request) : sql, params, isNamed);
    if (kind !== "text") return toResult((await query) as Answer);
    let answers: Answer[] | undefined;
    try {
      answers = answersIn(await query);
    } finally {
      const commands = answers?.map(({ command }) => command ?? "");
      this.inTransaction = await isOpenAfter(sql, commands, this.inTransaction, this.#send);
    }
    return { ...toResult(answers.at(-1)!), committed: inTransaction && !this.inTransaction };
  }

  keepFloatDigits(): Promise<boolean> {
    return keepFloatDigits(this.#send, () => this.#backend?.pid);
  }

  /** postgres.js makes a new object for each login, and shows it only in an answer. */
  async physical(): Promise<object> {
    await this.#send("SELECT 1", []);
    return this.#backend!;
  }

  openCursor({ sql }: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverCursor> {
    return declareCursor(this.#send, sql, params, inTransaction);
  }

  runsBesideCursor(): boolean {
    return true;
  }

  async cancel(): Promise<void> {
    await this.#running?.cancel();
  }

  undoneBy(): "savepoint" {
    return "savepoint";
  }

  /** A reserved connection cannot be closed, so a broken one is left with nothing open. */
  release(isBroken: boolean): void {
    const release = (): void => this.#sql.release();
    if (isBroken) this.#send("ROLLBACK", []).then(release, release);
    else release();
  }
}

function describeError(error: unknown): DriverError {
  const { code, severity, constraint_name, column_name } = (error ?? {}) as Record<string, string | undefined>;
  const isLost = /^(CONNECTION_(CLOSED|ENDED|DESTROYED)|CONNECT_TIMEOUT)$/.test(code ?? "");
  return { message: messageOf(error), code, severity, constraint: constraint_name, column: column_name, isLost };
}

/** postgres.js keeps one connection for all who listen, and replaces it by itself. */
async function listenOn(
  instance: Instance,
  channels: readonly string[],
  listener: DriverListener,
): Promise<() => Promise<void>> {
  let starts = 0;
  const onListening = (): void => {
    if (++starts > channels.length && starts % channels.length === 0) listener.onResumed();
  };
  const all = await Promise.all(
    channels.map((channel) =>
      instance.listen(channel, (payload) => listener.onNotification(channel, payload), onListening),
    ),
  );
  return async () => void (await Promise.all(all.map((each) => each.unlisten())));
}

export function postgresJsDriver(given: PostgresJsInstance): Driver {
  const instance = given as unknown as Instance;
  return {
    open() {
      // A query is not sent until it is awaited.
      if (!("parsers" in instance.unsafe("", [], { prepare: false, simple: true }))) {
        throw new UsageError("postgresJs() needs postgres 4.3 or later. Update it with: npm install postgres@latest");
      }
      const { host, port, database } = instance.options;
      const server = { address: host[0], port: port[0], database };
      // All of its connections have the same role and database, so if the first was exact, all are.
      let rounds: boolean | undefined;
      return {
        isSingleConnection: false,
        isPoolOfOne: instance.options.max === 1,
        cursorsNeedTransaction: true,
        mayLinger: canKeepConnections(),
        listen: (...args) => listenOn(instance, ...args),
        async acquire() {
          const connection = new PostgresJsConnection(await instance.reserve(), server);
          try {
            if (rounds !== false) rounds = (await connection.keepFloatDigits()) || rounds === true;
          } catch (error) {
            connection.release(false);
            throw error;
          }
          return connection;
        },
      };
    },
    describeError,
    maxParameters: 65_533,
  };
}
