// Each of these loads its code when it is first called, so that importing `aludel` stays quick.
import type { SchemaObject } from "../../types/table.ts";
import type { Transactional } from "../engine/api.ts";
import type { Difference } from "./difference.ts";
import type { Selection } from "./selection.ts";

export type { Config } from "./config.ts";
export type { Difference };

/** How the database differs from the tables and views. It only reads. */
export async function compareSchema(
  db: Transactional,
  objects: readonly SchemaObject[],
  selection?: Selection,
): Promise<Difference[]> {
  return (await import("./compare.ts")).compareSchema(db, objects, selection);
}
