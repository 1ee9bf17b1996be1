import type { Bare, From, NeedsOf, NullWith, Pending } from "../facts.ts";
import type { IsSame, IsUnion } from "../row.ts";
import type { InstanceOf } from "../source.ts";
import type { Condition, FactsOf, Known, OrderKey } from "../typed.ts";
import type {
  Association,
  AttributeValue,
  BrandsOf,
  Declared,
  Entity,
  entity,
  Holding,
  identity,
  IsQuery,
  KeysIn,
  TargetOf,
  traits,
  Unloaded,
} from "./attributes.ts";
import type { loading } from "./mapped.ts";
import type { Less, Model } from "./model.ts";
import type { AnyMapping, AttributesOf, ModelOf, Relation, Strategy } from "./relationship.ts";

/** `"fromJoin"` fills the relationship from a join that the query itself has. */
export type QueryStrategy = Strategy | "fromJoin";

/** Which of each owner's members to take, and in what order. */
export interface Window {
  readonly $where?: Condition | undefined;
  readonly $orderBy?: OrderKey | readonly OrderKey[] | undefined;
  readonly $limit?: number | undefined;
}

interface Settings extends Window {
  readonly $load?: QueryStrategy;
}

/** With `$ofType`, the other keys are those of the subclass, which `UnknownKeys` checks. */
type Nested<C> =
  (LoadSpec<C> & Settings) | (Settings & { readonly $ofType: AnyMapping; readonly [key: string]: unknown });

/**
 * What `with()` takes: for each attribute to load, `true`, a strategy, or what to load of its target in turn; and for
 * each column to leave out, `false`.
 */
export type LoadSpec<C> = {
  readonly [Key in keyof AttributesOf<C>]?: Declared<AttributesOf<C>[Key]> extends Relation<unknown, infer Target>
    ? IsQuery<Declared<AttributesOf<C>[Key]>> extends true
      ? never
      : true | QueryStrategy | Nested<Target>
    : true | Exclude<Strategy, "none" | "raise">;
} & Omitting<ModelOf<C>> & {
    /** Subclasses, each with what to load of its own objects: `[Manager.with({ reports: true })]`. */
    readonly $ofType?: readonly AnyMapping[];
  };

type Omitting<M extends Model> = { readonly [Key in Less<keyof M["c"], M["aliases"] | M["deferred"]>]?: false } & {
  readonly [Key in M["deferred"]]?: boolean;
};

type Narrowed<Target, Spec> = Spec extends { $ofType: infer Sub extends AnyMapping } ? Sub : Target;

/** The facts of a `$where` or `$orderBy`. */
export type FactsIn<Clause> = Known<FactsOf<Clause extends readonly (infer Key)[] ? Key : Clause>>;

type Foreign<F, Tables extends string> =
  F extends From<infer Table>
    ? Table extends Tables
      ? never
      : `with() can use only columns of '${Tables}' here, not of '${Table}'`
    : never;

type UnknownInRelated<Declaration, Spec> = Spec extends string | boolean
  ? never
  : | UnknownKeys<Narrowed<TargetOf<Declaration>, Spec>, Spec>
    | ([keyof Spec & keyof Window] extends [never]
        ? never
        : Declaration extends Relation<"one">
          ? "$where, $orderBy and $limit are for a collection"
          : never);

export type UnknownKeys<C, Spec> = Spec[keyof Spec] | keyof Spec extends true | keyof AttributesOf<C>
  ? never
  : EachUnknownKey<C, Spec>;

type EachUnknownKey<C, Spec> = {
  [Key in keyof Spec]-?: Key extends keyof AttributesOf<C>
    ? undefined extends Spec[Key]
      ? never
      : UnknownInRelated<Declared<AttributesOf<C>[Key]>, Spec[Key]>
    : Key extends "$load" | "$ofType" | "$limit" | Exclude<keyof ModelOf<C>["c"], ModelOf<C>["aliases"]>
      ? never
      : Key extends keyof Window
        ? Foreign<FactsIn<Spec[Key]>, ModelOf<C>["tables"]>
        : `'${Key & string}' is no relationship, proxy or deferred column of '${ModelOf<C>["tables"]}'`;
}[keyof Spec];

type Carried<F> = F extends From<string> | NullWith<string> | Bare<string>
  ? never
  : Pending<F, never, "with()"> | NeedsOf<F>;

/** The parameters and features that the windows of a spec need. */
export type WindowFacts<Spec> = Spec extends string | boolean | undefined
  ? never
  : {
      [Key in keyof Spec]-?: Key extends "$where" | "$orderBy"
        ? Carried<FactsIn<Spec[Key]>>
        : Key extends "$ofType" | "$limit"
          ? never
          : undefined extends Spec[Key]
            ? never
            : WindowFacts<Spec[Key]>;
    }[keyof Spec];

type NotLoading = "none" | "raise" | false | undefined | { $load: "none" | "raise" };

type Asked<Spec> = {
  [Key in keyof Spec]-?: [Extract<Spec[Key], NotLoading>] extends [never] ? Key : never;
}[keyof Spec];

/** The relationships that are declared to load with their owner. */
export type EagerKeys<A> = {
  [Key in keyof A]: Declared<A[Key]> extends Relation<unknown, unknown, { load: "selectIn" | "joined" | "subquery" }>
    ? Key
    : never;
}[keyof A];

type Member<Target, Spec> = Spec extends { $ofType: infer Sub extends AnyMapping }
  ? | Loading<Sub, Spec>["object"]
    | Loading<Target, Pick<Spec, Exclude<keyof Spec & keyof LoadSpec<Target>, "$ofType">>>["object"]
  : Spec extends object
    ? Target extends unknown
      ? Loading<Target, Spec>["object"]
      : never
    : InstanceOf<Target>;

type Value<C, Key, Spec> = Key extends keyof AttributesOf<C>
  ? Declared<AttributesOf<C>[Key]> extends Association
    ? AttributeValue<C, Key>
    : Holding<ModelOf<C>, Declared<AttributesOf<C>[Key]>, Member<TargetOf<Declared<AttributesOf<C>[Key]>>, Spec>>
  : AttributeValue<C, Key>;

type Narrowing<C, Spec, Keys extends PropertyKey> = [Keys] extends [never]
  ? unknown
  : { [Key in Keys]: Value<C, Key, Key extends keyof Spec ? Spec[Key] : true> };

type LoadedKeys<C, Spec> =
  Exclude<Asked<Spec>, keyof Settings | "$ofType"> | Exclude<EagerKeys<AttributesOf<C>>, keyof Spec>;

/** What loading `Spec` adds to the type of an object of class `C`. */
export type LoadedPart<C, Spec> = Narrowing<C, Spec, LoadedKeys<C, Spec>>;

type Brand = typeof entity | typeof traits | typeof identity;

/** `Omit` makes properties of the brands, which a spread copy would then seem to have. */
type Without<Instance, Keys extends PropertyKey> = Omit<Instance, Keys | Brand> & BrandsOf<Instance>;

type Mapped<Instance> = KeysIn<Instance, "writable" | "readable" | "related"> | Brand;

type OwnKeys<Instance> = Exclude<keyof Instance, Mapped<Instance>>;

/** `Omit` makes methods seem to be in a spread copy too. This makes it an error to call one there. */
type NotOnCopy<Member> = Member extends (...args: infer Args) => infer Result
  ? IsSame<Member, (...args: Args) => Result> extends true
    ? (this: Entity | void, ...args: Args) => Result
    : Member
  : Member;

type OwnMembers<Instance, Keys extends keyof Instance> = { [Key in Keys]: NotOnCopy<Instance[Key]> };

/** An object without some attributes. */
type Stripped<Instance, Keys extends PropertyKey> =
  keyof Instance extends Mapped<Instance>
    ? Without<Instance, Keys>
    : Without<Instance, Keys | OwnKeys<Instance>> & OwnMembers<Instance, OwnKeys<Instance>>;

/**
 * Replacing the loaded attributes gives them plain types. That would drop a class's private members, and with them its
 * being that class, so there they are intersected instead: the same to use, but longer to read.
 */
type Rest<C, Keys extends PropertyKey> = [Keys] extends [never] ? InstanceOf<C> : Replaced<InstanceOf<C>, Keys>;

type Replaced<Instance, Keys extends PropertyKey> = { [Key in keyof Instance]-?: never } extends Instance
  ? Stripped<Instance, Keys>
  : Instance;

type Omitted<Spec> = { [Key in keyof Spec]-?: false extends Spec[Key] ? Key : never }[keyof Spec];

/** A column that is left out may be there all the same, from an earlier query. */
type Lacking<C, Keys extends PropertyKey> = {
  [Key in Keys]: AttributeValue<C, Key> | Unloaded<AttributeValue<C, Key>>;
};

type OneClass<C, Spec> = false extends Spec[keyof Spec]
  ? LoadedPart<C, Spec> & Lacking<C, Omitted<Spec>> & Stripped<InstanceOf<C>, LoadedKeys<C, Spec> | Omitted<Spec>>
  : LoadedPart<C, Spec> & Rest<C, LoadedKeys<C, Spec>>;

/** The object of each listed subclass of `C`. It stays an instance of that, for `instanceof` to tell it by. */
type EachListed<C, Spec, Listed> = Listed extends { readonly [loading]: { of: infer Sub; spec: infer Own } }
  ? InstanceOf<Sub> extends InstanceOf<C>
    ? LoadedPart<C, Spec> &
        ([Omitted<Own>] extends [never] ? LoadedPart<Sub, Own> & InstanceOf<Sub> : OneClass<Sub, Own>)
    : never
  : never;

/** Leaves no name on the type, for the reason that `Selected` gives. */
interface Loading<C, Spec> {
  // Behind `infer`, the branches are not explored while the type of a spec is still being worked out.
  object: ("$ofType" extends keyof Spec ? WithListed<C, Spec> : OneClass<C, Spec>) extends infer Found ? Found : never;
}

type WithListed<C, Spec> = Spec extends { $ofType: readonly (infer Listed)[] }
  ? | EachListed<C, Spec, Listed>
    | ({ readonly [loading]: { of: C } } extends ListedClass<Listed> ? never : Unlisted<C, Spec>)
  : OneClass<C, Spec>;

/** Any other object. It is only like an instance, or `instanceof` would take it for one of a listed subclass too. */
type Unlisted<C, Spec> = [Omitted<Spec>] extends [never]
  ? LoadedPart<C, Spec> & Replaced<InstanceOf<C>, LoadedKeys<C, Spec>>
  : OneClass<C, Spec>;

type ListedClass<Listed> = Listed extends { readonly [loading]: { of: infer Sub } }
  ? { readonly [loading]: { of: Sub } }
  : never;

/** An object of class `C` with the attributes of `Spec` loaded: `Loaded<typeof User, { posts: true }>`. */
export type Loaded<C, Spec> = Loading<C, Spec>["object"];

export type PrimaryKeyValues<M extends Model> = {
  [Key in M["primaryKey"]]: (M["values"] & M["readOnly"])[Key & keyof (M["values"] & M["readOnly"])];
};

/** A primary key: an object of its parts or, if it has one part, that value. */
export type KeyOfModel<M extends Model> = [M["primaryKey"]] extends [never]
  ? NonNullable<unknown>
  : PrimaryKeyValues<M> | (true extends IsUnion<M["primaryKey"]> ? never : PrimaryKeyValues<M>[M["primaryKey"]]);
