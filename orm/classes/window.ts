import { UsageError } from "../../lib/errors.ts";
import { nextId } from "../../lib/for-orm/runtime.ts";
import {
  conditionOf,
  flatProjection,
  rowCount,
  selectNode,
  toOrderNode,
  Walk,
  type ExprNode,
  type OrderNode,
} from "../../lib/for-orm/sql.ts";
import { exactKey } from "../mapping/keys.ts";
import type { Shape } from "../mapping/shapes.ts";

/** Which of each owner's members to take, and in what order. The nodes name the target's tables as they are. */
export interface Window {
  readonly where: readonly ExprNode[];
  readonly orderBy: readonly OrderNode[];
  readonly limit: ExprNode | undefined;
}

export const WINDOW_KEYS: readonly string[] = ["$where", "$orderBy", "$limit"];

export function windowOf({ $where, $orderBy = [], $limit }: Shape, label: string): Window | undefined {
  const condition = conditionOf($where, `The $where of ${label}`);
  const orderBy = [$orderBy].flat().map(toOrderNode);
  if ($limit !== undefined && (!Number.isSafeInteger($limit) || ($limit as number) < 0))
    throw new UsageError(`The $limit of ${label} must be a whole number of 0 or more`);
  if (condition === undefined && orderBy.length === 0 && $limit === undefined) return undefined;
  return {
    where: condition === undefined ? [] : [condition],
    orderBy,
    limit: $limit === undefined ? undefined : rowCount($limit, "limit"),
  };
}

export function leavesOut({ where, limit }: Window): boolean {
  return where.length > 0 || limit !== undefined;
}

/** Equal for windows that are written alike and bind the same values. */
export function identifyWindow(window: Window): string {
  const { key, values } = new Walk({ ...selectNode(flatProjection([], []), []), ...window });
  return key + JSON.stringify(values.map((value) => (typeof value === "function" ? nextId() : exactKey([value]))));
}

/** A limit must cut at the same member each time, so the primary key settles ties. */
export function orderOf(
  { orderBy, limit }: Window,
  usual: readonly OrderNode[],
  primaryKey: readonly ExprNode[],
): readonly OrderNode[] {
  const keys = orderBy.length > 0 ? orderBy : usual;
  const isSorted = (node: ExprNode): boolean =>
    keys.some(({ operand }) => operand.kind === "column" && node.kind === "column" && operand.key === node.key);
  const ties = limit === undefined ? [] : primaryKey.filter((node) => !isSorted(node));
  return [
    ...keys,
    ...ties.map((operand): OrderNode => ({ kind: "order", operand, descending: false, nulls: undefined })),
  ];
}
