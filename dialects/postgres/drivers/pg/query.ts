import type { Client } from "pg";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";

type Parser = (text: string) => unknown;

/** By the id of the type. Other values stay text: parsers that the application set on pg may round or shift, and play no part. */
const PARSERS = new Map<number, Parser>([
  [16, (text) => text === "t"], // boolean
  [17, (text) => (text.startsWith("\\x") ? Buffer.from(text.slice(2), "hex") : text)], // bytea, unless bytea_output is "escape"
  [21, Number], // smallint
  [23, Number], // integer
  [26, Number], // oid
  [700, Number], // real
  [701, Number], // double precision
]);

interface Field {
  readonly name: string;
  readonly dataTypeID: number;
}

/** The part of pg's `Query` through which a client hands it the server's messages, as it does to pg-cursor. */
interface Query {
  name: string | undefined;
  submit(): void;
  handleRowDescription(message: { fields: Field[] }): void;
  handleDataRow(message: { fields: unknown[] }): void;
  handleCommandComplete(message: { text: string }): void;
}

type QueryClass = new (text: string, values: unknown[], done: (error: Error | null) => void) => Query;

/**
 * Runs a statement, or a script whose last result counts. pg sends it, and the answer is read here: pg's own reading
 * prepares for rows as objects even when asked for arrays, which is a sixth of the time of a small query.
 */
export function query(client: Client, text: string, values: unknown[], name?: string): Promise<DriverResult> {
  return new Promise((resolve, reject) => {
    let result: DriverResult = { rows: [], rowCount: 0 };
    let rows: unknown[][] = [];
    let columns: Field[] = [];
    let parsers: (Parser | undefined)[] = [];
    const { Query } = client.constructor as unknown as { Query: QueryClass };
    const request = new Query(text, values, (error) => (error ? reject(error) : resolve(result)));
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
