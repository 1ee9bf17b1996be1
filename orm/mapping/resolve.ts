import { describeValue, UsageError } from "../../lib/errors.ts";
import { oneOf } from "../../lib/sql/operand.ts";
import { toOrderNode } from "../../lib/sql/ordering.ts";
import type { Cascade } from "../../types/orm/relationship.ts";
import { entitySourceOf, findAttribute } from "./brands.ts";
import { Declared } from "./declarations.ts";
import { PathFinder } from "./find-path.ts";
import { toSide } from "./join-template.ts";
import type { Declaration, Mapper } from "./mapper.ts";
import type { AssociationProxy, Path, Relationship } from "./relationship.ts";

export const STRATEGIES = ["selectIn", "joined", "subquery", "none", "raise"] as const;

const OPTIONS =
  "foreignKey targetKey through on targetOn reverse load viewOnly cascade singleParent orderBy collection".split(" ");

/** What a declaration means. Worked out on first use, when the classes that it names exist. */
export function resolve(declaration: Declaration): Relationship | AssociationProxy {
  if (declaration.resolved !== undefined) return declaration.resolved;
  const label = `${declaration.owner.name}.${declaration.key}`;
  const declared = declaration.declare();
  if (!(declared instanceof Declared)) {
    throw new UsageError(`${label} must be declared with one(), many() or proxy(), got ${describeValue(declared)}`);
  }
  return (declaration.resolved =
    declared.kind === "proxy" ? toProxy(declaration, declared, label) : toRelationship(declaration, declared, label));
}

/** All relationships of a class, inherited ones too. */
export function relationshipsOf(mapper: Mapper): readonly Relationship[] {
  return (mapper.relationships ??= [...mapper.declarations.values()]
    .map(resolve)
    .filter((resolved) => resolved.kind === "relationship"));
}

export function findDeclared(mapper: Mapper, key: string): Relationship | AssociationProxy | undefined {
  const declaration = mapper.declarations.get(key);
  return declaration && resolve(declaration);
}

function cascadeOf(path: Path, options: Declared["options"], label: string): Relationship["cascade"] {
  const given = (options.cascade ?? {}) as Cascade;
  for (const name of Object.keys(given)) oneOf(name, ["save", "delete", "orphans"], `Each cascade of ${label}`);
  const { save = true, orphans = false } = given;
  const databaseActs =
    path.direction === "toChildren" && ["cascade", "set null"].includes(path.link!.constraint?.onDelete ?? "");
  const deletes = oneOf(
    given.delete ?? (orphans || (databaseActs && "database")),
    [true, false, "database"] as const,
    `The delete cascade of ${label}`,
  );
  if (options.viewOnly === true) {
    if (options.cascade !== undefined) throw new UsageError(`${label} is view-only, so nothing can cascade along it`);
    return { save: false, delete: false, orphans: false };
  }
  if (orphans && path.direction !== "toChildren" && options.singleParent !== true) {
    throw new UsageError(
      `${label}: several objects may share this target, so deleting orphans needs 'singleParent: true'`,
    );
  }
  if (deletes === "database" && !databaseActs && path.direction !== "through") {
    throw new UsageError(
      `${label} leaves deletes to the database, so the target's foreign key must declare onDelete "cascade" or "set null"`,
    );
  }
  return { save, delete: deletes, orphans };
}

function toRelationship(
  { owner, key, slot }: Declaration,
  { kind, target: named, options }: Declared,
  label: string,
): Relationship {
  for (const name of Object.keys(options)) oneOf(name, OPTIONS, `Each option of ${label}`);
  const target = entitySourceOf(named, `${label}: ${kind}()`).mapper;
  const path = new PathFinder(owner, target, options, label).find(kind === "one");
  const { collection = "array", orderBy = [], load = "none" } = options;
  const keyBy =
    typeof collection === "object" ? target.attribute((collection as { keyBy: string }).keyBy).key : undefined;
  const holding =
    kind === "one"
      ? "one"
      : keyBy !== undefined
        ? "map"
        : oneOf(collection, ["array", "set", "query"] as const, `The collection of ${label}`);
  const relationship: Relationship = {
    ...path,
    kind: "relationship",
    owner,
    key,
    label,
    slot,
    target,
    holding,
    keyBy,
    orderBy: [orderBy].flat().map((order) => toSide(toOrderNode(order), target, "~target")),
    strategy: oneOf(load, holding === "query" ? (["none"] as const) : STRATEGIES, `The load of ${label}`),
    isViewOnly: options.viewOnly === true,
    isSingleParent: options.singleParent === true,
    cascade: cascadeOf(path, options, label),
    isParentItself: path.direction === "toParent" && path.isPlain && target.layout.filter === undefined,
  };
  if (path.direction === "toParent" || path.direction === "toChildren") path.link![path.direction].push(relationship);
  path.junction?.junction.ends[path.junction.end].relationships.push(relationship);
  return relationship;
}

function toProxy({ owner, key }: Declaration, { target, options }: Declared, label: string): AssociationProxy {
  const relationship = findAttribute(target);
  if (relationship?.kind !== "relationship" || !owner.isA(relationship.owner) || relationship.holding === "query") {
    throw new UsageError(
      `${label}: proxy() takes a relationship of ${owner.name} that can be loaded, such as ${owner.name}.tags`,
    );
  }
  const next = findDeclared(relationship.target, options.key as string);
  const attribute = next?.key ?? relationship.target.attribute(options.key as string).key;
  const create = options.create as AssociationProxy["create"];
  return {
    kind: "proxy",
    owner,
    key,
    label,
    relationship,
    attribute,
    next,
    create,
    deleteOnClear: options.deleteOnClear === true,
  };
}
