import { UsageError } from "../../lib/errors.ts";
import type { RunOptions } from "../../lib/for-orm/runtime.ts";
import {
  derivedColumn,
  findStatement,
  flatProjection,
  selectNode,
  StatementBuilder,
  type ExprNode,
  type RecordShape,
} from "../../lib/for-orm/sql.ts";
import type { AnyMapping } from "../../types/orm/relationship.ts";
import type { EntityRow } from "../../types/orm/session.ts";
import type { Statement } from "../../types/statement.ts";
import { entitySourceOf, findEntitySource, readContext, type EntitySource } from "../classes/entity-source.ts";
import type { Context } from "../context/context.ts";
import { groupBy } from "../mapping/grouping.ts";
import { copyValue } from "../rows/contents.ts";
import { findState, type State, type Values } from "../rows/state.ts";
import type { Reading } from "./reading.ts";
import { among, ownRows, primaryKeyIn, storedKey } from "./related-queries.ts";

function shapeFor(source: EntitySource, columns: ExprNode[]): RecordShape {
  const { mapper, settings } = source;
  if (mapper.isUnion)
    throw new UsageError(`A row does not say which subclass of ${mapper.name} it is of; name the subclass`);
  const attributes = [...mapper.layout.attributes.values()].filter(
    ({ key, column, isDeferred }) => column !== undefined && !isDeferred && !settings.plan.omitted.includes(key),
  );
  const fields = attributes.map(({ column, type }) => {
    const { name, label, nullable } = column!;
    return (
      columns.push(
        derivedColumn("", {
          name: settings.alias === undefined ? name : `${settings.alias}_${name}`,
          label,
          type,
          nullable,
        }),
      ) - 1
    );
  });
  const read = (record: Values, context: unknown): unknown =>
    (readContext(context, mapper.name) as Reading).read(source, record, false);
  return {
    keys: attributes.map(({ key }) => key),
    fields,
    source: source.name,
    reader: { id: `text ${source.id}`, read },
  };
}

/**
 * SQL text whose rows are objects of a class, or of several. Columns are found by their SQL names; those of an alias
 * have its name and `_` in front. An object whose columns are all null is null.
 */
export function fromSql<Used, const Selection extends AnyMapping | Record<string, AnyMapping>>(
  selection: Selection,
  text: Statement<unknown, unknown, never, Used, never>,
): Statement<EntityRow<Selection>, Selection, never, Used, never> {
  const node = findStatement(text);
  if (node?.kind !== "text")
    throw new UsageError("fromSql() takes the classes, and then SQL text that is written with the sql tag");
  const columns: ExprNode[] = [];
  const whole = findEntitySource(selection);
  const keys = Object.keys(selection);
  const fields = (): RecordShape[] =>
    keys.map((key) => shapeFor(entitySourceOf((selection as Values)[key], "fromSql()"), columns));
  const shape =
    whole === undefined ? { keys, fields: fields(), source: undefined, reader: undefined } : shapeFor(whole, columns);
  const names = columns.map((column) => (column.kind === "column" ? column.name : ""));
  const repeated = names.find((name, i) => names.indexOf(name) !== i);
  if (repeated !== undefined)
    throw new UsageError(`Two of the classes given to fromSql() have a column '${repeated}'; name one with aliased()`);
  return new StatementBuilder({ ...node, projection: { columns, shape, key: undefined } }) as never;
}

/** The object for values that were fetched without the session, under the keys of the class's columns. */
function objectFor(reading: Reading, source: EntitySource, values: unknown): object | null {
  if (values === null) return null;
  if (typeof values !== "object")
    throw new UsageError(`A row lacks the object of values for its ${source.mapper.name}`);
  const known = source
    .selected()
    .map(([attribute]) => [source.recordKey(attribute), copyValue((values as Values)[attribute.key])]);
  return reading.read(source, Object.fromEntries(known) as Values, false);
}

export function objectsFor(reading: Reading, selection: unknown, rows: readonly unknown[]): unknown[] {
  const whole = findEntitySource(selection);
  if (whole !== undefined) return rows.map((row) => objectFor(reading, whole, row));
  const sources = Object.entries(selection as Values).map(
    ([key, item]) => [key, entitySourceOf(item, "fromRows()")] as const,
  );
  return rows.map((row) =>
    Object.fromEntries(sources.map(([key, source]) => [key, objectFor(reading, source, (row as Values)[key])])),
  );
}

/** Of objects that were made from rows which no filter has seen, those that their class's filter hides. */
export async function hiddenAmong(
  { database }: Context,
  states: ReadonlyMap<State, EntitySource>,
  options: RunOptions,
): Promise<Set<State>> {
  const hidden = new Set<State>();
  const filtered = (state: State): string => `${state.mapper.id} ${states.get(state)!.id}`;
  for (const group of groupBy([...states.keys()], filtered).values()) {
    const { mapper } = group[0]!;
    const source = ownRows(mapper).with({ isFiltered: true, without: states.get(group[0]!)!.settings.without });
    const keys = primaryKeyIn(source);
    const projection = flatProjection(
      mapper.layout.primaryKey.map(({ key }) => key),
      keys,
    );
    const query = { ...selectNode(projection, [source.info.from]), where: [among(keys, group.map(storedKey))] };
    const visible = new Set((await database.read(query, options)).map((row) => mapper.identify(row)));
    for (const state of group) if (!visible.has(state.identity)) hidden.add(state);
  }
  return hidden;
}

/** The rows without those that have one of the objects. */
export function withoutObjects(rows: readonly unknown[], states: ReadonlySet<State | undefined>): unknown[] {
  const objectsIn = (row: unknown): unknown[] => (findState(row) === undefined ? Object.values(row ?? {}) : [row]);
  return rows.filter((row) => !objectsIn(row).some((object) => states.has(findState(object))));
}
