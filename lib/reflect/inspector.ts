import type { QualifiedName } from "../compiler/sql-dialect.ts";
import { UsageError } from "../errors.ts";
import {
  displayName,
  identify,
  type Problem,
  type ReflectedTable,
  type ReflectedView,
  type Snapshot,
} from "./snapshot.ts";

/** What a database's catalogue said when it was read. `schema` is undefined for what is in the default one. */
export interface Inspector extends Snapshot {
  /** Throws if there is no such table. */
  table(name: string, schema?: string): ReflectedTable;
  view(name: string, schema?: string): ReflectedView;
}

/** Returns a function that finds an object by its name, or says why there is none. */
export function finder<T extends QualifiedName>(
  kind: string,
  objects: readonly T[],
  defaultSchema: string,
  problems: readonly Problem[],
): (name: string, schema?: string) => T {
  const byIdentity = new Map(objects.map((object) => [identify(object), object]));
  return (name, schema) => {
    const wanted = { name, schema: schema === defaultSchema ? undefined : schema };
    const found = byIdentity.get(identify(wanted));
    if (found !== undefined) return found;
    const problem = problems.find((other) => identify(other) === identify(wanted));
    if (problem !== undefined) throw new UsageError(`'${displayName(wanted)}' could not be read: ${problem.message}`);
    const similar = objects.find((other) => other.name.toLowerCase() === String(name).toLowerCase());
    const hint =
      similar === undefined
        ? ""
        : `; did you mean '${similar.name}'${similar.schema === undefined ? "" : ` in the schema '${similar.schema}'`}?`;
    throw new UsageError(`No ${kind} '${displayName(wanted)}' was found in the database${hint}`);
  };
}

export function createInspector(snapshot: Snapshot): Inspector {
  const { tables, views, defaultSchema, problems } = snapshot;
  return {
    ...snapshot,
    table: finder("table", tables, defaultSchema, problems),
    view: finder("view", views, defaultSchema, problems),
  };
}
