import { UsageError } from "../../../lib/errors.ts";
import { builtIn } from "../../shared/load-package.ts";
import { integerTooLarge } from "../large-integers.ts";
import { needsBigints, type EmbeddedDatabase, type FileSettings } from "./embedded.ts";

/** A `DatabaseSync` of node:sqlite, described loosely so that using Aludel does not need Node's types. */
export interface NodeSqliteDatabase {
  prepare(sql: string): unknown;
  createSession(): unknown;
}

interface Statement {
  columns(): { name: string }[];
  setReturnArrays(isOn: boolean): void;
  setReadBigInts(isOn: boolean): void;
  all(...params: unknown[]): unknown[][];
  iterate(...params: unknown[]): Iterator<unknown[]>;
  run(...params: unknown[]): { changes: number | bigint };
}

interface Database extends NodeSqliteDatabase {
  readonly isOpen: boolean;
  readonly isTransaction: boolean;
  location?(): string | null;
  prepare(sql: string): Statement;
  exec(sql: string): void;
  close(): void;
}

export interface NodeSqlite {
  readonly DatabaseSync: new (path: string, options: object) => Database;
}

const TOO_OLD = "node:sqlite needs Node 22.16 or later. On an earlier one, install better-sqlite3 and use sqlite().";

const namesOf = (statement: Statement): string[] => statement.columns().map(({ name }) => name);

/** Where other drivers round an integer, which a codec then notices, this one throws. */
function reading<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw (error as { code?: string }).code === "ERR_OUT_OF_RANGE" ? integerTooLarge() : error;
  }
}

export function adaptNodeSqlite(given: NodeSqliteDatabase): EmbeddedDatabase {
  const database = given as Database;
  if (database.location === undefined) throw new UsageError(TOO_OLD);
  const prepare = (sql: string): Statement => {
    const statement = database.prepare(sql);
    statement.setReturnArrays(true);
    return statement;
  };
  return {
    client: database,
    path: database.location() ?? ":memory:",
    inTransaction: () => database.isOpen && database.isTransaction,
    prepare(sql) {
      const statement = prepare(sql);
      return {
        returnsRows: statement.columns().length > 0,
        readBigints: (isOn) => statement.setReadBigInts(isOn),
        names: () => namesOf(statement),
        all: (params) => reading(() => statement.all(...params)),
        run: (params) => Number(statement.run(...params).changes),
      };
    },
    iterate(request, params) {
      const statement = prepare(request.sql);
      statement.setReadBigInts(needsBigints(request));
      const rows = statement.iterate(...params);
      return {
        rows: { next: () => reading(() => rows.next()), return: () => rows.return!() },
        names: () => namesOf(statement),
      };
    },
    runScript: (sql) => database.exec(sql),
    close: () => database.close(),
  };
}

/** node:sqlite, if this runtime has one that is new enough. */
export function findNodeSqlite(): NodeSqlite | undefined {
  const module = builtIn<NodeSqlite>("node:sqlite");
  return module !== undefined && "location" in module.DatabaseSync.prototype ? module : undefined;
}

export function openNodeSqlite(path: string, { readOnly, fileMustExist, lockTimeout }: FileSettings): EmbeddedDatabase {
  const module = findNodeSqlite();
  if (module === undefined) throw new UsageError(TOO_OLD);
  // It has no such option, but opening a file only to read it does not create it.
  if (fileMustExist) new module.DatabaseSync(path, { readOnly: true }).close();
  return adaptNodeSqlite(new module.DatabaseSync(path, { readOnly, timeout: lockTimeout }));
}
