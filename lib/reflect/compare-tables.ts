import type {
  ColumnDescription,
  ConstraintName,
  ForeignKeyDescription,
  IndexDescription,
  KeyDescription,
  TableDescription,
} from "../ddl/description.ts";
import type { Transactional } from "../engine/api.ts";
import type { Catalog } from "./catalog.ts";
import type { ColumnAspect, Difference } from "./difference.ts";
import { defaultOrNone } from "./literal.ts";
import { isSameList, matchConstraints, type Matching } from "./match-constraints.ts";
import { expressionTest, type ExpressionTest } from "./same-expressions.ts";
import { identify, type ReflectedColumn, type ReflectedIndex, type ReflectedTable, type Snapshot } from "./snapshot.ts";

export interface Comparison {
  readonly db: Transactional;
  readonly catalog: Catalog;
  readonly snapshot: Snapshot;
  /** A foreign key that no definition could state is left alone. */
  readonly isStatable: (table: ReflectedTable, key: ForeignKeyDescription) => boolean;
}

function columnAspects(
  { catalog, snapshot }: Comparison,
  before: ReflectedColumn,
  after: ColumnDescription,
  same: ExpressionTest,
): ColumnAspect[] {
  const typeOf = ({ type }: ColumnDescription): string => catalog.canonicalType(type, snapshot);
  const differs: Record<ColumnAspect, boolean> = {
    type: before.type !== after.type && typeOf(before) !== typeOf(after),
    nullable: before.nullable !== after.nullable,
    default: !same(before.default, defaultOrNone(after.default), before.type),
    generated: before.identity !== "rowid" && (before.generated === true) !== (after.generated === true),
    computed:
      before.computed?.stored !== after.computed?.stored ||
      !same(before.computed?.expression, after.computed?.expression, before.type),
    comment: (before.comment ?? "") !== (after.comment ?? ""),
  };
  return (Object.keys(differs) as ColumnAspect[]).filter((aspect) => differs[aspect]);
}

/** A column that a sequence numbers can be defined by `generated()`, or by the default that it really has. */
function withSequencesAsIn(wanted: TableDescription, found: ReflectedTable): ReflectedTable {
  const columns = found.columns.map((column) =>
    column.sequenceDefault !== undefined &&
    wanted.columns.some((other) => other.name === column.name && other.default !== undefined)
      ? { ...column, generated: false, identity: undefined, default: column.sequenceDefault }
      : column,
  );
  return { ...found, columns };
}

function alteredColumn(
  { catalog, snapshot }: Comparison,
  before: ReflectedColumn,
  after: ColumnDescription,
  aspects: ColumnAspect[],
): ReflectedColumn {
  if (aspects.length === 0) return before;
  const { generated, identity, sequenceDefault, collation, modifiers } = before;
  const chosen = (column: ColumnDescription): string =>
    catalog.chooseType(column, snapshot, false).name.replace(/varchar|enumeration/, "text");
  const keepsKind = !aspects.includes("type") || chosen(before) === chosen(after);
  return {
    ...after,
    ...(keepsKind && { collation, modifiers }),
    ...(keepsKind && !aspects.includes("generated") && { generated, identity, sequenceDefault }),
    type: aspects.includes("type") ? after.type : before.type,
  };
}

const sameColumns = (a: KeyDescription, b: KeyDescription): boolean => isSameList(a.columns, b.columns);

function isSameForeignKey(a: ForeignKeyDescription, b: ForeignKeyDescription): boolean {
  const facts = ({ target, targetColumns, onDelete, onUpdate, deferred }: ForeignKeyDescription): unknown[] => [
    identify(target),
    onDelete ?? "no action",
    onUpdate ?? "no action",
    deferred === true,
    ...targetColumns,
  ];
  return sameColumns(a, b) && isSameList(facts(a), facts(b));
}

function isSameIndex(a: IndexDescription, b: IndexDescription, same: ExpressionTest): boolean {
  const isStated = a.statesModifiers === true || b.statesModifiers === true;
  const facts = ({ unique, method, keys, modifiers }: IndexDescription): unknown[] => [
    ...(isStated ? [modifiers, ...keys.map((key) => key.modifiers)] : []),
    unique,
    method?.toLowerCase(),
    ...keys.flatMap(({ column, descending, nulls }) => [column, descending, nulls]),
  ];
  return (
    isSameList(facts(a), facts(b)) &&
    same(a.where, b.where) &&
    a.keys.every((key, i) => same(key.expression, b.keys[i]!.expression))
  );
}

/** Keeps what only the database has, where it is not the code's to state. */
function sparing<T>({ kept, changes }: Matching<T>, isSpared: (before: T) => boolean): Matching<T> {
  const spared = changes.filter(({ before, after }) => after === undefined && isSpared(before!));
  return {
    kept: [...kept, ...spared.map(({ before }) => before!)],
    changes: changes.filter((change) => !spared.includes(change)),
  };
}

function outcome<T extends ConstraintName>({ kept, changes }: Matching<T>): T[] {
  return [...kept, ...changes.flatMap(({ after }) => after ?? [])];
}

/** The differences within a table that both the database and the code have. */
export async function compareTables(
  comparison: Comparison,
  reflected: ReflectedTable,
  defined: TableDescription,
): Promise<Difference[]> {
  const { db, catalog } = comparison;
  const wanted = catalog.asStored(defined, reflected);
  const found = withSequencesAsIn(wanted, catalog.asStored(reflected, reflected));
  const same = await expressionTest(db, catalog, found, wanted);

  const columns = wanted.columns.map((column) => {
    const before = found.columns.find(({ name }) => name === column.name);
    if (before === undefined) return { before, after: column, aspects: [] };
    const aspects = columnAspects(comparison, before, column, same);
    return { before, after: alteredColumn(comparison, before, column, aspects), aspects };
  });
  const dropped = found.columns.filter(({ name }) => !wanted.columns.some((column) => column.name === name));

  const primaryKeyOf = ({ primaryKey }: TableDescription): KeyDescription[] => (primaryKey ? [primaryKey] : []);
  const primaryKey = matchConstraints(primaryKeyOf(found), primaryKeyOf(wanted), sameColumns, () => true);
  const unique = matchConstraints(found.uniques, wanted.uniques, sameColumns);
  const check = matchConstraints(
    found.checks,
    wanted.checks,
    (a, b) => same(a.expression, b.expression),
    (a, b) => a.unnamed === true && b.unnamed === true,
  );
  const foreignKey = sparing(
    matchConstraints(found.foreignKeys, wanted.foreignKeys, isSameForeignKey, sameColumns),
    (key) => !comparison.isStatable(found, key) && !dropped.some(({ name }) => key.columns.includes(name)),
  );
  const foreignKeys = outcome(foreignKey);
  const index = sparing(
    // The server drops the index that it made for a foreign key once another can serve, so it is none of the code's.
    matchConstraints<ReflectedIndex>(
      found.indexes,
      wanted.indexes,
      (a, b) => (a.implicit !== true || a.name === b.name) && isSameIndex(a, b, same),
    ),
    ({ implicit, keys }) =>
      implicit === true &&
      foreignKeys.some((key) =>
        isSameList(
          key.columns,
          keys.map(({ column }) => column),
        ),
      ),
  );

  const after: ReflectedTable = {
    ...found,
    columns: columns.map((column) => column.after),
    primaryKey: outcome(primaryKey)[0],
    uniques: outcome(unique),
    foreignKeys,
    checks: outcome(check),
    indexes: outcome(index),
    comment: wanted.comment,
  };
  const comments =
    (found.comment ?? "") === (wanted.comment ?? "") ? [] : [{ before: found.comment, after: wanted.comment }];
  const changes = {
    column: [
      ...columns.filter(({ before, aspects }) => before === undefined || aspects.length > 0),
      ...dropped.map((before) => ({ before, after: undefined, aspects: [] })),
    ],
    primaryKey: primaryKey.changes,
    unique: unique.changes,
    foreignKey: foreignKey.changes,
    check: check.changes,
    index: index.changes,
    comment: comments,
  };
  const table = { before: found, after };
  return Object.entries(changes).flatMap(([kind, list]) =>
    list.map((change) => ({ kind, table, ...change }) as Difference),
  );
}
