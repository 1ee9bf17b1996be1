import type { ForeignKeyDescription } from "../../ddl/description.ts";
import { isView, type Blueprint } from "../blueprint.ts";
import { groupBy } from "../catalog-rows.ts";
import { camelCase, capitalized, INHERITED_KEYS, Namespace, wordsOf } from "../identifiers.ts";
import { identify, type ReflectedTable } from "../snapshot.ts";
import { plural, singular } from "./inflection.ts";

interface Node {
  readonly blueprint: Blueprint;
  readonly table: ReflectedTable;
  /** What one row is called. */
  readonly noun: string;
}

/** A foreign key. */
export interface Edge {
  readonly child: Node;
  readonly parent: Node;
  readonly columns: readonly string[];
}

export interface Relationship {
  readonly name: string;
  readonly cardinality: "one" | "many";
  readonly target: Blueprint;
  /** The key to name, where several would fit. */
  readonly foreignKey?: Edge | undefined;
  readonly through?: Blueprint;
  readonly reverse?: boolean;
  readonly viewOnly?: boolean;
}

export interface Entity {
  readonly blueprint: Blueprint;
  /** The columns that identify a row of a table that has no primary key. */
  readonly identity: readonly string[] | undefined;
  readonly relationships: Relationship[];
}

/** A mapped class has these itself, and an object with `then` would be taken for a promise. */
const RESERVED = [
  ...INHERITED_KEYS,
  "c",
  "with",
  "unfiltered",
  "name",
  "length",
  "prototype",
  "of",
  "then",
  "toJSON",
  "arguments",
  "caller",
];

function uniqueKeys({ primaryKey, uniques, indexes }: ReflectedTable): (readonly string[])[] {
  const whole = indexes.filter(
    ({ unique, where, keys }) => unique && where === undefined && keys.every(({ column }) => column !== undefined),
  );
  return [
    ...(primaryKey ? [primaryKey.columns] : []),
    ...uniques.map(({ columns }) => columns),
    ...whole.map(({ keys }) => keys.map(({ column }) => column!)),
  ];
}

function isWithin(some: readonly string[], all: readonly string[]): boolean {
  return some.every((name) => all.includes(name));
}

/** What the key's columns call the parent: `billing_address_id` gives `billingAddress`. */
function roleOf({ columns, parent, child }: Edge, { targetColumns }: ForeignKeyDescription): string {
  const stems = columns.map((name, i) => {
    const [words, referenced] = [wordsOf(name), wordsOf(targetColumns[i]!)];
    const isSuffix = (word: string): boolean =>
      word === referenced.at(-1) || /^(id|uuid|fk|key|code|no|ref)$/.test(word);
    if (isSuffix(words.at(-1) ?? "")) words.pop();
    else if (/^(id|fk)$/.test(words[0] ?? "")) words.shift();
    return words.join(" ");
  });
  // Of several columns, one that the parent has too, such as a tenant's, says nothing of the role.
  const own = stems.filter((stem, i) => stem !== "" && (columns.length === 1 || columns[i] !== targetColumns[i]));
  return own.length === 0 ? (child === parent ? "parent" : parent.noun) : camelCase(own.at(-1)!, parent.noun);
}

/** The two keys of a table whose rows are the pairs of a many-to-many relationship. */
function pairOf({ table }: Node, edges: readonly Edge[]): [Edge, Edge] | undefined {
  const [first, second] = edges;
  if (edges.length !== 2 || isWithin(first!.columns, second!.columns) || isWithin(second!.columns, first!.columns))
    return undefined;
  const both = [...first!.columns, ...second!.columns];
  const keys = uniqueKeys(table);
  const isPair =
    keys.length === 0
      ? table.columns.length === both.length
      : keys.some((key) => isWithin(key, both) && isWithin(both, key));
  return isPair ? [first!, second!] : undefined;
}

class Graph {
  readonly entities = new Map<Node, Entity>();
  readonly #roles = new Map<Edge, string>();
  readonly #names = new Map<Node, Namespace>();
  readonly #edgesFrom: (child: Node) => Edge[];

  constructor(nodes: readonly Node[]) {
    const byIdentity = new Map(nodes.map((node) => [identify(node.table), node]));
    for (const child of nodes) {
      for (const key of child.table.foreignKeys) {
        const edge = { child, parent: byIdentity.get(identify(key.target))!, columns: key.columns };
        this.#roles.set(edge, roleOf(edge, key));
      }
    }
    this.#edgesFrom = groupBy([...this.#roles.keys()], ({ child }) => child);
    const referenced = new Set([...this.#roles.keys()].map(({ parent }) => parent));
    for (const node of nodes) this.#map(node, referenced.has(node));

    const edges = [...this.#roles.keys()].filter((edge) => this.entities.has(edge.child) && this.#isUsable(edge));
    for (const edge of edges) this.#toParent(edge);
    for (const edge of edges) this.#toChildren(edge);
    for (const node of nodes) {
      const pair = pairOf(node, this.#edgesFrom(node));
      if (!pair?.every((edge) => this.#isUsable(edge))) continue;
      this.#across(pair[0], pair[1]);
      this.#across(pair[1], pair[0]);
    }
  }

  /** A table gets a class if its rows can be told apart, unless they are nothing but pairs. */
  #map(node: Node, isReferenced: boolean): void {
    const { table, blueprint } = node;
    const paired = pairOf(node, this.#edgesFrom(node))?.flatMap(({ columns }) => columns) ?? [];
    const key = uniqueKeys(table).find(
      (columns) => !table.columns.some(({ name, nullable }) => nullable && columns.includes(name)),
    );
    if (key === undefined || (!isReferenced && table.columns.every(({ name }) => paired.includes(name)))) return;
    this.entities.set(node, { blueprint, identity: table.primaryKey ? undefined : key, relationships: [] });
    this.#names.set(node, new Namespace([...RESERVED, ...blueprint.columns.map((column) => column.key)]));
  }

  #siblings({ child, parent }: Edge): Edge[] {
    return this.#edgesFrom(child).filter((other) => other.parent === parent);
  }

  /** A relationship names its key by its columns, so those must not all be in another key to the same table. */
  #isUsable(edge: Edge): boolean {
    return (
      this.entities.has(edge.parent) &&
      !this.#siblings(edge).some((other) => other !== edge && isWithin(edge.columns, other.columns))
    );
  }

  #hasRivals(edge: Edge): boolean {
    const { child, parent } = edge;
    return (
      this.#siblings(edge).length > 1 ||
      (child !== parent && this.#edgesFrom(parent).some((other) => other.parent === child))
    );
  }

  #add(owner: Node, candidates: readonly string[], relationship: Omit<Relationship, "name">): void {
    this.entities
      .get(owner)!
      .relationships.push({ name: this.#names.get(owner)!.claim(...candidates), ...relationship });
  }

  #toParent(edge: Edge): void {
    const { child, parent } = edge;
    const role = this.#roles.get(edge)!;
    const longer = role === parent.noun ? `related${capitalized(role)}` : role + capitalized(parent.noun);
    this.#add(child, [role, longer], {
      cardinality: "one",
      target: parent.blueprint,
      foreignKey: this.#hasRivals(edge) ? edge : undefined,
    });
  }

  #toChildren(edge: Edge): void {
    const { child, parent, columns } = edge;
    const role = this.#roles.get(edge)!;
    const isOne = uniqueKeys(child.table).some((key) => isWithin(key, columns));
    const noun = child === parent && role === "parent" ? "child" : child.noun;
    const plain = isOne ? noun : plural(noun);
    const isPlain = noun === "child" || (child !== parent && (role === parent.noun || !this.#hasRivals(edge)));
    this.#add(parent, [...(isPlain ? [plain] : []), `${plain}By${capitalized(role)}`], {
      cardinality: isOne ? "one" : "many",
      target: child.blueprint,
      foreignKey: this.#hasRivals(edge) ? edge : undefined,
      reverse: isOne && child === parent,
    });
  }

  #across(near: Edge, far: Edge): void {
    const junction = near.child;
    const plain = plural(this.#roles.get(far)!);
    const isFilledIn = ({
      name,
      nullable,
      generated,
      computed,
      default: fallback,
    }: ReflectedTable["columns"][number]): boolean =>
      nullable ||
      generated === true ||
      (computed ?? fallback) !== undefined ||
      near.columns.includes(name) ||
      far.columns.includes(name);
    this.#add(near.parent, [plain, `${plain}Via${capitalized(junction.noun)}`], {
      cardinality: "many",
      target: far.parent.blueprint,
      through: junction.blueprint,
      foreignKey: near.parent === far.parent ? near : undefined,
      viewOnly: !junction.table.columns.every(isFilledIn),
    });
  }
}

/** The tables that get a class, each with a relationship for every foreign key from or to it. */
export function findEntities(blueprints: readonly Blueprint[]): Entity[] {
  const nodes = blueprints.flatMap((blueprint) => {
    const table = blueprint.description;
    return isView(table) ? [] : { blueprint, table, noun: singular(camelCase(table.name, "unnamed")) };
  });
  return [...new Graph(nodes).entities.values()];
}
