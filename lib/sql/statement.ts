import { STATEMENT } from "./brands.ts";
import type { StatementNode } from "../schema/nodes.ts";

/** What every statement builder has: its node, and room for an engine to remember how it ran it. */
export class StatementBuilder<Node extends StatementNode = StatementNode> {
  declare readonly [STATEMENT]: Node;
  /** Set by compiler/planner.ts, so that a reused statement skips the walk for its cache key. */
  declare memo: unknown;

  constructor(node: Node) {
    this[STATEMENT] = node;
    this.memo = undefined;
  }
}
