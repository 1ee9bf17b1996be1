// Compilers for drivers that bring an SQLite of their own choosing, or that cannot carry every value.
import type { QueryNode, WriteNode } from "../../lib/schema/nodes.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { SqliteCompiler } from "./compiler.ts";
import { quoted, travelsQuoted } from "./large-integers.ts";
import { portableSpellings } from "./spellings.ts";

/** The most that a function takes on D1. */
const MAX_ARGUMENTS = 32;

/** Writes for SQLite 3.42 or later. */
export class PortableCompiler extends SqliteCompiler {
  override readonly spellings = portableSpellings;

  /** JSON text has no control character of its own, so one marks where the arrays meet. */
  protected override jsonArray(items: readonly string[]): string {
    if (items.length <= MAX_ARGUMENTS) return super.jsonArray(items);
    const arrays = [];
    for (let i = 0; i < items.length; i += MAX_ARGUMENTS)
      arrays.push(super.jsonArray(items.slice(i, i + MAX_ARGUMENTS)));
    return `replace(${arrays.join(" || char(1) || ")}, ']' || char(1) || '[', ',')`;
  }
}

/** Gives each column of a result a name of its own, for rows that travel as objects, and quotes what a number would round. */
export class QuotingCompiler extends PortableCompiler {
  protected override resultColumn(sql: string, type: SqlType): string {
    return travelsQuoted(type) ? quoted(sql) : sql;
  }

  protected override returning(node: WriteNode): string {
    const columns = this.returnedColumns(node).map((sql, i) => `${sql} AS c${i}`);
    return columns.length === 0 ? "" : ` RETURNING ${columns.join(", ")}`;
  }

  /** The quoting is in a query of its own, so that DISTINCT, UNION and ORDER BY go by the values. */
  protected override topQuery(node: QueryNode): string {
    if (node.kind === "text") return super.topQuery(node);
    const types = node.projection.columns.map(({ type }) => type);
    const sql = this.query(node, { names: types.map((_, i) => `c${i}`) });
    if (!types.some(travelsQuoted)) return sql;
    return `SELECT ${types.map((type, i) => `${this.resultColumn(`c${i}`, type)} AS c${i}`).join(", ")} FROM (${sql})`;
  }
}

/** D1 allows two functions only under names that libSQL lacks, or uses for another. */
export class D1Compiler extends QuotingCompiler {
  override readonly otherNames = { power: "pow", log10: "log" };
}
