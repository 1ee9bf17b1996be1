import type { Unless } from "../checks.ts";
import type { Thunk } from "../column-def.ts";
import type { From, NullWith, Scope } from "../facts.ts";
import type { UnknownLinks } from "../links.ts";
import type { PlainFact } from "../row.ts";
import type { Column, InstanceOf, Plain, selectable, Selectable, source, Source } from "../source.ts";
import type { writable } from "../table.ts";
import type { KindOf, ValueOf } from "../typed.ts";
import type { KeyedArguments, Members, NewArguments, Unloaded, ValuesOf } from "./attributes.ts";
import type { CompositeTests } from "./composite.ts";
import type { KeyOfModel, Loaded, LoadedPart, LoadSpec, UnknownKeys, WindowFacts } from "./loading.ts";
import type { Model } from "./model.ts";
import type { QueryAttributes } from "./query-attributes.ts";
import type { AnyMapping, AttributesOf, DeclaredIn, mapping, Mapping, ModelOf } from "./relationship.ts";

export declare const lookup: unique symbol;
export declare const loading: unique symbol;

export type Attributes = Record<string, Thunk>;

/**
 * The parameter that takes a class's attributes. It infers `A` with no context for the functions, because context would
 * make the compiler read them at once, while the classes that they name are still being declared. Once `A` is known it
 * gives them one, through which `one()` and `many()` see their owner and report a mistake where it is written.
 */
export type Declaring<A, Owner> = A extends { readonly [declared]: never }
  ? A
  : string extends keyof A
    ? A
    : { readonly [Key in keyof A]: Thunk | (() => DeclaredIn<Owner>) };

declare const declared: unique symbol;

/** What a class and its aliases share: they can be selected and joined. */
export interface EntitySource<M extends Model, A, Name extends string, C, Brings = never> {
  readonly c: C;
  readonly [mapping]: { model: M; attributes: A };
  readonly [source]: {
    name: Name;
    facts: Brings;
    settles: Scope<Name> | (Name extends M["tables"] ? M["links"] : UnknownLinks);
  };
  readonly [selectable]: {
    row: LoadedPart<Mapping<M, A>, object>;
    outerRow: LoadedPart<Mapping<M, A>, object> | null;
    facts: From<Name> | NullWith<Name> | ([Name] extends [M["tables"]] ? Plain<M["labels"]> : PlainFact<C[keyof C]>);
  };
  /** Says what to load with the objects: `with({ posts: { comments: true } })`. */
  with<T extends AnyMapping & Source & Selectable, const Spec extends LoadSpec<Mapping<M, A>>>(
    this: T,
    // Behind `infer`, the check is not explored to every depth while the argument's context is worked out.
    spec: Unless<UnknownKeys<Mapping<M, A>, Spec> extends infer Sentences extends string ? Sentences : never, Spec>,
  ): WithLoading<T, Spec>;
  /** The same class without the filters of these names or, with no name, without any. */
  unfiltered<T>(this: T, ...names: M["filters"][]): T;
}

/** A class or alias, with what to load. */
export interface WithLoading<T extends AnyMapping & Source & Selectable, Spec> {
  readonly [mapping]: T[typeof mapping];
  readonly [source]: T[typeof source];
  readonly [loading]: { of: T; spec: Spec };
  readonly [selectable]: {
    row: Loaded<T, Spec>;
    outerRow: Loaded<T, Spec> | null;
    // Behind `infer` for the reason that `with()` gives.
    facts:
      | T[typeof selectable]["facts"]
      | (Spec[keyof Spec] extends string | boolean ? never : WindowFacts<Spec> extends infer F ? F : never);
  };
}

export interface MappedClass<M extends Model, A, Instance> extends EntitySource<M, A, M["tables"], M["c"]> {
  // The type parameter tells the two signatures apart at once, which spares comparing them for every class.
  new <_Keyed = never>(...init: KeyedArguments<M, A>): Instance;
  // `ConstructorParameters` and error messages go by the last signature.
  new (...init: NewArguments<M, A>): Instance;
  readonly prototype: Instance;
  readonly [writable]: M["write"];
  readonly [lookup]: KeyOfModel<M>;
}

/** The base class that `mapped()` gives. */
export type Mapped<M extends Model, A> = MappedClass<M, A, Members<M, A>> &
  QueryAttributes<M["tables"], A> &
  CompositeTests<M["tables"], M["composites"]>;

type Mark<O> = O extends { identity: infer Value extends string | number } ? Record<Value, true> : unknown;

/** The base class that `inherits()` gives. */
export type Inherited<Parent, M extends Model, A, O> = MappedClass<
  M,
  AttributesOf<Parent> & A,
  InstanceOf<Parent> & Members<M, A, Mark<O>>
> &
  QueryAttributes<M["tables"], AttributesOf<Parent> & A> &
  CompositeTests<M["tables"], M["composites"]>;

type Renamed<C, Name extends string, PrimaryKey, Optional = never> = {
  readonly [Key in keyof C]: Column<
    ValueOf<C[Key]> | (Key extends Optional ? null : never),
    KindOf<C[Key]>,
    Name,
    Key & string,
    PrimaryKey
  >;
};

export interface EntityAlias<T, Name extends string> extends EntitySource<
  ModelOf<T>,
  AttributesOf<T>,
  Name,
  Renamed<ModelOf<T>["c"], Name, ModelOf<T>["primaryKey"]>
> {
  readonly prototype: InstanceOf<T>;
}

/** A mapped class under another name. */
export type Aliased<T, Name extends string> = EntityAlias<T, Name> &
  QueryAttributes<Name, AttributesOf<T>> &
  CompositeTests<Name, ModelOf<T>["composites"]>;

export interface QueryAlias<T, Name extends string, Keys, Brings> extends EntitySource<
  ModelOf<T>,
  AttributesOf<T>,
  Name,
  Renamed<Pick<ModelOf<T>["c"], Keys & keyof ModelOf<T>["c"]>, Name, never>,
  Brings
> {
  readonly prototype: InstanceOf<T>;
}

/** A mapped class over a query that selects `Keys`. */
export type AliasedQuery<T, Name extends string, Keys, Brings> = QueryAlias<T, Name, Keys, Brings> &
  QueryAttributes<Name, AttributesOf<T>>;

type Misfit<Values, R, Key> = Key extends keyof Values & keyof R & string
  ? [Exclude<R[Key], Unloaded<unknown>>] extends [Values[Key]]
    ? never
    : `the query selects '${Key}' as another type than the class has`
  : never;

type LackingKey<Key> = Key extends string ? `the query must select '${Key}', which is in the primary key` : never;

/** A sentence for each reason why rows of type `R` cannot be objects of the class. */
export type RowMisfits<T, R> =
  LackingKey<Exclude<ModelOf<T>["primaryKey"], keyof R>> | Misfit<ValuesOf<T>, R, keyof ModelOf<T>["c"]>;

/** One subclass of a polymorphic alias. Its own columns are null in the rows of other classes. */
export type SubclassView<Base, Sub, Name extends string> = {
  readonly c: Renamed<
    ModelOf<Sub>["c"],
    Name,
    ModelOf<Base>["primaryKey"],
    Exclude<keyof ModelOf<Sub>["c"], keyof ModelOf<Base>["c"]>
  >;
} & QueryAttributes<Name, AttributesOf<Sub>>;

export interface Subclasses<Base, Subs, Name extends string> {
  /** The columns and relationships of one of the subclasses. */
  of<Sub extends Subs>(subclass: Sub): SubclassView<Base, Sub, Name>;
}

/** A base class with the tables of some subclasses outer-joined. */
export type Polymorphic<Base, Subs, Name extends string> = Aliased<Base, Name> & Subclasses<Base, Subs, Name>;
