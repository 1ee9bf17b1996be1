import type { DriverResult } from "../../../lib/compiler/plan.ts";
import { UnexpectedRowCount } from "../../../lib/engine/batch.ts";
import type { Driver, DriverConnection, DriverError, DriverRequest } from "../../../lib/engine/driver.ts";
import { messageOf } from "../../../lib/errors.ts";
import { integerTooLarge } from "../large-integers.ts";
import { unquoteRows, withPlainValues } from "./plain-values.ts";
import { changesRows, onlyStatement, splitSqlite } from "./scripts.ts";

/** A D1 binding or one of its sessions, described loosely so that using Aludel does not need Cloudflare's types. */
export interface D1Binding {
  prepare(sql: string): unknown;
  batch(statements: never[]): Promise<unknown>;
}

interface Statement {
  bind(...values: unknown[]): Statement;
  raw(options: { columnNames: true }): Promise<[string[]?, ...unknown[][]]>;
}

interface Binding {
  prepare(sql: string): Statement;
  batch(statements: Statement[]): Promise<{ results: Record<string, unknown>[] }[]>;
}

interface Work {
  readonly plan: DriverRequest;
  readonly params: unknown[];
  readonly expectedRows?: number | undefined;
}

/** A request as D1 takes it. */
interface Part {
  readonly statements: Statement[];
  readonly role: "reads" | "writes" | "script";
}

const MOST_BOUND = 100;

/** An integer of SQLite's that JSON has rounded is a whole number in this range. */
function mayBeRounded(value: unknown): boolean {
  return Number.isInteger(value) && !Number.isSafeInteger(value) && Math.abs(value as number) <= 2 ** 63;
}

function resultOf(request: DriverRequest, names: string[], cells: unknown[][], written?: number): DriverResult {
  const rows = cells.map((row) => row.map((value) => (Array.isArray(value) ? Uint8Array.from(value) : value)));
  if (request.kind === "text" && rows.some((row) => row.some(mayBeRounded))) throw integerTooLarge();
  return { rows: unquoteRows(rows, request), rowCount: rows.length || (written ?? 0), names };
}

/** D1's own count includes the rows of triggers and cascades. A wrong count must fail here, while the batch can be undone. */
function counting(position: number, expected: number | undefined): string {
  if (expected === undefined) return "SELECT changes() AS n";
  return `SELECT iif(changes() = ${expected}, changes(), json_extract('0', 'aludel_${position}_wrote_' || changes())) AS n`;
}

class D1Connection implements DriverConnection {
  readonly inTransaction = false;
  readonly #binding: Binding;

  constructor(binding: Binding) {
    this.#binding = binding;
  }

  #partOf({ plan: { kind, sql }, params, expectedRows }: Work, position: number): Part {
    const binding = this.#binding;
    const text = kind === "text" ? onlyStatement(sql, params) : undefined;
    if (kind === "text" && text === undefined) {
      return { statements: splitSqlite(sql).map((each) => binding.prepare(each)), role: "script" };
    }
    const plain = withPlainValues(text?.sql ?? sql, params, MOST_BOUND);
    const statement = binding.prepare(plain.sql).bind(...plain.args);
    const writes = text === undefined ? kind !== "select" && kind !== "compound" : changesRows(text);
    if (!writes) return { statements: [statement], role: "reads" };
    return { statements: [statement, binding.prepare(counting(position, expectedRows))], role: "writes" };
  }

  async run(plan: DriverRequest, params: unknown[]): Promise<DriverResult> {
    const part = this.#partOf({ plan, params }, 0);
    if (part.role !== "reads") return (await this.#send([{ plan, params }], [part]))[0]!;
    const [names = [], ...rows] = await part.statements[0]!.raw({ columnNames: true });
    return resultOf(plan, names, rows);
  }

  async runBatch(works: readonly Work[]): Promise<DriverResult[]> {
    try {
      return await this.#send(
        works,
        works.map((work, i) => this.#partOf(work, i)),
      );
    } catch (error) {
      const [, position, count] = /aludel_(\d+)_wrote_(\d+)/.exec(messageOf(error)) ?? [];
      throw position === undefined ? error : new UnexpectedRowCount(Number(position), Number(count));
    }
  }

  async #send(works: readonly Work[], parts: readonly Part[]): Promise<DriverResult[]> {
    const all = parts.flatMap(({ statements }) => statements);
    const answers = all.length === 0 ? [] : await this.#binding.batch(all);
    let next = 0;
    return parts.map(({ statements, role }, i) => {
      const [own, count] = answers.slice(next, (next += statements.length));
      if (role === "script") return { rows: [], rowCount: 0 };
      const rows = own!.results.map((row) => Object.values(row));
      return resultOf(
        works[i]!.plan,
        Object.keys(own!.results[0] ?? {}),
        rows,
        count?.results[0]!.n as number | undefined,
      );
    });
  }
}

/** Its messages are such as "D1_ERROR: no such table: t: SQLITE_ERROR". */
function describeError(error: unknown): DriverError {
  const whole = messageOf(error).replace(/^D1_\w+: /, "");
  const [, message = whole, primary, extended] = /^(.*): (SQLITE_\w+)(?: \(extended: (\w+)\))?$/s.exec(whole) ?? [];
  return { message, code: extended ?? primary, isLost: /^Network connection lost/.test(whole) };
}

export function d1Driver(binding: D1Binding): Driver {
  const connection = new D1Connection(binding as Binding);
  // With no transactions, it has no state, and serves any number of callers at once.
  return { open: () => ({ isSingleConnection: false, acquire: () => connection }), describeError };
}
