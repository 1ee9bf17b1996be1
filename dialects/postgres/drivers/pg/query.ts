import type { Client } from "pg";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";
import { PARSERS, type Parser } from "../values.ts";

interface Field {
  readonly name: string;
  readonly dataTypeID: number;
}

/** The part of pg's `Query` through which a client hands it the server's messages, as it does to pg-cursor. */
interface Query {
  name: string | undefined;
  rowMode?: string;
  types?: object;
  submit(): void;
  handleRowDescription(message: { fields: Field[] }): void;
  handleDataRow(message: { fields: unknown[] }): void;
  handleCommandComplete(message: { text: string }): void;
}

/** What pg itself makes of a statement's answer. */
interface Result {
  readonly rows: unknown[][];
  readonly rowCount: number | null;
  readonly fields: Field[];
}

type Done = (error: Error | null, own: Result | Result[]) => void;
type QueryClass = new (text: string, values: unknown[], done: Done) => Query;

/** Instrumentation may send a copy of the query's properties in its place. With these, pg reads that as it is read here. */
const IF_COPIED = { rowMode: "array", types: { getTypeParser: (id: number): Parser => PARSERS.get(id) ?? String } };

function fromOwn(own: Result | Result[]): DriverResult {
  const { rows, rowCount, fields } = Array.isArray(own) ? own.at(-1)! : own;
  return { rows, rowCount: rowCount ?? rows.length, names: fields.map(({ name }) => name) };
}

/**
 * Runs a statement, or a script whose last result counts. pg sends it, and the answer is read here: pg's own reading
 * prepares for rows as objects even when asked for arrays, which is a sixth of the time of a small query.
 */
export function query(client: Client, text: string, values: unknown[], name?: string): Promise<DriverResult> {
  return new Promise((resolve, reject) => {
    let result: DriverResult | undefined;
    let rows: unknown[][] = [];
    let columns: Field[] = [];
    let parsers: (Parser | undefined)[] = [];
    const { Query } = client.constructor as unknown as { Query: QueryClass };
    const request = new Query(text, values, (error, own) => (error ? reject(error) : resolve(result ?? fromOwn(own))));
    request.rowMode = IF_COPIED.rowMode;
    request.types = IF_COPIED.types;
    request.name = name;
    request.handleRowDescription = ({ fields }) => {
      columns = fields;
      parsers = fields.map(({ dataTypeID }) => PARSERS.get(dataTypeID));
    };
    request.handleDataRow = ({ fields }) => {
      for (let i = 0; i < fields.length; i++) {
        const parse = parsers[i];
        if (parse !== undefined && fields[i] !== null) fields[i] = parse(fields[i] as string);
      }
      rows.push(fields);
    };
    // The tag is such as "INSERT 0 3", "SELECT 3" or "CREATE TABLE".
    request.handleCommandComplete = ({ text: tag }) => {
      const count = Number(tag.slice(tag.lastIndexOf(" ") + 1));
      result = { rows, rowCount: Number.isNaN(count) ? rows.length : count, names: columns.map((field) => field.name) };
      [rows, columns] = [[], []];
    };
    client.query(request);
  });
}
