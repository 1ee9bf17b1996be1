import type { QualifiedName } from "../../compiler/sql-dialect.ts";
import type { Difference } from "../../reflect/difference.ts";
import { bulleted, MigrationError } from "../error.ts";
import type { Wording } from "../wording.ts";
import { isSameName, labelOf, type Rename } from "./change.ts";

export interface RenameOptions {
  /**
   * What became of tables and columns that the code no longer has, by their SQL names: the new name, or `null` to drop
   * one with its data. `{ people: "users", "users.name": "full_name", "users.age": null }`.
   */
  readonly renames?: Readonly<Record<string, string | null>> | undefined;
  /** Is asked about each possible rename that `renames` does not settle, and answers in the same way. */
  readonly askRename?:
    ((name: string, candidates: readonly string[]) => Promise<string | null> | string | null) | undefined;
}

/** Something that only the database has, and the names beside it that only the code has. */
interface Leaver extends Omit<Rename, "to"> {
  readonly candidates: readonly string[];
}

export class RenameQuestions {
  readonly renames: Rename[] = [];
  /** The labels of what is to be dropped by the user's own word. */
  readonly drops = new Set<string>();
  readonly #stated: Map<string, string | null>;
  readonly #ask: RenameOptions["askRename"];
  readonly #say: Wording;

  constructor({ renames = {}, askRename }: RenameOptions, say: Wording) {
    this.#stated = new Map(Object.entries(renames));
    this.#ask = askRename;
    this.#say = say;
  }

  async aboutTables(differences: readonly Difference[]): Promise<void> {
    const tables = differences.flatMap((difference) => (difference.kind === "table" ? difference : []));
    const fresh = tables.flatMap(({ after }) => after ?? []);
    await this.#settle(
      tables.flatMap(({ before }) => {
        const candidates = fresh.filter(({ schema }) => schema === before?.schema).map(({ name }) => name);
        // A table that is made anew under its own name was not renamed.
        if (before === undefined || candidates.includes(before.name)) return [];
        return { table: { schema: before.schema, name: before.name }, candidates };
      }),
    );
  }

  /** Takes the differences that are left once the tables have their new names. */
  async aboutColumns(differences: readonly Difference[]): Promise<void> {
    const columns = differences.flatMap((difference) => (difference.kind === "column" ? difference : []));
    await this.#settle(
      columns.flatMap(({ table, before, after }) => {
        // A computed column has no values of its own to keep.
        if (before === undefined || after !== undefined || before.computed !== undefined) return [];
        const fresh = columns.flatMap((other) =>
          other.table === table && !other.before && !other.after!.computed ? other.after!.name : [],
        );
        return {
          table: { schema: table.before.schema, name: table.before.name },
          column: before.name,
          candidates: fresh,
        };
      }),
    );
    const [unused] = this.#stated.keys();
    if (unused !== undefined) {
      throw new MigrationError(`'${unused}' is not a table or a table.column that the database has and the code lacks`);
    }
  }

  /** A column of a renamed table may be given with either of the table's names. */
  #takeStated({ table, column }: Leaver): string | null | undefined {
    const isFormer = (rename: Rename): boolean =>
      !rename.column && isSameName({ ...rename.table, name: rename.to }, table);
    const tables: QualifiedName[] = [
      table,
      ...(column === undefined ? [] : this.renames.filter(isFormer).map((rename) => rename.table)),
    ];
    const label = tables.map((own) => labelOf(own, column)).find((own) => this.#stated.has(own));
    if (label === undefined) return undefined;
    const answer = this.#stated.get(label);
    this.#stated.delete(label);
    return answer;
  }

  async #settle(leavers: readonly Leaver[]): Promise<void> {
    const free = ({ table, column, candidates }: Leaver): string[] => {
      const siblings = this.renames.filter((other) =>
        column ? other.column && isSameName(other.table, table) : other.table.schema === table.schema,
      );
      return candidates.filter((name) => !siblings.some(({ to }) => to === name));
    };
    const record = (leaver: Leaver, answer: string | null): void => {
      const { table, column } = leaver;
      if (answer === null) return void this.drops.add(labelOf(table, column));
      const inFull = (name: string): string =>
        column === undefined ? labelOf({ ...table, name }) : labelOf(table, name);
      const to = free(leaver).find((name) => name === answer || inFull(name) === answer);
      if (to !== undefined) return void this.renames.push({ table, column, to });
      const choices = free(leaver).join(", ") || "there is none";
      throw new MigrationError(
        `${labelOf(table, column)} cannot become '${answer}': it must be a name that is new in the code (${choices})`,
      );
    };
    const open = leavers.filter((leaver) => {
      const answer = this.#takeStated(leaver);
      if (answer !== undefined) record(leaver, answer);
      return answer === undefined;
    });
    const unanswered: string[] = [];
    for (const leaver of open) {
      const [label, candidates] = [labelOf(leaver.table, leaver.column), free(leaver)];
      if (candidates.length === 0) continue;
      if (this.#ask !== undefined) record(leaver, await this.#ask(label, candidates));
      else unanswered.push(`${label}: ${this.#say.renames(label, candidates)}`);
    }
    if (unanswered.length > 0)
      throw new MigrationError(`Was this renamed, or dropped? Say which:${bulleted(unanswered)}`);
  }
}
