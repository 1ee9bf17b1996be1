import { Cells } from "../schema/cells.ts";
import type { StatementNode } from "../schema/nodes.ts";
import { Slot } from "../schema/slot.ts";
import { Walk } from "./cache-key.ts";

/**
 * A copy of the statement with a slot in place of each value. The compiler sees only this copy, so nothing that it
 * caches can hold or depend on a value.
 */
export function withSlots(statement: StatementNode, { sameAs }: Walk): StatementNode {
  const definitions = new Map<unknown, unknown>();

  function copy(item: unknown): unknown {
    if (Array.isArray(item)) return item.map(copy);
    if (item instanceof Map) return new Map([...item].map(([key, node]) => [key, copy(node)]));
    if (typeof item !== "object" || item === null || Object.getPrototypeOf(item) !== Object.prototype) return item;
    if ((item as { kind?: string }).kind === "column") return item;
    return Object.fromEntries(Object.entries(item).map(([field, value]) => [field, copyField(item, field, value)]));
  }

  function copyField(owner: object, field: string, value: unknown): unknown {
    if (field === "shape") return value;
    if (field === "cells")
      return Cells.of(Array.from((value as Cells).toArray(), (cell) => (cell === undefined ? cell : new Slot())));
    if (field === "value" && "kind" in owner) return new Slot();
    if (field !== "definition") return copy(value);
    if (!definitions.has(value)) definitions.set(value, copy(value));
    return definitions.get(value);
  }

  const slotted = copy(statement) as StatementNode;
  (new Walk(slotted).values as Slot[]).forEach((slot, position) => {
    slot.position = sameAs?.get(position) ?? position;
  });
  return slotted;
}
