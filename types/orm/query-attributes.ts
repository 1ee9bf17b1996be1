import type { Predicate } from "../expression.ts";
import type { Bare, From, NullWith, Pending, Problem, Scope } from "../facts.ts";
import type { NumberExpr } from "../families.ts";
import type { Unlinked } from "../links.ts";
import type { InstanceOf, source, Source } from "../source.ts";
import type { ArgumentFacts, Condition, FactsOf, Placeholder } from "../typed.ts";
import type { Association, AttributeValue, Declared, TargetOf } from "./attributes.ts";
import type { AnyMapping, AttributesOf, Choice, Relation } from "./relationship.ts";

export declare const attribute: unique symbol;

export type NamesOf<C> = C extends Source<infer Name> ? Name : never;

/** What a condition inside EXISTS leaves for the statement around it. */
type Outward<F, Inside extends string> =
  Pending<F, Scope<Inside>, "a relationship's condition"> | Extract<F, `needs:${string}`>;

/** An EXISTS along a relationship. */
export interface Exists<Owner extends string, F> extends Predicate<never, From<Owner> | F> {
  /** Asks the question of the owner's whole table instead of the enclosing query's row. */
  correlate(to: null): Predicate<never, Exclude<F, From<Owner> | NullWith<Owner> | Bare<`${Owner}.${string}`>>>;
}

interface Test<Owner extends string, Inside extends string> {
  (): Exists<Owner, never>;
  <C extends Condition | undefined>(condition: C): Exists<Owner, Outward<FactsOf<C>, Inside>>;
}

type SameTable<Owner, Target> = [Owner & Target] extends [never]
  ? never
  : Problem<`'${Owner & Target & string}' would be in FROM twice; join along ofType(aliased(...))`>;

/** A relationship as a query uses it: something to join along. `C` is the class or alias that it leads to. */
export interface RelationshipAttribute<Owner extends string, Rel, C> {
  readonly [source]: {
    name: NamesOf<C>;
    facts: From<Owner> | SameTable<Owner, NamesOf<C>>;
    settles: Unlinked<NamesOf<C>>;
  };
  readonly [attribute]: Rel;
  /** The same relationship, leading to a subclass, an alias or a polymorphic alias of its target. */
  ofType<T extends AnyMapping & { readonly prototype: InstanceOf<TargetOf<Rel>> }>(
    target: T,
  ): RelationshipTo<Owner, Rel, T>;
}

export interface ToMany<Owner extends string, Rel, C> extends RelationshipAttribute<Owner, Rel, C> {
  /** Whether there is a member that meets the condition. */
  readonly any: Test<Owner, NamesOf<C>>;
  /** Whether every member meets the condition. True if there are none. */
  all<K extends Condition>(condition: K): Exists<Owner, Outward<FactsOf<K>, NamesOf<C>>>;
  contains(member: InstanceOf<C>): Exists<Owner, never>;
  /** How many members there are, or how many meet the condition. */
  count(): NumberExpr<number, From<Owner>, "integer">;
  count<K extends Condition | undefined>(
    condition: K,
  ): NumberExpr<number, From<Owner> | Outward<FactsOf<K>, NamesOf<C>>, "integer">;
}

export interface ToOne<Owner extends string, Rel, C> extends RelationshipAttribute<Owner, Rel, C> {
  /** Whether there is a related object, and it meets the condition. */
  readonly has: Test<Owner, NamesOf<C>>;
  eq(related: InstanceOf<C>): Exists<Owner, never>;
}

/** A to-one of several classes. */
export interface ToOneOf<Owner extends string, Rel, C> {
  readonly [attribute]: Rel;
  /** The relationship to one of the classes, to join along or test. */
  ofType<T extends AnyMapping & { readonly prototype: InstanceOf<C> }>(target: T): ToOne<Owner, Rel, T>;
  eq(related: InstanceOf<C>): Exists<Owner, never>;
}

type RelationshipTo<Owner extends string, Rel, C> =
  Rel extends Relation<"many">
    ? ToMany<Owner, Rel, C>
    : Rel extends Choice
      ? ToOneOf<Owner, Rel, C>
      : ToOne<Owner, Rel, C>;

/** The class that a proxy's values belong to, or that holds them if they are a column's, and whether there are many. */
type End<Declaration> =
  Declaration extends Association<infer Rel, infer Key>
    ? Key extends keyof AttributesOf<TargetOf<Rel>>
      ? Step<Rel, End<Declared<AttributesOf<TargetOf<Rel>>[Key]>>>
      : { tables: NamesOf<TargetOf<Rel>>; value: AttributeValue<TargetOf<Rel>, Key>; many: IsMany<Rel> }
    : { tables: NamesOf<TargetOf<Declaration>>; value: InstanceOf<TargetOf<Declaration>>; many: IsMany<Declaration> };

type IsMany<Rel> = Rel extends Relation<"many"> ? true : never;
type Step<Rel, Rest> = Rest extends Ending
  ? { tables: Rest["tables"] | NamesOf<TargetOf<Rel>>; value: Rest["value"]; many: IsMany<Rel> | Rest["many"] }
  : never;

interface Ending {
  tables: string;
  value: unknown;
  many: boolean;
}

type ValueTest<Owner extends string, T> = <V extends NonNullable<T> | Placeholder>(
  value: V,
) => Exists<Owner, ArgumentFacts<V, NonNullable<T>>>;

export interface ProxyAttribute<Owner extends string, E extends Ending> {
  readonly [attribute]: E;

  /** Whether a value matches the pattern. */
  readonly like: ValueTest<Owner, NonNullable<E["value"]> extends string ? string : never>;
}

export interface ProxyToMany<Owner extends string, E extends Ending> extends ProxyAttribute<Owner, E> {
  readonly any: Test<Owner, E["tables"]>;
  readonly contains: ValueTest<Owner, E["value"]>;
}

export interface ProxyToOne<Owner extends string, E extends Ending> extends ProxyAttribute<Owner, E> {
  readonly has: Test<Owner, E["tables"]>;
  readonly eq: ValueTest<Owner, E["value"]>;
}

type ProxyTo<Owner extends string, E> = E extends Ending
  ? [E["many"]] extends [never]
    ? ProxyToOne<Owner, E>
    : ProxyToMany<Owner, E>
  : never;

/** The relationships and proxies of a class or alias that is in scope as `Owner`. */
export type QueryAttributes<Owner extends string, A> = {
  readonly [Key in keyof A]: Declared<A[Key]> extends Association
    ? ProxyTo<Owner, End<Declared<A[Key]>>>
    : RelationshipTo<Owner, Declared<A[Key]>, TargetOf<Declared<A[Key]>>>;
};
