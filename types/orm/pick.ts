import type { Unless } from "../checks.ts";
import type { From, NeedsOf, NullWith, Pending, Scope } from "../facts.ts";
import type { ItemFacts, PlainFact } from "../row.ts";
import type { Nullable, selectable, source, Source } from "../source.ts";
import type { Expression, FactsOf, Typed, ValueOf } from "../typed.ts";
import type { Association, Declared, TargetOf, ValuesOf } from "./attributes.ts";
import type { FactsIn, Window } from "./loading.ts";
import type { NamesOf } from "./query-attributes.ts";
import type { AnyMapping, AttributesOf, MayBeAbsent, ModelOf, Relation } from "./relationship.ts";

/** A mapped class, or an alias of one. */
export type Pickable = AnyMapping & Source & { readonly c: unknown };

type Setting = keyof Window | "$ofType";

/** What `pick()` takes: `true` or `false` for attributes, a shape for a relationship, and expressions under any keys. */
export type PickShape<C> = { readonly [Key in keyof ValuesOf<C>]?: boolean | Expression } & {
  readonly [Key in keyof AttributesOf<C>]?:
    boolean | Expression | RelatedShape<TargetOf<Declared<AttributesOf<C>[Key]>>>;
} & { readonly [key: string]: unknown };

type RelatedShape<C> = PickShape<C> & Window & { readonly $ofType?: Pickable | readonly Source[] };

type DeclarationOf<C, Key> = Declared<AttributesOf<C>[Key & keyof AttributesOf<C>]>;

/** The class, or the alias, that a relationship's shape is of. */
type Target<C, Key, Request> = Request extends { $ofType: infer T extends AnyMapping }
  ? T
  : TargetOf<DeclarationOf<C, Key>>;

type RelatedProblems<C, Key extends string, Request> =
  DeclarationOf<C, Key> extends Relation
    ? Problems<Target<C, Key, Request>, Omit<Request, Setting>>
    : `'${Key}' is a proxy, so it takes true`;

type Problem<C, Key extends string, Request> = [Request] extends [Typed | undefined]
  ? undefined extends Request
    ? Unsettled<Key>
    : never
  : Key extends keyof ValuesOf<C> | keyof AttributesOf<C>
    ? boolean extends Extract<Request, boolean>
      ? Unsettled<Key>
      : undefined extends Request
        ? Unsettled<Key>
        : Request extends object
          ? RelatedProblems<C, Key, Request>
          : never
    : Key extends Setting
      ? `${Key} goes in the shape of a relationship; for the rows themselves, use the query's own methods`
      : `'${Key}' is no attribute of '${ModelOf<C>["tables"]}', and its value is no expression`;

type Unsettled<Key extends string> =
  `whether '${Key}' is picked must be known when this compiles, or the row has no one type`;

type Problems<C, S> = C extends unknown
  ? { [Key in keyof S & string]: Problem<C, Key, S[Key]> }[keyof S & string]
  : never;

export type CheckedPickShape<C, S> = Unless<
  Problems<C, S> extends infer Sentences extends string ? Sentences : never,
  S
>;

type Named<S> = {
  [Key in keyof S]-?: Key extends Setting ? never : S[Key] extends false | undefined ? never : Key;
}[keyof S];

type NamedColumns<C, S> = { [Key in keyof S]-?: S[Key] extends true ? Key & keyof ValuesOf<C> : never }[keyof S];

type Usual<C, S> = [NamedColumns<C, S>] extends [never]
  ? Exclude<keyof ValuesOf<C>, ModelOf<C>["hidden"] | ModelOf<C>["aliases"] | keyof S>
  : never;

type Held<C, Rel, Item, Request> =
  Rel extends Relation<infer Cardinality, infer To, infer O>
    ? Cardinality extends "many"
      ? Item[]
      : Item | MayBeAbsent<ModelOf<C>, ModelOf<To>, O> | ([keyof Request & Setting] extends [never] ? never : null)
    : never;

type RelatedRow<To, Request, Seen> = Request extends {
  $ofType: readonly (infer Each extends { readonly [selectable]: { row: unknown } })[];
}
  ? Each[typeof selectable]["row"]
  : PickedRow<To, Request extends true ? Record<never, never> : Request, Seen>;

/** The outer join of a table that is not the shape's own can make an expression null. */
type NullFrom<F, Seen> = [Exclude<Extract<F, NullWith<string>>, NullWith<Seen & string>>] extends [never]
  ? never
  : null;

type Field<C, Key, Request, Seen> = Request extends Typed
  ? ValueOf<Request> | NullFrom<FactsOf<Request>, Seen>
  : Key extends keyof AttributesOf<C>
    ? DeclarationOf<C, Key> extends Association<infer Rel, infer Across>
      ? Held<C, Rel, Field<TargetOf<Rel>, Across, true, Seen>, unknown>
      : Held<C, DeclarationOf<C, Key>, RelatedRow<Target<C, Key, Request>, Request, Seen>, Request>
    : ValuesOf<C>[Key & keyof ValuesOf<C>];

/** `Seen` has the names of the tables that the shapes around this one are of. */
type PickedRow<C, S, Seen = never> = C extends unknown
  ? { [Key in Usual<C, S> | Named<S>]: Field<C, Key, Key extends keyof S ? S[Key] : true, Seen | NamesOf<C>> } & {}
  : never;

/** What a nested query leaves for the statement around it. */
type Outward<F, Inside extends string> = Pending<F, Scope<Inside>, "the shape of a relationship"> | NeedsOf<F>;

type ListedFacts<Each> = Each extends Source<infer Name> ? Outward<ItemFacts<Each>, Name> : never;

type ShapeFacts<C, S> = {
  [Key in keyof S]-?: Key extends "$where" | "$orderBy"
    ? FactsIn<S[Key]>
    : Key extends Setting
      ? S[Key] extends readonly (infer Each)[]
        ? ListedFacts<Each>
        : never
      : S[Key] extends Typed
        ? ItemFacts<S[Key]>
        : S[Key] extends object
          ? Outward<ShapeFacts<Target<C, Key, S[Key]>, S[Key]>, NamesOf<Target<C, Key, S[Key]>>>
          : never;
}[keyof S];

type ColumnFacts<C extends Pickable, S> = PlainFact<C["c"][(Usual<C, S> | NamedColumns<C, S>) & keyof C["c"]]>;

/** Plain rows of a class, to select whole or as part of a larger row. */
export interface Picked<C extends Pickable, S> {
  readonly [source]: C[typeof source];
  readonly [selectable]: {
    // Behind `infer`, these are not explored to every depth while the shape is still unknown.
    row: PickedRow<C, S> extends infer R ? R : never;
    outerRow: PickedRow<C, S> extends infer R ? Nullable<R> : never;
    facts: From<NamesOf<C>> | NullWith<NamesOf<C>> | (ColumnFacts<C, S> | ShapeFacts<C, S> extends infer F ? F : never);
  };
}
