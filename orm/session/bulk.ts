import type { TableInfo } from "../../lib/schema/table-info.ts";
import type { DeleteNode, UpdateNode, WriteNode } from "../../lib/sql/nodes.ts";
import { selectNode } from "../../lib/sql/select.ts";
import { flatProjection } from "../../lib/sql/source.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import type { Result } from "../../types/executor.ts";
import { loadedKeys, type Loader } from "../loading/loader.ts";
import type { Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeTable } from "../mapping/reflected-tables.ts";
import type { State, Values } from "../objects/state.ts";
import type { Workspace } from "./workspace.ts";

/** With more objects of a class than this in the session, it is cheaper to ask first which rows a statement will touch. */
const FEW = 200;

function partOn(root: Mapper, table: TableInfo): Part | undefined {
  return root
    .family()
    .flatMap(({ layout }) => layout.parts)
    .find((part) => part.table === table);
}

/** The tables whose rows the database changes by itself, through foreign keys, when rows of `table` change. */
function followers(workspace: Workspace, table: TableInfo, action: "onDelete" | "onUpdate"): TableInfo[] {
  const held = workspace.identityMap
    .classes()
    .flatMap((root) => root.family())
    .flatMap(({ layout }) => layout.parts.map((part) => part.table));
  const found = new Set<TableInfo>();
  const follows = (child: TableInfo): boolean =>
    child.foreignKeys.some(
      (key) => (key.target === table || found.has(key.target)) && /cascade|set/.test(key[action] ?? ""),
    );
  for (let next; (next = held.find((child) => !found.has(child) && follows(child))) !== undefined;) found.add(next);
  return [...found];
}

async function keysTouched(
  loader: Loader,
  node: UpdateNode | DeleteNode,
  root: Mapper,
  { columns }: Part,
): Promise<Set<unknown>> {
  const keys = root.layout.primaryKey.map(({ key }) => key);
  const projection = flatProjection(
    keys,
    keys.map((key) => columns.get(key)!.nodeIn(node.target.name)),
  );
  const { rows } = await loader.run(
    new StatementBuilder({ ...selectNode(projection, [node.target, ...node.from]), where: node.where }),
  );
  return new Set((rows as Values[]).map((row) => root.identify(row)));
}

/** Runs an INSERT, UPDATE or DELETE, and then reads again those of the session's objects that it may have changed. */
export async function runWrite(
  workspace: Workspace,
  loader: Loader,
  statement: unknown,
  node: WriteNode,
  many: readonly unknown[] | undefined,
): Promise<Result> {
  const { identityMap } = workspace;
  const table = wholeTable(node.target.table);
  const touched = new Map<Mapper, Set<unknown>>();
  for (const root of identityMap.classes()) {
    const part = partOn(root, table);
    if (part === undefined || node.kind === "insert" || many !== undefined || identityMap.countOf(root) <= FEW)
      continue;
    touched.set(root, await keysTouched(loader, node, root, part));
  }
  const result = await loader.run(statement, many);
  if (node.kind === "insert" && (node.conflict?.set.length ?? 0) === 0) return result;

  const isKeyChanged =
    node.kind === "update" && node.set.some(({ column }) => table.primaryKey?.columns.includes(column));
  const following =
    node.kind === "delete" || isKeyChanged
      ? followers(workspace, table, node.kind === "delete" ? "onDelete" : "onUpdate")
      : [];
  const suspects = identityMap.classes().flatMap((root): State[] => {
    const isFollower = following.some((follower) => partOn(root, follower) !== undefined);
    if (!isFollower && partOn(root, table) === undefined) return [];
    const keys = isFollower ? undefined : touched.get(root);
    return keys === undefined
      ? identityMap.states([root])
      : [...keys].flatMap((key) => identityMap.get(root, key) ?? []);
  });
  workspace.forget(await loader.reload(suspects, loadedKeys));
  return result;
}
