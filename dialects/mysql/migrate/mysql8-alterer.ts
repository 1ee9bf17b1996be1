import type { TableDescription } from "../../../lib/ddl/description.ts";
import type { Rename } from "../../../lib/migrate/plan/change.ts";
import { MysqlAlterer } from "./alterer.ts";

type Tables = readonly TableDescription[];

/** The checks and indexes of a table whose SQL is not the same in its other version. */
function differing(table: TableDescription, other: TableDescription): Pick<TableDescription, "checks" | "indexes"> {
  return {
    checks: table.checks.filter(({ expression }, i) => expression !== other.checks[i]!.expression),
    indexes: table.indexes.filter(({ keys }, i) =>
      keys.some(({ expression }, j) => expression !== other.indexes[i]!.keys[j]!.expression),
    ),
  };
}

/** Unlike MariaDB, MySQL does not rename a column that a check or an index's expression uses, so those are made again. */
export class Mysql8Alterer extends MysqlAlterer {
  #assumed: { renames?: readonly Rename[]; before: Tables; after: Tables } = { before: [], after: [] };

  override assume(renames: readonly Rename[], before: Tables, after: Tables): void {
    super.assume(renames, before, after);
    this.#assumed = { renames, before, after };
  }

  /** Any other renames than those assumed are their reverse. */
  override rename(renames: readonly Rename[]): string[] {
    const { before, after } = this.#assumed;
    const [from, to] = renames === this.#assumed.renames ? [before, after] : [after, before];
    const drops = from.flatMap((table, i) => {
      const { checks, indexes } = differing(table, to[i]!);
      const clauses = [
        ...checks.map(({ name }) => `DROP CHECK ${this.name(name)}`),
        ...indexes.map(({ name }) => `DROP INDEX ${this.name(name)}`),
      ];
      return clauses.length === 0 ? [] : this.alter(table, clauses.join(", "));
    });
    const adds = to.flatMap((table, i) => {
      const { checks, indexes } = differing(table, from[i]!);
      return [
        ...checks.map(({ name, expression }) =>
          this.alter(table, `ADD CONSTRAINT ${this.name(name)} CHECK (${expression})`),
        ),
        ...indexes.map((index) => this.ddl.createIndex(table, index)),
      ];
    });
    return [...drops, ...super.rename(renames), ...adds];
  }
}
