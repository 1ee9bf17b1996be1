import type { RunOptions } from "../../lib/for-orm/runtime.ts";
import type { ColumnInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import {
  flatProjection,
  selectNode,
  statementOf,
  type Assignment,
  type DeleteNode,
  type StatementNode,
  type UpdateNode,
  type WriteNode,
} from "../../lib/for-orm/sql.ts";
import type { Result } from "../../types/executor.ts";
import { eachNode } from "../classes/reads.ts";
import type { Context } from "../context/context.ts";
import type { Loader } from "../loading/loader.ts";
import { keyNode } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeTable } from "../mapping/reflected-tables.ts";
import { doubtDeparted } from "../rows/arrivals.ts";
import { doubtAfter, FEW, partOn, type Write } from "./repercussions.ts";

/** The statement's INSERTs, UPDATEs and DELETEs: itself, and those inside WITH. */
function writesIn(statement: StatementNode): WriteNode[] {
  const found = new Set<WriteNode>();
  eachNode(statement, undefined, (node) => void ("target" in node && found.add(node)));
  return [...found];
}

function columnsSet(table: TableInfo, set: readonly Assignment[]): ColumnInfo[] {
  return set.map(({ column }) => table.findColumn(column.key) ?? column);
}

/** The rows that an UPDATE or DELETE is about to touch, if the session has too many objects to read them all again. */
async function rowsTouched(
  context: Context,
  node: UpdateNode | DeleteNode,
  options: RunOptions,
): Promise<Pick<Write, "rows" | "key">> {
  const { database, workspace } = context;
  const table = wholeTable(node.target.table);
  const key = table.primaryKey?.columns;
  const isLarge = (root: Mapper): boolean =>
    workspace.identityMap.countOf(root) > FEW && partOn(root, table) !== undefined;
  // A condition that can give other rows each time that it runs, as SQL text can, must run only once.
  let isRepeatable = true;
  eachNode([node.where, node.from], undefined, (part) => {
    const isTimed = part.kind === "operation" && (part.name === "now" || part.name === "currentDate");
    const isLimited = part.kind === "select" && (part.limit !== undefined || part.lock !== undefined);
    if (isTimed || isLimited || part.kind === "raw" || part.kind === "call" || "target" in part) isRepeatable = false;
  });
  if (key === undefined || !isRepeatable || !workspace.identityMap.classes().some(isLarge)) return {};
  const projection = flatProjection(
    key.map((column) => column.key),
    key.map((column) => keyNode(column, node.target.name)),
  );
  const found = await database.read(
    database.latest({ ...selectNode(projection, [node.target, ...node.from]), where: node.where }),
    options,
  );
  const rows = found.map((row) => ({
    valuesIn: (columns: readonly ColumnInfo[]) =>
      columns === key ? [key.map((column) => row[column.key])] : undefined,
  }));
  return { rows, key };
}

function describe(node: WriteNode): Write[] {
  const table = wholeTable(node.target.table);
  if (node.kind === "delete") return [{ table, kind: "delete" }];
  if (node.kind === "merge") {
    return node.actions.map(({ action, set }) => ({
      table,
      kind: action,
      columns: action === "update" ? columnsSet(table, set) : undefined,
    }));
  }
  const set = node.kind === "update" ? node.set : (node.conflict?.set ?? NONE);
  const update: Write[] = set.length === 0 ? [] : [{ table, kind: "update", columns: columnsSet(table, set) }];
  return node.kind === "update" ? update : [{ table, kind: "insert" }, ...update];
}

/** Doubts all that a write to these tables, of which nothing more is known, may have changed. */
export function doubtWrites({ workspace, database }: Context, writes: readonly Write[]): void {
  for (const write of writes) {
    if (database.readsSnapshot && write.kind !== "insert" && write.kind !== "delete") workspace.noteAhead(write.table);
    doubtAfter(workspace, write);
    for (const [root, departed] of workspace.departed)
      if (partOn(root, write.table) !== undefined)
        for (const state of [...departed.values()]) doubtDeparted(workspace, state);
  }
}

/** Runs a statement that writes, and doubts whatever is loaded that it may have changed. */
export async function runWrite(
  context: Context,
  loader: Loader,
  statement: unknown,
  options: RunOptions,
  many: readonly unknown[] | undefined,
): Promise<Result> {
  const { workspace } = context;
  const node = statementOf(statement, "execute()");
  const isPlainInsert = node.kind === "insert" && node.rows.kind === "rows";
  const isOne = many === undefined && (node.kind === "update" || node.kind === "delete");
  const touched = isOne ? await rowsTouched(context, node, options) : {};
  const writes = (isPlainInsert ? [node] : writesIn(node)).flatMap((each) =>
    describe(each).map((write) => (each === node ? { ...write, ...touched } : write)),
  );
  workspace.noteWrite();
  const result = await loader.run(statement, many);
  doubtWrites(context, writes);
  return result;
}
