import type { ScalarExpr } from "../expression.ts";
import type { Fact } from "../facts.ts";
import type { Kind } from "../kinds.ts";
import type { ColumnIdentity } from "../source.ts";
import type { Expression } from "../typed.ts";
import type { Entity, KeysIn, QueryCollection, RequiredKeys, Unloaded } from "./attributes.ts";
import type { lookup } from "./mapped.ts";
import type { AnyMapping, AttributesOf, ModelOf } from "./relationship.ts";

export type EntityConstructor = new (...args: never[]) => Entity;

/** A class whose type says nothing of its key. */
export interface UnknownClass {
  new (...args: never[]): Entity;
  readonly [lookup]?: never;
}

/**
 * The constraint for code that is generic over mapped classes. `EntityClass<{ id: number }>` is any that has a numeric
 * `id`. Its objects are `InstanceType<C>`, and its queries are checked when they run.
 */
export interface EntityClass<Has = object> {
  new (...args: never[]): Entity & Has;
  readonly c: {
    readonly [Key in keyof Has]: ScalarExpr<Has[Key], Fact, Kind> & ColumnIdentity<string, string, unknown>;
  };
  /** The same class without its filters. */
  unfiltered<T>(this: T): T;
}

/** What `get()` takes for a class. Written without a condition, so that it resolves for a generic `C`. */
export type PrimaryKey<C> = (C & { readonly [lookup]: unknown })[typeof lookup];

export type LoadedOnly<V> = Exclude<V, Unloaded<unknown>>;

type Member<M> = M extends Entity ? M | Patch<M> : M;

/** A view-only collection is read-only, and so is none of these. */
type Related<V> = V extends Entity
  ? Member<V>
  : V extends (infer M)[] | Set<infer M>
    ? readonly Member<M>[] | ReadonlySet<M>
    : V extends Map<unknown, infer M>
      ? V | (M extends Entity ? readonly Member<M>[] : never)
      : V extends readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown> | QueryCollection<never>
        ? never
        : V;

/** What `assign()` takes for an object of type `T`. */
export type Patch<T> = {
  readonly [Key in KeysIn<T, "writable">]?: LoadedOnly<T[Key]> | Expression<LoadedOnly<T[Key]>> | undefined;
} & { readonly [Key in KeysIn<T, "related">]?: Related<LoadedOnly<T[Key]>> | undefined };

/** Data whose keys the type checker does not know, such as a request's body. It is checked when the program runs. */
export type Unparsed<Data> = unknown extends Data ? Data : string extends keyof Data ? Data : never;

/** What a list of allowed attributes can have. */
export type Assignable<T> = (KeysIn<T, "writable" | "related"> & string) | `${KeysIn<T, "related"> & string}.${string}`;

type Needed<C> = C extends AnyMapping ? Pick<ModelOf<C>["values"], RequiredKeys<ModelOf<C>, AttributesOf<C>>> : unknown;

/** What `create()` takes for a class. */
export type NewValues<C extends EntityConstructor> = Patch<InstanceType<C>> & Readonly<Needed<C>>;
