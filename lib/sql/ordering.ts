import { ORDERING, orderingOf, requireNode } from "./brands.ts";
import type { ExprNode, OrderNode } from "../schema/nodes.ts";

export class OrderBuilder {
  readonly [ORDERING]: OrderNode;

  constructor(operand: ExprNode, descending: boolean, nulls?: OrderNode["nulls"]) {
    this[ORDERING] = { kind: "order", operand, descending, nulls };
  }

  nullsFirst(): OrderBuilder {
    return new OrderBuilder(this[ORDERING].operand, this[ORDERING].descending, "first");
  }

  nullsLast(): OrderBuilder {
    return new OrderBuilder(this[ORDERING].operand, this[ORDERING].descending, "last");
  }
}

export function toOrderNode(key: unknown): OrderNode {
  return (
    orderingOf(key) ?? { kind: "order", operand: requireNode(key, "orderBy()"), descending: false, nulls: undefined }
  );
}
