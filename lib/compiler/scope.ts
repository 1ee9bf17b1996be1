import { UsageError } from "../errors.ts";
import { freeName } from "../schema/names.ts";
import type { ColumnNode, NamedFromNode } from "../schema/nodes.ts";

export interface ScopeEntry {
  readonly node: NamedFromNode;
  /** The name that the source has in the SQL text. */
  readonly qualifier: string;
  readonly scope: Scope;
}

/** The clauses that see groups rather than rows. */
const AFTER_GROUPING = new Set(["SELECT", "HAVING", "ORDER BY"]);

/** The sources that one statement or subquery names, and what its clauses have used of them so far. */
export class Scope {
  readonly parent: Scope | undefined;
  readonly #entries = new Map<string, ScopeEntry>();
  clause = "FROM";
  /** A name that means something else here, and so cannot be given to a source. */
  reserved: string | undefined;
  /** While a subquery in FROM is compiled, it cannot see the sources beside it. */
  hidden = false;
  /** The aggregate or window function whose arguments are being compiled. */
  inside: "aggregate" | "window" | undefined;
  hasAggregate = false;
  hasWindow = false;
  /** The SQL of each GROUP BY expression. */
  readonly groups = new Set<string>();
  /** Columns that were used after grouping, outside any aggregate or grouped expression. */
  readonly ungrouped: ColumnNode[] = [];
  /** Whether a subquery repeated a computed GROUP BY expression, which databases do not recognize there. */
  isGroupInSubquery = false;

  constructor(parent: Scope | undefined) {
    this.parent = parent;
  }

  get isAfterGrouping(): boolean {
    return AFTER_GROUPING.has(this.clause);
  }

  /** Brings a source into scope, under `preferred` unless SQL would confuse that with another source. */
  add(node: NamedFromNode, preferred: string): ScopeEntry {
    if (this.#entries.has(node.name)) {
      throw new UsageError(`'${node.name}' is in FROM twice; give one of them another name with alias()`);
    }
    const qualifier = freeName(preferred, (candidate) => this.#confuses(candidate.toLowerCase(), node.name));
    const entry = { node, qualifier, scope: this };
    this.#entries.set(node.name, entry);
    return entry;
  }

  #confuses(qualifier: string, name: string): boolean {
    if (qualifier === this.reserved) return true;
    for (const [other, entry] of this.#entries) {
      if (other !== name && entry.qualifier.toLowerCase() === qualifier) return true;
    }
    return this.parent !== undefined && this.parent.#confuses(qualifier, name);
  }

  own(name: string): ScopeEntry | undefined {
    return this.#entries.get(name);
  }

  /** The nearest visible source of that name. */
  find(name: string): ScopeEntry | undefined {
    return (this.hidden ? undefined : this.#entries.get(name)) ?? this.parent?.find(name);
  }

  /** Whether the way out to the entry's scope leaves a subquery in FROM. */
  crossesDerivedTable(entry: ScopeEntry): boolean {
    return entry.scope !== this && (this.hidden || this.parent!.crossesDerivedTable(entry));
  }

  /** The error for a column whose source is not in scope. */
  missing({ source, label }: ColumnNode): UsageError {
    const isBeside = (scope: Scope | undefined): boolean =>
      scope !== undefined && (scope.#entries.has(source) || isBeside(scope.parent));
    return new UsageError(
      isBeside(this) || this.clause === "ON"
        ? `Table '${source}' is not visible where ${label} is used; join it earlier, or use lateral() for a subquery`
        : `Table '${source}' is not in FROM, but ${this.clause} uses ${label}; add it with from() or join()`,
    );
  }
}
