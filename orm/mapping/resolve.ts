import { describeValue, UsageError } from "../../lib/errors.ts";
import { oneOf, toOrderNode } from "../../lib/for-orm/sql.ts";
import type { Cascade } from "../../types/orm/relationship.ts";
import { findAttribute, mapperOf } from "./brands.ts";
import { Declared } from "./declarations.ts";
import { PathFinder } from "./find-path.ts";
import { keysOn, toSide, toThrough } from "./join-template.ts";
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

/** The classes whose relationships have not all been resolved, and whether one has come since the last try. */
let unresolved: WeakRef<Mapper>[] = [];
let hasNewClasses = false;

export function noteClass(mapper: Mapper): void {
  unresolved.push(new WeakRef(mapper));
  hasNewClasses = true;
}

/**
 * Resolves the relationships of every class. One that is declared on a class that nothing has used yet can still say
 * what a change to its target means, and what a flush writes must not depend on which classes have been used.
 */
export function resolveAll(): void {
  if (!hasNewClasses) return;
  hasNewClasses = false;
  unresolved = unresolved.filter((held) => {
    const mapper = held.deref();
    try {
      if (mapper !== undefined) relationshipsOf(mapper);
      return false;
    } catch {
      // It names a class that is not declared yet, or has a mistake, which its own first use reports.
      return true;
    }
  });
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
    path.direction === "toChildren" && ["cascade", "set null"].includes(path.reference!.constraint?.onDelete ?? "");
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
  const target = mapperOf(named, `${label}: ${kind}()`);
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
    // A class has no name until it is used, which may be after this.
    get label() {
      return `${owner.name}.${key}`;
    },
    slot,
    target,
    holding,
    keyBy,
    ownerKeys: keysOn([path.on, path.through?.on], "~owner"),
    orderBy: [orderBy]
      .flat()
      .map((order) => toThrough(toSide(toOrderNode(order), target, "~target"), path.through?.table)),
    strategy: oneOf(load, holding === "query" ? (["none"] as const) : STRATEGIES, `The load of ${label}`),
    isViewOnly: options.viewOnly === true,
    isSingleParent: options.singleParent === true,
    cascade: cascadeOf(path, options, label),
  };
  if (path.direction === "toParent" || path.direction === "toChildren")
    path.reference![path.direction].push(relationship);
  path.end?.relationships.push(relationship);
  if (path.end !== undefined && !relationship.isViewOnly) target.hierarchy.pairedBy.push(relationship);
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
