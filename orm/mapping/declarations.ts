import { UsageError } from "../../lib/errors.ts";
import type { Unless } from "../../types/checks.ts";
import type { Thunk } from "../../types/column-def.ts";
import type { Association, AttributeValue, TargetOf } from "../../types/orm/attributes.ts";
import type { Model } from "../../types/orm/model.ts";
import type { attribute } from "../../types/orm/query-attributes.ts";
import type {
  AnyMapping,
  AttributesOf,
  DeclaredIn,
  ManyOptions,
  ModelOf,
  OneOf,
  OneOptions,
  Relation,
  RelationProblems,
  ThroughOptions,
  UnknownOptions,
} from "../../types/orm/relationship.ts";
import type { ColumnIdentity, InstanceOf, Source } from "../../types/source.ts";
import type { Expression } from "../../types/typed.ts";

/** What `one()`, `many()` and `proxy()` return. It is checked when its class is first used. */
export class Declared {
  readonly kind: "one" | "many" | "proxy" | "choice";
  /** The class, for a proxy the relationship, and for a choice the classes by their type. */
  readonly target: unknown;
  readonly options: Readonly<Record<string, unknown>>;

  constructor(kind: Declared["kind"], target: unknown, options: object = {}) {
    this.kind = kind;
    this.target = target;
    this.options = options as Record<string, unknown>;
  }
}

type Target<Owner, Cardinality, C, O> = Unless<
  (Owner extends Model ? RelationProblems<Owner, Cardinality, ModelOf<C>, O> : never) | UnknownOptions<keyof O>,
  C
>;

// Options have an overload of their own, with no default for `O`. The compiler checks the target once before it has
// read options that hold a function, and `O` must then be one under which nothing is wrong.

/** A relationship to one object: along this class's foreign key to the target or, if it has none, the target's to it. */
export function one<C extends AnyMapping, Owner>(
  target: Target<Owner, "one", C, object>,
): Relation<"one", C, object> & DeclaredIn<Owner>;
export function one<C extends AnyMapping, Owner, const O extends OneOptions<C>>(
  target: Target<Owner, "one", C, O>,
  options: O & OneOptions<C>,
): Relation<"one", C, O> & DeclaredIn<Owner>;
export function one(target: unknown, options?: object): unknown {
  return new Declared("one", target, options);
}

type OptionsOfMany<C, Through> = [Through] extends [never] ? ManyOptions<C> : ThroughOptions<C, Through>;

/** A relationship to many objects: those whose foreign key points to this one, or that a table `through` pairs it with. */
export function many<C extends AnyMapping, Owner>(
  target: Target<Owner, "many", C, object>,
): Relation<"many", C, object> & DeclaredIn<Owner>;
export function many<
  C extends AnyMapping,
  Owner,
  const O extends OptionsOfMany<C, Through>,
  Through extends Source = never,
>(
  target: Target<Owner, "many", C, O>,
  options: O & { readonly through?: Through } & NoInfer<OptionsOfMany<C, Through>>,
): Relation<"many", C, O> & DeclaredIn<Owner>;
export function many(target: unknown, options?: object): unknown {
  return new Declared("many", target, options);
}

/**
 * A relationship to an object of one of several classes. The column `type` has the name that its class has among
 * `classes`, and `key` has its primary key: `oneOf(c.subjectType, c.subjectId, () => ({ post: Post, photo: Photo }))`.
 */
export function oneOf<TypeKey extends string, Key extends string, Classes extends Thunk>(
  type: ColumnIdentity<string, TypeKey, unknown> & Expression<unknown, unknown, "text">,
  key: ColumnIdentity<string, Key, unknown>,
  classes: Classes,
): OneOf<Classes, TypeKey | Key> {
  if (typeof classes !== "function")
    throw new UsageError("oneOf() takes two columns and a function, as in () => ({ post: Post })");
  return (() => new Declared("choice", (classes as unknown as () => unknown)(), { type, key })) as never;
}

type KeyIn<Rel> =
  Rel extends Relation<unknown, infer C, { collection: { keyBy: infer Key } }> ? AttributeValue<C, Key> : undefined;
type AttributeKey<C> = keyof AttributesOf<C> | keyof ModelOf<C>["c"];

export interface ProxyOptions<Rel, Key> {
  /** Makes the object between for a value (and, in a map, its key). By default the target's constructor is given them. */
  readonly create?: (
    value: NonNullable<AttributeValue<TargetOf<Rel>, Key>>,
    key: KeyIn<Rel>,
  ) => InstanceOf<TargetOf<Rel>>;
  /** Setting a proxy across a to-one relationship to null deletes the object between, instead of clearing its attribute. */
  readonly deleteOnClear?: boolean;
}

/** A view of one attribute across a relationship of the same class: `proxy(User.tags, "name")`. */
export function proxy<Rel extends Relation, const Key extends AttributeKey<TargetOf<Rel>>>(
  relationship: { readonly [attribute]: Rel },
  key: Key,
  options?: NoInfer<ProxyOptions<Rel, Key>>,
): Association<Rel, Key> {
  return new Declared("proxy", relationship, { ...options, key }) as never;
}
