// What the options of one() and many() mean, once the join is known.
import { UsageError } from "../../lib/errors.ts";
import { oneOf, toOrderNode, wrap } from "../../lib/for-orm/sql.ts";
import type { Cascade } from "../../types/orm/relationship.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { Declared } from "./declarations.ts";
import { keysOn, toSide, toThrough } from "./join-template.ts";
import type { Declaration, Mapper } from "./mapper.ts";
import type { Holding, Path, Relationship } from "./relationship.ts";

export const STRATEGIES = ["selectIn", "joined", "subquery", "none", "raise"] as const;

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

function positionOf(
  path: Path,
  target: Mapper,
  holding: Holding,
  options: Declared["options"],
  label: string,
): ColumnAttribute | undefined {
  if (options.position === undefined) return undefined;
  if (
    path.direction !== "toChildren" ||
    !path.isPlain ||
    holding !== "array" ||
    options.viewOnly === true ||
    options.orderBy !== undefined
  ) {
    throw new UsageError(
      `${label}: 'position' is for an array over its members' own foreign key, with no orderBy, viewOnly or further condition. For a many-to-many, map the table between.`,
    );
  }
  const attribute = target.attribute(options.position as string);
  const { primaryKey, version } = target.layout;
  const isKey = [...primaryKey, ...path.reference!.inputs].includes(attribute) || attribute.key === version;
  if (
    attribute.type.name === "integer" &&
    attribute.type.custom === undefined &&
    !attribute.isDeferred &&
    !attribute.isReadOnly &&
    !isKey
  )
    return attribute;
  throw new UsageError(
    `${label}: its position '${attribute.key}' must be an integer column that is no key, and is neither deferred nor computed`,
  );
}

function isCounted({ direction, isPlain }: Path, { owner, key }: Declaration, label: string): boolean {
  // A parent is one of the object's own columns, which always count.
  if (owner.layout.versioning?.counts.includes(key) !== true || direction === "toParent") return false;
  if (isPlain) return true;
  throw new UsageError(
    `A version cannot count ${label}: only the database knows who meets the further conditions of its join`,
  );
}

export function along(
  path: Path,
  declaration: Declaration,
  { kind, target: mapper, options }: Declared,
  label: string,
): Relationship {
  const [{ owner, key }, target] = [declaration, mapper as Mapper];
  const { collection = "array", orderBy = [], load = "none" } = options;
  const keyBy =
    typeof collection === "object" ? target.attribute((collection as { keyBy: string }).keyBy).key : undefined;
  const holding =
    kind === "one"
      ? "one"
      : keyBy !== undefined
        ? "map"
        : oneOf(collection, ["array", "set", "query"] as const, `The collection of ${label}`);
  const position = positionOf(path, target, holding, options, label);
  const order =
    position === undefined ? orderBy : [position, ...target.layout.primaryKey].map(({ node }) => wrap(node));
  return {
    ...path,
    kind: "relationship",
    owner,
    key,
    // A class has no name until it is used, which may be after this.
    get label() {
      return `${owner.name}.${key}`;
    },
    slot: owner.hierarchy.slots++,
    target,
    holding,
    keyBy,
    ownerKeys: keysOn([path.on, path.through?.on], "~owner"),
    position: position?.key,
    isCounted: isCounted(path, declaration, label),
    orderBy: [order].flat().map((each) => toThrough(toSide(toOrderNode(each), target, "~target"), path.through?.table)),
    strategy: oneOf(load, holding === "query" ? (["none"] as const) : STRATEGIES, `The load of ${label}`),
    isRequired:
      path.direction === "toParent" &&
      options.on === undefined &&
      path.reference!.tag === undefined &&
      path.reference!.nullableKeys.length === 0 &&
      target.lineage().every(({ layout }) => layout.filters.size === 0),
    isViewOnly: options.viewOnly === true,
    isSingleParent: options.singleParent === true,
    cascade: cascadeOf(path, options, label),
  };
}
