import { describeValue, UsageError } from "../../lib/errors.ts";
import { oneOf } from "../../lib/for-orm/sql.ts";
import { findAttribute, mapperOf } from "./brands.ts";
import { Declared } from "./declarations.ts";
import { PathFinder } from "./find-path.ts";
import { keysOn } from "./join-template.ts";
import type { Declaration, Mapper } from "./mapper.ts";
import { along } from "./relationship-options.ts";
import {
  branchFor,
  type AssociationProxy,
  type Choice,
  type DeclaredAttribute,
  type Path,
  type Relationship,
} from "./relationship.ts";
import { ownColumn, taggedPath, taggedReference } from "./tagged-path.ts";

const OPTIONS =
  "foreignKey targetKey through on targetOn reverse load viewOnly cascade singleParent orderBy collection position inverseOf".split(
    " ",
  );

/** What a declaration means. Worked out on first use, when the classes that it names exist. */
export function resolve(declaration: Declaration): DeclaredAttribute {
  if (declaration.resolved !== undefined) return declaration.resolved;
  const label = `${declaration.owner.name}.${declaration.key}`;
  const declared = declaration.declare();
  if (!(declared instanceof Declared)) {
    throw new UsageError(`${label} must be declared with one(), many() or proxy(), got ${describeValue(declared)}`);
  }
  const make = { proxy: toProxy, choice: toChoice, one: toRelationship, many: toRelationship }[declared.kind];
  return (declaration.resolved = make(declaration, declared, label));
}

/** All relationships of a class, inherited ones too. */
export function relationshipsOf(mapper: Mapper): readonly Relationship[] {
  return (mapper.relationships ??= [...mapper.declarations.values()]
    .map(resolve)
    .flatMap((resolved) =>
      resolved.kind === "choice" ? resolved.branches : resolved.kind === "proxy" ? [] : [resolved],
    ));
}

/** The classes whose relationships have not all been resolved, and whether one has come since the last try. */
let unresolved: WeakRef<Mapper>[] = [];
let hasNewClasses = false;
let classes = 0;

export function noteClass(mapper: Mapper): void {
  unresolved.push(new WeakRef(mapper));
  hasNewClasses = true;
  classes++;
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

export function findDeclared(mapper: Mapper, key: string): DeclaredAttribute | undefined {
  const declaration = mapper.declarations.get(key);
  return declaration && resolve(declaration);
}

/** The way back along a `oneOf()` of the target. */
function inversePath(owner: Mapper, target: Mapper, options: Declared["options"], label: string): Path {
  const choice = findDeclared(target, options.inverseOf as string);
  const branch = choice?.kind === "choice" ? branchFor(choice, owner) : undefined;
  if (branch === undefined || (options.on ?? options.through ?? options.foreignKey) !== undefined)
    throw new UsageError(
      `${label}: 'inverseOf' names a oneOf() of ${target.name} that lists this class, and says all about the join`,
    );
  return taggedPath(branch.reference!, "toChildren");
}

/** Makes the relationship known to all that its changes concern. */
function register(relationship: Relationship): Relationship {
  const { direction, reference, end, owner, target, ownerKeys, keyBy, position } = relationship;
  if (direction === "toParent" || direction === "toChildren") reference![direction].push(relationship);
  end?.relationships.push(relationship);
  if (end !== undefined && !relationship.isViewOnly) target.hierarchy.pairedBy.push(relationship);
  for (const key of ownerKeys) owner.hierarchy.linkKeys.add(key);
  for (const key of [...keysOn([relationship.on, relationship.through?.on], "~target"), keyBy, position])
    if (key !== undefined) target.hierarchy.linkKeys.add(key);
  return relationship;
}

function toRelationship(
  declaration: Declaration,
  { kind, target: named, options }: Declared,
  label: string,
): Relationship {
  for (const name of Object.keys(options)) oneOf(name, OPTIONS, `Each option of ${label}`);
  const [{ owner }, target] = [declaration, mapperOf(named, `${label}: ${kind}()`)];
  const path =
    options.inverseOf === undefined
      ? new PathFinder(owner, target, options, label).find(kind === "one")
      : inversePath(owner, target, options, label);
  return register(along(path, declaration, new Declared(kind, target, options), label));
}

function toChoice(declaration: Declaration, { target: classes, options }: Declared, label: string): Choice {
  const { owner, key } = declaration;
  const type = ownColumn(owner, options.type, `The type column of ${label}`);
  const id = ownColumn(owner, options.key, `The key column of ${label}`);
  const targets = Object.entries(classes ?? {}).map(
    ([value, named]) => [value, mapperOf(named, `${label}: oneOf()`)] as const,
  );
  if (targets.length === 0 || new Set(targets.map(([, target]) => target)).size < targets.length)
    throw new UsageError(`${label}: oneOf() takes an object that has each of its classes once`);
  const branches = targets.map(([value, target]) => {
    const reference = taggedReference(owner, id, { attribute: type, value }, target, label);
    return along(taggedPath(reference, "toParent"), declaration, new Declared("one", target), label);
  });
  return { kind: "choice", owner, key, label, type, branches: branches.map(register) };
}

function toProxy({ owner, key }: Declaration, { target, options }: Declared, label: string): AssociationProxy {
  const relationship = findAttribute(target);
  if (relationship?.kind !== "relationship" || !owner.isA(relationship.owner) || relationship.holding === "query") {
    throw new UsageError(
      `${label}: proxy() takes a relationship of ${owner.name} that can be loaded, such as ${owner.name}.tags`,
    );
  }
  const next = findDeclared(relationship.target, options.key as string);
  if (next?.kind === "choice")
    throw new UsageError(`${label}: proxy() cannot lead to ${next.label}, which has several classes`);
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

/** Changes with each new class, which may add a filter or a discriminator to a query of others. */
export function classCount(): number {
  return classes;
}
