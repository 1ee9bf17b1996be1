import { UsageError } from "../../lib/errors.ts";
import { convertKey, type Junction, type JunctionEnd } from "../mapping/link.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import type { State } from "../objects/state.ts";
import type { Workspace } from "../session/workspace.ts";
import { rowsWith, type RowWriter } from "./row-writer.ts";

type Pair = readonly [State, State];

function add<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  (lists.get(key) ?? lists.set(key, []).get(key)!).push(item);
}

function valuesAt({ columns, keys }: JunctionEnd, read: (key: string) => unknown): unknown[] {
  return keys.map(({ key, type }, i) => convertKey(read(key), type, columns[i]!.type));
}

/** The rows of many-to-many tables that a flush deletes before all else, and those that it inserts after. */
export class Pairs {
  readonly #added = new Map<Junction, Pair[]>();
  readonly #removed = new Map<Junction, unknown[][]>();
  /** For each end, the keys of deleted objects, all of whose pairs go. */
  readonly #emptied = new Map<JunctionEnd, unknown[][]>();

  /** Takes the changes of the objects' relationships, and refuses a member that would not be saved. */
  constructor(workspace: Workspace) {
    for (const state of workspace.changed.list()) {
      if (state.deltas === undefined) continue;
      for (const [what, { added, removed }] of state.deltas) {
        const isKept = (member: State): boolean => !workspace.doomed.has(member) && member.status !== "deleted";
        if ("ends" in what) {
          for (const member of added) if (isKept(state) && isKept(member)) add(this.#added, what, [state, member]);
          for (const member of removed)
            add(
              this.#removed,
              what,
              what.ends.flatMap((end, i) => valuesAt(end, (key) => [state, member][i]!.storedValue(key))),
            );
        }
        const stranger = isKept(state)
          ? [...added].find((member) => isKept(member) && member.workspace !== workspace)
          : undefined;
        if (stranger === undefined) continue;
        const label = "ends" in what ? `'${what.table.qualifiedName}'` : what.label;
        throw new UsageError(
          `${label} has ${stranger.label} that is not in the session and would not be saved; add() it, or remove it there`,
        );
      }
    }
    for (const state of workspace.doomed) if (!state.isNew) this.#empty(state);
  }

  #empty(state: State): void {
    const own = relationshipsOf(state.mapper).filter(
      ({ junction, isViewOnly, cascade }) => junction && !isViewOnly && cascade.delete !== "database",
    );
    const ends = own.map(({ junction }) => junction!.junction.ends[junction!.end]);
    // An owner that holds the object shows a junction that its own class may not declare.
    for (const [, { junction, isViewOnly }] of state.holders ?? [])
      if (junction && !isViewOnly) ends.push(junction.junction.ends[junction.end === 0 ? 1 : 0]);
    for (const end of new Set(ends))
      add(
        this.#emptied,
        end,
        valuesAt(end, (key) => state.storedValue(key)),
      );
  }

  async deleteRows(writer: RowWriter): Promise<void> {
    const removed = [...this.#removed].map(
      ([{ ends }, rows]) => [ends.flatMap(({ columns }) => columns), rows] as const,
    );
    for (const [columns, rows] of [
      ...removed,
      ...[...this.#emptied].map(([end, keys]) => [end.columns, keys] as const),
    ]) {
      for (const chunk of writer.chunks(rows, columns.length))
        await writer.delete(columns[0]!.table, rowsWith(columns, chunk));
    }
  }

  async insertRows(writer: RowWriter): Promise<void> {
    for (const [{ table, ends }, pairs] of this.#added) {
      const keys = ends.flatMap(({ columns }) => columns.map(({ key }) => key));
      const rows = pairs.map((pair) => {
        const values = ends.flatMap((end, i) => valuesAt(end, (key) => pair[i]!.storedValue(key)));
        return Object.fromEntries(keys.map((key, i) => [key, values[i]]));
      });
      await writer.insert(table, rows);
    }
  }
}
