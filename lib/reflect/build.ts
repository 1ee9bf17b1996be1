import { check, comment, foreignKey, index, primaryKey, unique } from "../sql/definitions/constraints.ts";
import { schema, table, view } from "../sql/definitions/table.ts";
import { sql } from "../sql/raw.ts";
import type { SourceObject } from "../sql/source.ts";
import {
  Chain,
  columnCalls,
  isView,
  keyOf,
  OwnColumn,
  SqlText,
  Target,
  type Blueprint,
  type ColumnBlueprint,
} from "./blueprint.ts";
import { identify } from "./snapshot.ts";

type Methods = Record<string, (...args: unknown[]) => unknown>;
type Columns = SourceObject["c"];

const FUNCTIONS = { check, comment, foreignKey, index, primaryKey, unique };

/** The tables and views of the blueprints, by `identify`. `adapt` may replace each column's definition. */
export function buildTables(
  blueprints: readonly Blueprint[],
  adapt: (definition: unknown, column: ColumnBlueprint) => unknown = (definition) => definition,
): Map<string, SourceObject> {
  const byIdentity = new Map(blueprints.map((blueprint) => [identify(blueprint.description), blueprint]));
  const built = new Map<string, SourceObject>();

  function evaluate(value: unknown, own: (name: string) => unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => evaluate(item, own));
    if (value instanceof SqlText) return sql.unsafe(value.text);
    if (value instanceof OwnColumn) return own(value.name);
    if (value instanceof Target) {
      const column = (name: string): unknown => built.get(value.table)!.c[keyOf(byIdentity.get(value.table)!, name)];
      return () => [value.columns].flat().map(column);
    }
    if (!(value instanceof Chain)) return value;
    return value.calls.reduce<unknown>(
      (receiver, [name, ...args]) => (receiver as Methods)[name]!(...args.map((arg) => evaluate(arg, own))),
      evaluate(value.value, own) ?? FUNCTIONS,
    );
  }

  for (const [identity, blueprint] of byIdentity) {
    const { description } = blueprint;
    const definers = (description.schema === undefined
      ? { table, view }
      : schema(description.schema)) as unknown as Methods;
    const define = (column: ColumnBlueprint): unknown =>
      evaluate(new Chain(column.type.definition, columnCalls(column)), () => undefined);
    const columns = Object.fromEntries(blueprint.columns.map((column) => [column.key, adapt(define(column), column)]));
    const constraints = (c: Columns): unknown => evaluate(blueprint.constraints, (name) => c[keyOf(blueprint, name)]);
    const made = isView(description)
      ? definers.view!(description.name, columns, { materialized: description.materialized })
      : definers.table!(description.name, columns, constraints);
    built.set(identity, made as SourceObject);
  }
  return built;
}
