import type { Ddl } from "../../../lib/ddl/ddl.ts";
import type { KeyDescription } from "../../../lib/ddl/description.ts";
import { MigrationError } from "../../../lib/migrate/error.ts";
import type { Aspect, TableChange } from "../../../lib/migrate/plan/change.ts";
import type { ReflectedTable } from "../../../lib/reflect/snapshot.ts";
import { normalized, parseTable, type Clause, type ColumnText, type TableText } from "./table-text.ts";

const CLAUSE_OF: Partial<Record<Aspect, string>> = { nullable: "NULL", default: "DEFAULT", computed: "AS" };

function textOf(ddl: Ddl, table: ReflectedTable): TableText {
  // A rowid is numbered by being the key, and stops when it no longer is.
  const columns = table.columns.map((column) =>
    column.identity === "rowid" ? { ...column, generated: false } : column,
  );
  return parseTable(table.name, ddl.createTable({ ...table, columns, indexes: [] })[0]!);
}

function clausesOf({ columns, constraints }: TableText): Clause[] {
  return [...columns.flatMap(({ clauses }) => clauses), ...constraints];
}

/** The clauses that declare the constraints to be dropped. Those that have no name are found by what they say. */
function droppedClauses(text: TableText, { before, dropped }: TableChange): Set<Clause> {
  const found = new Set<Clause>();
  const find = (kind: string, name: string, says: (clause: Clause) => boolean): void => {
    const candidates = clausesOf(text).filter((clause) => clause.kind === kind && !found.has(clause));
    const clause =
      candidates.find((own) => own.name === name && says(own)) ??
      candidates.find((own) => own.name === name) ??
      candidates.find(says);
    if (clause === undefined)
      throw new MigrationError(`The constraint '${name}' was not found in the definition of '${before.name}'`);
    found.add(clause);
  };
  const covers = (key: KeyDescription) => (clause: Clause) =>
    clause.columns.join("\0").toLowerCase() === key.columns.join("\0").toLowerCase();
  for (const key of dropped.uniques) find("UNIQUE", key.name, covers(key));
  for (const key of dropped.foreignKeys) find("REFERENCES", key.name, covers(key));
  for (const { name, expression } of dropped.checks) {
    find("CHECK", name, ({ argument }) => normalized(before.name, argument) === normalized(before.name, expression));
  }
  return found;
}

/** The table's definition with the change made to it, and whatever descriptions do not say left as it is. */
export function editTable(ddl: Ddl, current: TableText, change: TableChange): TableText {
  const { after, dropped, added, altered } = change;
  const wanted = textOf(ddl, after);
  const additions = textOf(ddl, {
    ...after,
    uniques: added.uniques,
    checks: added.checks,
    foreignKeys: added.foreignKeys,
  });
  const gone = droppedClauses(current, change);
  // A numbered column declares the primary key itself.
  const replacesKey =
    dropped.primaryKey !== undefined ||
    added.primaryKey !== undefined ||
    altered.some(({ aspects }) => aspects.has("generated"));
  const stays = (clause: Clause): boolean => !gone.has(clause) && !(replacesKey && clause.kind === "PRIMARY");

  const edit = (column: ColumnText): ColumnText => {
    const { after: target, aspects } = altered.find(({ before }) => before.name === column.name) ?? {};
    const model = wanted.columns.find(({ name }) => name === (target ?? column).name);
    const kinds = [...(aspects ?? [])].map((aspect) => CLAUSE_OF[aspect]);
    const taken =
      model?.clauses.filter(({ kind }) => kinds.includes(kind) || (replacesKey && kind === "PRIMARY")) ?? [];
    return {
      name: column.name,
      type: aspects?.has("type") || taken.some(({ kind }) => kind === "PRIMARY") ? model!.type : column.type,
      clauses: [...column.clauses.filter((clause) => stays(clause) && !kinds.includes(clause.kind)), ...taken],
    };
  };
  const isAmong = (columns: readonly { name: string }[], { name }: ColumnText): boolean =>
    columns.some((own) => own.name === name);
  return {
    columns: [
      ...current.columns.filter((column) => !isAmong(dropped.columns, column)).map(edit),
      ...wanted.columns.filter((column) => isAmong(added.columns, column)),
    ],
    constraints: [
      ...current.constraints.filter(stays),
      ...additions.constraints.filter(({ kind }) => replacesKey || kind !== "PRIMARY"),
    ],
    options: current.options,
  };
}

/** Whether the table has a rowid that none of its columns is a name for. */
export function hasHiddenRowid(text: TableText): boolean {
  const [first, second] = clausesOf(text).find(({ kind }) => kind === "PRIMARY")?.columns ?? [];
  const key =
    second === undefined ? text.columns.find(({ name }) => name.toLowerCase() === first?.toLowerCase()) : undefined;
  const isShadowed = text.columns.some(({ name }) => name.toLowerCase() === "rowid");
  return key?.type.toUpperCase() !== "INTEGER" && !isShadowed && !/WITHOUT/i.test(text.options);
}

export function hasSequence(text: TableText): boolean {
  return clausesOf(text).some((clause) => clause.kind === "PRIMARY" && /\bAUTOINCREMENT\)?$/i.test(clause.text));
}
