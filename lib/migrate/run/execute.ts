import { ConnectionLostError, DatabaseError, messageOf } from "../../errors.ts";
import { sql } from "../../sql/raw.ts";
import { MigrationError } from "../error.ts";
import { statementsChecksum } from "../files/checksum.ts";
import type { ScriptStatement } from "../files/split.ts";
import type { UnitWork } from "../migrator.ts";
import { appliedEntry, type Entry } from "./history.ts";
import type { Job, Unit } from "./job.ts";
import type { Session } from "./lock.ts";
import { excerpt, unfinished } from "./status.ts";

/** A statement that only sets something on the connection, which the statements after it may rely on. */
const SETTING =
  /^(?:USE |SET (?!(?:STATEMENT|GLOBAL|PERSIST|PASSWORD|DEFAULT|LOCAL|CONSTRAINTS|TRANSACTION)\b|@ @ GLOBAL))/i;
/** A statement that runs others, so that its failure does not mean that it did nothing. */
const RUNS_OTHERS = /^(?:CALL|BEGIN|DO|EXEC|EXECUTE|IF)\b/i;

/**
 * Runs one job. Each unit is first marked as in doubt, then run, then recorded, all in one transaction. If the database
 * can undo the unit, the mark is undone with it. If the unit commits by itself, as DDL does on MySQL, it commits the
 * mark first. So after a crash the mark is there exactly when something may have happened unrecorded.
 */
class Execution {
  readonly #session: Session;
  readonly #job: Job;
  readonly #position: number;
  #entry: Entry | undefined;
  #done: readonly ScriptStatement[];
  #running: ScriptStatement | undefined;

  constructor(session: Session, job: Job, position: number) {
    this.#session = session;
    this.#job = job;
    this.#position = position;
    this.#entry = job.entry;
    this.#done = job.done;
  }

  async run(): Promise<void> {
    const { connection, history } = this.#session;
    const { units, done } = this.#job;
    if (units.length === 0) return await history.move(connection, this.#entry, this.#finished());
    for (const statement of done) {
      if (SETTING.test(statement.canonical)) await connection.execute(sql.unsafe(statement.sql));
    }
    for (const unit of units) {
      try {
        await this.#runUnit(unit, unit === units.at(-1));
      } catch (cause) {
        throw new MigrationError(`${this.#describe(cause)}\n${await this.#aftermath(unit, cause)}`, { cause });
      }
    }
  }

  #progress(done: readonly ScriptStatement[], inDoubt: boolean): Entry {
    const { file, direction } = this.#job;
    const state = direction === "up" ? "applying" : "reverting";
    return {
      name: file.name,
      position: this.#position,
      state,
      done: done.length,
      inDoubt,
      checksum: statementsChecksum(done),
    };
  }

  #finished(): Entry | undefined {
    return this.#job.direction === "up" ? appliedEntry(this.#job.file, this.#position) : undefined;
  }

  async #runUnit({ inTransaction, statements, call }: Unit, isLast: boolean): Promise<void> {
    const { connection, history, migrator } = this.#session;
    const done = [...this.#done, ...statements];
    const mark = this.#progress(this.#done, true);
    const next = isLast ? this.#finished() : this.#progress(done, false);
    const work: UnitWork = async (db, beforeEach) => {
      await history.move(db, this.#entry, mark);
      await call?.(db);
      for (const statement of statements) {
        await beforeEach?.(statement.canonical);
        this.#running = statement;
        await db.execute(sql.unsafe(statement.sql));
      }
      this.#running = undefined;
      await history.move(db, mark, next);
    };
    const outline = { inTransaction, statements: statements.map(({ canonical }) => canonical), code: call?.toString() };
    if (migrator.runUnit !== undefined) await migrator.runUnit(connection, outline, work);
    else await (inTransaction ? connection.transaction(work) : work(connection));
    this.#entry = next;
    this.#done = done;
  }

  #describe(cause: unknown): string {
    const { file, direction } = this.#job;
    const subject = direction === "up" ? file.name : `Reverting ${file.name}`;
    if (this.#running === undefined || file.kind !== "sql")
      return `${subject} failed (${file.path}): ${messageOf(cause)}`;
    const { statements } = file[direction]!;
    const place = `statement ${statements.indexOf(this.#running) + 1} of ${statements.length}`;
    const reason = messageOf(cause).split("\n  in: ")[0]!;
    return `${subject} failed at ${place} (${file.path}, line ${this.#running.line}): ${reason}\n${excerpt(this.#running.sql)}`;
  }

  /** Takes back the mark of a statement that the database refused, and says what state the migration is in. */
  async #aftermath(unit: Unit, cause: unknown): Promise<string> {
    const { connection, history, say } = this.#session;
    const { file, direction } = this.#job;
    const isRefusal = cause instanceof DatabaseError && !(cause instanceof ConnectionLostError);
    let entry: Entry | undefined;
    try {
      entry = (await history.read(connection)).find(({ name }) => name === file.name);
      const [only, ...more] = unit.statements;
      const didNothing =
        isRefusal && only && only === this.#running && more.length === 0 && !RUNS_OTHERS.test(only.canonical);
      if (entry?.inDoubt === true && didNothing) {
        const untouched = direction === "up" ? undefined : appliedEntry(file, this.#position);
        const settled = this.#done.length === 0 ? untouched : this.#progress(this.#done, false);
        await history.move(connection, entry, settled);
        entry = settled;
      }
    } catch {
      return `The history could not be read afterwards. ${say.command("status")} will say how far it got.`;
    }
    if (entry !== undefined && entry.state !== "applied")
      return `Mend the cause first. ${unfinished(file, entry, say).problem!}`;
    return `Nothing of it has taken effect. Mend the cause and run ${say.command(direction)} again.`;
  }
}

export async function executeJob(session: Session, job: Job, position: number): Promise<void> {
  const restore = await session.migrator.saveSettings?.(session.connection);
  try {
    await new Execution(session, job, position).run();
  } catch (error) {
    await restore?.().catch(() => undefined);
    throw error;
  }
  await restore?.();
}
