import type { InstanceOf } from "../source.ts";
import type { Association, AttributeValue, Declared, Holding, IsQuery, TargetOf } from "./attributes.ts";
import type { Model } from "./model.ts";
import type { AnyMapping, AttributesOf, ModelOf, Relation, Strategy } from "./relationship.ts";

/** `"fromJoin"` fills the relationship from a join that the query itself has. */
export type QueryStrategy = Strategy | "fromJoin";

type Settings = { readonly $load?: QueryStrategy };

/** With `$ofType`, the other keys are those of the subclass, which `UnknownKeys` checks. */
type Nested<C> =
  (LoadSpec<C> & Settings) | (Settings & { readonly $ofType: AnyMapping; readonly [key: string]: unknown });

/** What `with()` takes: for each attribute to load, `true`, a strategy, or what to load of its target in turn. */
export type LoadSpec<C> = {
  readonly [Key in keyof AttributesOf<C>]?: Declared<AttributesOf<C>[Key]> extends Relation<unknown, infer Target>
    ? IsQuery<Declared<AttributesOf<C>[Key]>> extends true
      ? never
      : true | QueryStrategy | Nested<Target>
    : true | Exclude<Strategy, "none" | "raise">;
} & { readonly [Key in ModelOf<C>["deferred"]]?: true };

type Narrowed<Target, Spec> = Spec extends { $ofType: infer Sub } ? Sub : Target;

export type UnknownKeys<C, Spec> = Spec extends string | boolean
  ? never
  : {
      [Key in keyof Spec]-?: Key extends "$load" | "$ofType" | ModelOf<C>["deferred"]
        ? never
        : Key extends keyof AttributesOf<C>
          ? undefined extends Spec[Key]
            ? never
            : UnknownKeys<Narrowed<TargetOf<Declared<AttributesOf<C>[Key]>>, Spec[Key]>, Spec[Key]>
          : `'${Key & string}' is no relationship, proxy or deferred column of '${ModelOf<C>["tables"]}'`;
    }[keyof Spec];

type NotLoading = "none" | "raise" | undefined | { $load: "none" | "raise" };
type Asked<Spec> = {
  [Key in keyof Spec]-?: [Extract<Spec[Key], NotLoading>] extends [never] ? Key : never;
}[keyof Spec];

/** The relationships that are declared to load with their owner. */
export type EagerKeys<A> = {
  [Key in keyof A]: Declared<A[Key]> extends Relation<unknown, unknown, { load: "selectIn" | "joined" | "subquery" }>
    ? Key
    : never;
}[keyof A];

type Member<Target, Spec> = Spec extends { $ofType: infer Sub }
  ? Loading<Sub, Spec>["object"] | Loading<Target, Pick<Spec, keyof Spec & keyof LoadSpec<Target>>>["object"]
  : Spec extends object
    ? Loading<Target, Spec>["object"]
    : InstanceOf<Target>;

type Value<C, Key, Spec> = Key extends keyof AttributesOf<C>
  ? Declared<AttributesOf<C>[Key]> extends Association
    ? AttributeValue<C, Key>
    : Holding<ModelOf<C>, Declared<AttributesOf<C>[Key]>, Member<TargetOf<Declared<AttributesOf<C>[Key]>>, Spec>>
  : AttributeValue<C, Key>;

type Narrowing<C, Spec, Keys extends PropertyKey> = [Keys] extends [never]
  ? unknown
  : { [Key in Keys]: Value<C, Key, Key extends keyof Spec ? Spec[Key] : true> };

type LoadedKeys<C, Spec> = Exclude<Asked<Spec>, "$load" | "$ofType"> | Exclude<EagerKeys<AttributesOf<C>>, keyof Spec>;

/** What loading `Spec` adds to the type of an object of class `C`. */
export type LoadedPart<C, Spec> = Narrowing<C, Spec, LoadedKeys<C, Spec>>;

/**
 * Replacing the loaded attributes gives them plain types. That would drop a class's private members, and with them its
 * being that class, so there they are intersected instead: the same to use, but longer to read.
 */
type Rest<Instance, Keys extends PropertyKey> = [Keys] extends [never]
  ? Instance
  : Pick<Instance, keyof Instance> extends Instance
    ? Omit<Instance, Keys>
    : Instance;

/** Leaves no name on the type, for the reason that `Selected` gives. */
interface Loading<C, Spec> {
  object: LoadedPart<C, Spec> & Rest<InstanceOf<C>, LoadedKeys<C, Spec>>;
}

/** An object of class `C` with the attributes of `Spec` loaded: `Loaded<typeof User, { posts: true }>`. */
export type Loaded<C, Spec> = Loading<C, Spec>["object"];

export type PrimaryKeyValues<M extends Model> = {
  [Key in M["primaryKey"]]: (M["values"] & M["readOnly"])[Key & keyof (M["values"] & M["readOnly"])];
};
