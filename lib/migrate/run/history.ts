import { orderedTables } from "../../ddl/table-statements.ts";
import { describeTable } from "../../ddl/describe.ts";
import type { Transactional } from "../../engine/api.ts";
import { UniqueViolationError } from "../../errors.ts";
import { boolean, integer, timestamp, varchar } from "../../schema/column-types.ts";
import { schema, table } from "../../sql/definitions/table.ts";
import { and, now } from "../../sql/functions.ts";
import { insert } from "../../sql/insert.ts";
import { sql } from "../../sql/raw.ts";
import { select } from "../../sql/select.ts";
import { deleteFrom, update } from "../../sql/update-delete.ts";
import { MigrationError } from "../error.ts";
import { checkFormat, FORMAT, HISTORY_TABLE } from "../format.ts";
import type { Migrator } from "../migrator.ts";

/** A row of the history table. */
export interface Entry {
  readonly name: string;
  /** Counts the migrations in the order in which they were applied. */
  readonly position: number;
  readonly state: "applied" | "applying" | "reverting";
  /** While applying or reverting: how many statements have taken effect. */
  readonly done: number;
  /** The statement after those was started, and nothing has recorded how it ended. */
  readonly inDoubt: boolean;
  /** Of the migration once it is applied; until then, and while reverting, of the statements that are done. */
  readonly checksum: string;
  readonly appliedAt?: Date;
}

const columns = {
  name: varchar(255).primaryKey(),
  format: integer(),
  position: integer(),
  state: varchar(16),
  done: integer(),
  inDoubt: boolean().named("in_doubt"),
  checksum: varchar(64),
  appliedAt: timestamp().named("applied_at"),
};
const inDefaultSchema = table(HISTORY_TABLE, columns);

export class History {
  readonly schema: string | undefined;
  readonly #table: typeof inDefaultSchema;

  private constructor(name: string | undefined) {
    this.schema = name;
    this.#table = name === undefined ? inDefaultSchema : (schema(name).table(HISTORY_TABLE, columns) as never);
  }

  static async open(db: Transactional, { currentSchema }: Migrator): Promise<History> {
    const [name] = Object.values(await db.one(sql.unsafe(currentSchema)));
    return new History((name as string | null) ?? undefined);
  }

  async #exists(db: Transactional): Promise<boolean> {
    const tables = await db.all(sql.unsafe(db.dialect.createDdl().listTables));
    return tables.some((found) => found.name === HISTORY_TABLE && (found.schema ?? undefined) === this.schema);
  }

  async create(db: Transactional): Promise<void> {
    if (await this.#exists(db)) return;
    const ddl = db.dialect.createDdl();
    const description = describeTable(ddl, orderedTables([this.#table], "The history")[0]!);
    for (const statement of ddl.createTable(description)) await db.execute(sql.unsafe(statement));
  }

  /** The entries in the order in which they were applied. */
  async read(db: Transactional): Promise<Entry[]> {
    if (!(await this.#exists(db))) return [];
    const { c } = this.#table;
    // Of a later format's columns, only this one is sure to be there.
    const formats = await db.scalars(select({ format: c.format }).from(this.#table).distinct());
    checkFormat(Math.max(FORMAT, ...formats), `The table ${HISTORY_TABLE}`);
    return (await db.all(select(this.#table).orderBy(c.position, c.name))) as Entry[];
  }

  /** Adds, changes or removes an entry, provided that it is still as `from` says: a guard behind the lock. */
  async move(db: Transactional, from: Entry | undefined, to: Entry | undefined): Promise<void> {
    try {
      if ((await this.#write(db, from, to)) === 1) return;
    } catch (error) {
      if (!(error instanceof UniqueViolationError)) throw error;
    }
    throw new MigrationError(
      `Something else changed the history of ${(from ?? to)!.name} in spite of the lock. Look at the status of the migrations.`,
    );
  }

  async #write(db: Transactional, from: Entry | undefined, to: Entry | undefined): Promise<number> {
    const { c } = this.#table;
    const row = to && { ...to, format: FORMAT, appliedAt: to.appliedAt ?? now() };
    if (from === undefined) return (await db.execute(insert(this.#table).values(row!))).rowCount;
    const isSame = and(c.name.eq(from.name), c.state.eq(from.state), c.done.eq(from.done), c.inDoubt.eq(from.inDoubt));
    if (row === undefined) return (await db.execute(deleteFrom(this.#table).where(isSame))).rowCount;
    return (await db.execute(update(this.#table).set(row).where(isSame))).rowCount;
  }
}

export function appliedEntry({ name, checksum }: Pick<Entry, "name" | "checksum">, position: number): Entry {
  return { name, position, state: "applied", done: 0, inDoubt: false, checksum };
}

export function nextPosition(entries: readonly Entry[]): number {
  return (entries.at(-1)?.position ?? 0) + 1;
}
