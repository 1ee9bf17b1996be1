import { UsageError } from "../../lib/errors.ts";
import type { TableInfo } from "../../lib/for-orm/schema.ts";
import { oneOf, sourceOf } from "../../lib/for-orm/sql.ts";
import type { ColumnDefs } from "../../types/column-def.ts";
import type { Attributes, Declaring, Inherited, Mapped } from "../../types/orm/mapped.ts";
import type { InheritedModel, MappingOptions, RootModel, SubclassOptions, Validating } from "../../types/orm/model.ts";
import type { AnyMapping, ModelOf } from "../../types/orm/relationship.ts";
import type { Source } from "../../types/source.ts";
import type { SchemaObject } from "../../types/table.ts";
import { ENTITY } from "../mapping/brands.ts";
import type { Options } from "../mapping/layout.ts";
import { Mapper, type EntityClass } from "../mapping/mapper.ts";
import { awaitsReflection } from "../mapping/reflected-tables.ts";
import { noteClass } from "../mapping/resolve.ts";
import { construct } from "../objects/construct.ts";
import { defineAccessors } from "./accessors.ts";
import { EntitySource, entitySourceOf } from "./entity-source.ts";
import { defineQueryFace, RESERVED_NAMES } from "./query-face.ts";

const CLASS_OPTIONS = [
  "deferred",
  "expressions",
  "synonyms",
  "identity",
  "abstract",
  "filter",
  "filters",
  "readBack",
  "hidden",
  "validate",
  "composites",
];
const ROOT_OPTIONS = [...CLASS_OPTIONS, "primaryKey", "version", "discriminator", "omit", "softDelete"];
const SUBCLASS_OPTIONS = [...CLASS_OPTIONS, "self", "columns", "concrete"];

/** The root of every mapped class. What it constructs is a proxy that sees each assignment. */
class Entity {
  constructor(init?: unknown) {
    return construct(this, (new.target as unknown as { [ENTITY]: EntitySource })[ENTITY].mapper, init);
  }
}

function tableOf(table: unknown, subject: string): TableInfo {
  const { from } = sourceOf(table, subject);
  if (from.kind === "table" && from.name === from.table.qualifiedName) return from.table;
  throw new UsageError(`${subject} takes a table or a view, not an alias or a subquery`);
}

function defineClass(
  Parent: EntityClass,
  parent: Mapper | undefined,
  table: TableInfo,
  attributes: Attributes,
  options: Options,
): EntityClass {
  for (const name of Object.keys(options))
    oneOf(name, parent ? SUBCLASS_OPTIONS : ROOT_OPTIONS, `Each option of the class on '${table.qualifiedName}'`);
  const reserved = Object.keys({ ...attributes, ...options.composites }).find((key) => RESERVED_NAMES.includes(key));
  if (reserved !== undefined)
    throw new UsageError(`A relationship cannot be named '${reserved}': a mapped class needs that name`);
  const mapper = new Mapper(table, attributes, options, parent);
  const source = EntitySource.of(mapper);

  const Base = class extends Parent {
    static get [ENTITY](): EntitySource {
      mapper.usedAs(this);
      return source;
    }
  };
  Object.defineProperty(Base, "name", { value: "" });
  defineQueryFace(Base, mapper);
  const complete = (): void => {
    mapper.complete();
    defineAccessors(Base.prototype, mapper);
    noteClass(mapper);
  };
  if (awaitsReflection(table) || parent?.isComplete === false) mapper.hierarchy.waiting.push({ mapper, complete });
  else complete();
  return Base;
}

/**
 * The base class for objects that are rows of `table`. Each attribute is a function, so that classes can name each
 * other in any order: `class User extends mapped(users, { posts: () => many(Post) }) {}`.
 */
export function mapped<
  Name extends string,
  D extends ColumnDefs,
  Constraints,
  A extends Attributes = Record<never, never>,
  const O extends MappingOptions<keyof D, D, keyof A> = object,
>(
  table: Source<Name> & SchemaObject<D, Constraints>,
  attributes?: Declaring<A, NoInfer<RootModel<Name, D, Constraints, O>>>,
  options?: O & NoInfer<Validating<D>>,
): Mapped<RootModel<Name, D, Constraints, O>, A>;
export function mapped(table: unknown, attributes: Attributes = {}, options: object = {}): unknown {
  return defineClass(Entity, undefined, tableOf(table, "mapped()"), attributes, options);
}

/**
 * The base class for a subclass of a mapped class. On the parent's table it is single-table inheritance; on another
 * it is joined-table, or with `concrete: true` concrete-table.
 */
export function inherits<
  Parent extends AnyMapping,
  Name extends string,
  D extends ColumnDefs,
  Constraints,
  A extends Attributes,
  const O extends SubclassOptions<keyof D, D>,
>(
  parent: Parent,
  table: Source<Name> & SchemaObject<D, Constraints>,
  attributes: Declaring<A, NoInfer<InheritedModel<ModelOf<Parent>, Name, D, Constraints, O>>>,
  options: O & NoInfer<Validating<D>>,
): Inherited<Parent, InheritedModel<ModelOf<Parent>, Name, D, Constraints, O>, A, O>;
export function inherits(parent: unknown, table: unknown, attributes: Attributes, options: object): unknown {
  const { mapper } = entitySourceOf(parent, "inherits()");
  if (typeof parent !== "function" || typeof (options as Options | undefined)?.self !== "function") {
    throw new UsageError(
      "inherits() takes a class, a table, attributes, and options that name the subclass: { self: () => Boss }",
    );
  }
  return defineClass(parent as EntityClass, mapper, tableOf(table, "inherits()"), attributes, options);
}
