import { dependencyOrder } from "../../ddl/dependency-order.ts";
import type { ConstraintName, TableDescription, ViewDescription } from "../../ddl/description.ts";
import type { Difference, TablePair } from "../../reflect/difference.ts";
import { identify, type ReflectedView, type Snapshot } from "../../reflect/snapshot.ts";
import { freeName } from "../../schema/names.ts";
import { MigrationError } from "../error.ts";
import { labelOf, type Objects, type Parts, type SchemaChange, type TableChange } from "./change.ts";

type Side = "before" | "after";
type Of<Kind, D = Difference> = D extends { kind: infer Own } ? (Kind extends Own ? D : never) : never;

function ofKind<Kind extends Difference["kind"]>(differences: readonly Difference[], kind: Kind): Of<Kind>[] {
  return differences.filter((difference) => difference.kind === kind) as Of<Kind>[];
}

function sides<T>(changes: readonly Record<Side, T | undefined>[], side: Side): T[] {
  return changes.flatMap((change) => change[side] ?? []);
}

/** The objects that only one side has. */
function onlyOn<T>(changes: readonly Record<Side, T | undefined>[], side: Side): T[] {
  return sides(
    changes.filter(({ before, after }) => before === undefined || after === undefined),
    side,
  );
}

function partsOn(differences: readonly Difference[], side: Side): Parts {
  return {
    columns: onlyOn(ofKind(differences, "column"), side),
    primaryKey: sides(ofKind(differences, "primaryKey"), side)[0],
    uniques: sides(ofKind(differences, "unique"), side),
    foreignKeys: sides(ofKind(differences, "foreignKey"), side),
    checks: sides(ofKind(differences, "check"), side),
    indexes: sides(ofKind(differences, "index"), side),
  };
}

function constraintsOf({ primaryKey, uniques, foreignKeys, checks, indexes }: Parts): ConstraintName[] {
  return [...(primaryKey ? [primaryKey] : []), ...uniques, ...foreignKeys, ...checks, ...indexes];
}

/**
 * A made-up name can be in use, by a constraint that kept it when its table was renamed. The function returns parts
 * with such names replaced.
 */
function nameFreer(
  snapshot: Snapshot,
  differences: readonly Difference[],
): <P extends Parts>(parts: P, schema?: string) => P {
  const key = (schema: string | undefined, name: string): string => identify({ schema, name }).toLowerCase();
  const keysOf = (parts: Parts, schema: string | undefined): string[] =>
    constraintsOf(parts).map(({ name }) => key(schema, name));
  const taken = new Set(snapshot.tables.flatMap((table) => keysOf(table, table.schema)));
  for (const difference of differences) {
    const owner =
      "table" in difference ? difference.table.before : difference.kind === "table" ? difference.before : undefined;
    const gone = "table" in difference ? partsOn([difference], "before") : owner;
    for (const name of gone ? keysOf(gone, owner!.schema) : []) taken.delete(name);
  }
  return (parts, schema) => {
    const free = <T extends ConstraintName>(part: T): T => {
      const name =
        part.unnamed === true ? freeName(part.name, (candidate) => taken.has(key(schema, candidate))) : part.name;
      taken.add(key(schema, name));
      return { ...part, name };
    };
    const { primaryKey, uniques, foreignKeys, checks, indexes } = parts;
    return {
      ...parts,
      primaryKey: primaryKey && free(primaryKey),
      uniques: uniques.map(free),
      foreignKeys: foreignKeys.map(free),
      checks: checks.map(free),
      indexes: indexes.map(free),
    };
  };
}

function tableChange({ before, after }: TablePair, differences: readonly Difference[], added: Parts): TableChange {
  const dropped = partsOn(differences, "before");
  const mended = <T>(all: readonly T[], gone: readonly T[], fresh: readonly T[]): T[] => [
    ...all.filter((part) => !gone.includes(part)),
    ...fresh,
  ];
  return {
    before,
    after: {
      ...after,
      primaryKey: added.primaryKey ?? (dropped.primaryKey ? undefined : before.primaryKey),
      uniques: mended(before.uniques, dropped.uniques, added.uniques),
      foreignKeys: mended(before.foreignKeys, dropped.foreignKeys, added.foreignKeys),
      checks: mended(before.checks, dropped.checks, added.checks),
      indexes: mended(before.indexes, dropped.indexes, added.indexes),
    },
    dropped,
    added,
    altered: ofKind(differences, "column").flatMap((column) =>
      column.before && column.after
        ? { before: column.before, after: column.after, aspects: new Set(column.aspects) }
        : [],
    ),
    changesComment: ofKind(differences, "comment").length > 0,
  };
}

export function inKeyOrder<T extends TableDescription>(tables: readonly T[]): T[] {
  const byName = new Map(tables.map((table) => [identify(table), table]));
  return dependencyOrder(tables, ({ foreignKeys }) =>
    foreignKeys.flatMap(({ target }) => byName.get(identify(target)) ?? []),
  );
}

export function hasQuery(view: ReflectedView): view is ReflectedView & ViewDescription {
  return view.query !== undefined;
}

function objectsOn(differences: readonly Difference[], side: Side): Objects {
  const views = sides(ofKind(differences, "view"), side);
  const unknown = views.find((view) => !hasQuery(view));
  if (unknown !== undefined) {
    throw new MigrationError(
      `The view ${labelOf(unknown)} differs between the code and the database, and its query is not known. ` +
        "Define it by its query, or change it in a migration of your own first.",
    );
  }
  return {
    schemas: sides(ofKind(differences, "schema"), side).map(({ name }) => name),
    extensions: sides(ofKind(differences, "extension"), side).map(({ name }) => name),
    enums: onlyOn(ofKind(differences, "enum"), side),
    tables: inKeyOrder(onlyOn(ofKind(differences, "table"), side)),
    views: views.filter(hasQuery),
  };
}

/** The change that mends the differences. It lists every table that stays, since any of them may be in the way. */
export function toChange(snapshot: Snapshot, differences: readonly Difference[]): SchemaChange {
  const [dropped, created] = [objectsOn(differences, "before"), objectsOn(differences, "after")];
  const byTable = new Map<string, { pair: TablePair; own: Difference[] }>();
  for (const table of snapshot.tables) {
    if (table.partitionOf === undefined)
      byTable.set(identify(table), { pair: { before: table, after: table }, own: [] });
  }
  for (const table of dropped.tables) byTable.delete(identify(table));
  for (const difference of differences) {
    if (!("table" in difference)) continue;
    const id = identify(difference.table.before);
    byTable.set(id, { pair: difference.table, own: [...byTable.get(id)!.own, difference] });
  }
  const withFreeNames = nameFreer(snapshot, differences);
  return {
    isReverse: false,
    dropped,
    created: { ...created, tables: created.tables.map((table) => withFreeNames(table, table.schema)) },
    tables: [...byTable.values()].map(({ pair, own }) =>
      tableChange(pair, own, withFreeNames(partsOn(own, "after"), pair.before.schema)),
    ),
    enums: ofKind(differences, "enum").flatMap(({ before, after }) => (before && after ? { before, after } : [])),
  };
}
