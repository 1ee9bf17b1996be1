import type Tedious from "tedious";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";
import type { DriverRequest } from "../../../../lib/engine/driver.ts";
import { ValueError } from "../../../../lib/errors.ts";
import { principalError } from "../../errors.ts";
import { addParameter } from "./parameters.ts";

interface Column {
  readonly colName: string;
  readonly type: { readonly name: string };
  readonly scale: number | undefined;
}

/** A float holds any number of 15 digits exactly enough to tell them. */
const EXACT_BELOW = 1e15;

function scaleOf({ type, scale }: Column): number | undefined {
  if (type.name.includes("Money")) return 4;
  return /^(Decimal|Numeric)/.test(type.name) ? (scale ?? 0) : undefined;
}

/** One request on a connection, from being sent until its last row is taken. */
export class RunningRequest {
  readonly #request: Tedious.Request;
  #rows: unknown[][] = [];
  #names: string[] | undefined;
  /** The decimal columns that the SQL could not turn into text, each as its position and its scale. */
  #decimals: [number, number][] = [];
  #rowCount = 0;
  /** How many rows to gather before the server is made to wait. */
  #wanted: number;
  #isDone = false;
  #ignoresRows = false;
  #unreadable: ValueError | undefined;
  #failure: Error | undefined;
  #wake: (() => void) | undefined;

  constructor(
    tedious: typeof Tedious,
    connection: Tedious.Connection,
    plan: DriverRequest,
    params: unknown[],
    wanted: number,
  ) {
    this.#wanted = wanted;
    // The server, or earlier SQL text, may have turned row counts off. This setting ends with the request.
    const isWrite = plan.kind === "insert" || plan.kind === "update" || plan.kind === "delete";
    const request = (this.#request = new tedious.Request(
      isWrite ? `SET NOCOUNT OFF; ${plan.sql}` : plan.sql,
      (error) => {
        if (error) this.#failure = principalError(error);
        this.#isDone = true;
        this.#wake?.();
      },
    ));
    plan.binders.forEach(({ type }, i) => addParameter(request, tedious.TYPES, `p${i + 1}`, params[i], type));
    request.on("columnMetadata", (columns) => this.#start(columns as Column[], plan));
    request.on("row", (columns: { value: unknown }[]) => this.#add(columns.map(({ value }) => value)));
    // A trigger reports its own counts first, which tedious would add to that of the statement.
    const count = (rowCount: number | undefined): void => void (this.#rowCount = rowCount ?? this.#rowCount);
    request.on("doneInProc", count).on("done", count);
    // What runs in sp_executesql can neither leave a transaction open nor make a setting or a temporary table last.
    if (plan.kind === "text" && params.length === 0) connection.execSqlBatch(request);
    else connection.execSql(request);
  }

  /** Of several results, as from a trigger that selects, the last is the statement's. A stream gives them all. */
  #start(columns: readonly Column[], { resultTypes }: DriverRequest): void {
    if (this.#wanted === Infinity) [this.#rows, this.#unreadable] = [[], undefined];
    this.#ignoresRows = resultTypes?.length === 0;
    this.#names = columns.map(({ colName }) => colName);
    this.#decimals = columns.flatMap((column, i): [number, number][] => {
      const scale = scaleOf(column);
      return scale !== undefined && (resultTypes?.[i]?.name ?? "unknown") === "unknown" ? [[i, scale]] : [];
    });
  }

  #add(row: unknown[]): void {
    if (this.#ignoresRows || this.#unreadable !== undefined) return;
    for (const [position, scale] of this.#decimals) {
      const value = row[position] as number | null;
      if (value !== null && Math.abs(value) * 10 ** scale >= EXACT_BELOW) {
        this.#unreadable = new ValueError(
          `The decimal in column '${this.#names![position]}' has more digits than tedious reads exactly; CAST it AS varchar(50) in the SQL`,
        );
        return this.#wake?.();
      }
      row[position] = value?.toFixed(scale) ?? null;
    }
    if (this.#rows.push(row) < this.#wanted) return;
    this.#request.pause();
    this.#wake?.();
  }

  #progress(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
      this.#request.resume();
    });
  }

  #throwFailure(): void {
    const failure = this.#failure ?? this.#unreadable;
    if (failure !== undefined) throw failure;
  }

  /** Rows can arrive from a statement that then fails, so none counts before the end. */
  async result(): Promise<DriverResult> {
    while (!this.#isDone) await this.#progress();
    this.#throwFailure();
    return { rows: this.#rows, rowCount: this.#rows.length || this.#rowCount, names: this.#names };
  }

  async read(count: number): Promise<Pick<DriverResult, "rows" | "names">> {
    this.#wanted = count;
    while (!this.#isDone && this.#unreadable === undefined && this.#rows.length < count) await this.#progress();
    if (this.#rows.length < count) this.#throwFailure();
    return { rows: this.#rows.splice(0, count), names: this.#names };
  }

  /** Sends an attention on the same connection. The request ends when the server has acknowledged it. */
  async cancel(): Promise<void> {
    if (this.#isDone) return;
    const ended = new Promise<void>((resolve) => this.#request.once("requestCompleted", resolve));
    this.#request.cancel();
    this.#request.resume();
    await ended;
  }
}
