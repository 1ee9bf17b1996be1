import type { ColumnDefs } from "../column-def.ts";
import type { Expr } from "../expression.ts";
import type { IsUnion } from "../row.ts";
import type { ColumnIdentity, source, Source } from "../source.ts";
import type { SchemaObject } from "../table.ts";
import type { Condition, KindOf, OrderKey, ValueOf } from "../typed.ts";
import type { supplies } from "./attributes.ts";
import type { ForeignKey, ForeignKeysOf, Model } from "./model.ts";

export declare const mapping: unique symbol;
export declare const relation: unique symbol;

/** A mapped class, an alias of one, or one with loading options. */
export interface Mapping<out M extends Model = Model, out Attributes = unknown> {
  readonly [mapping]: { model: M; attributes: Attributes };
}

/** Looks no deeper than the brand, so that naming a class never needs the types of its relationships. */
export interface AnyMapping {
  readonly [mapping]: unknown;
}

export type ModelOf<C> = C extends { readonly [mapping]: { model: infer M extends Model } } ? M : never;
// Indexed, not inferred: inference would compare the attributes with themselves, and so read every declaration.
export type AttributesOf<C> = C extends AnyMapping ? C[typeof mapping]["attributes" & keyof C[typeof mapping]] : never;

/** How a relationship is loaded when its owner is queried. */
export type Strategy = "selectIn" | "joined" | "subquery" | "none" | "raise";

type AnyColumn = ColumnIdentity<string, string, unknown>;

/** Columns as a join condition sees them: their table is always in scope. */
export type Side<C> = C extends { readonly c: infer Columns }
  ? { readonly [Key in keyof Columns]: Expr<ValueOf<Columns[Key]>, never, KindOf<Columns[Key]>> }
  : never;

export interface Cascade {
  /** Related objects join the session along with their owner. True by default. */
  readonly save?: boolean;
  /** They are deleted with their owner; with `"database"`, by the foreign key's ON DELETE, without being loaded. */
  readonly delete?: boolean | "database";
  /** They are deleted with their owner, and also when they are taken from it. */
  readonly orphans?: boolean;
}

export interface RelationshipOptions<C> {
  /** The column that holds the key, where there are several to choose from or the tables declare none. */
  readonly foreignKey?: AnyColumn | readonly AnyColumn[];
  /** The join condition. The argument is the remote side; any other column is the owner's. */
  readonly on?: (remote: Side<C>) => Condition;
  /** The relationship is the way back along this `oneOf()` of the target. */
  readonly inverseOf?: keyof AttributesOf<C>;
  readonly load?: Strategy;
  /** The relationship can be read but not changed. */
  readonly viewOnly?: boolean;
  readonly cascade?: Cascade;
  /** Promises that a related object has only one owner, which orphan deletion needs where the keys do not ensure it. */
  readonly singleParent?: boolean;
}

export interface OneOptions<C> extends RelationshipOptions<C> {
  /** The key is in the other row, though this class has one that would fit too. */
  readonly reverse?: boolean;
}

export interface ManyOptions<C> extends RelationshipOptions<C> {
  readonly orderBy?: OrderKey | readonly OrderKey[];
  /** An integer column of the target, which each flush sets to the member's index in the array. */
  readonly position?: keyof Side<C>;
  /** An array by default. A `"query"` is never loaded: it gives a SELECT to refine. */
  readonly collection?: "array" | "set" | "query" | { readonly keyBy: keyof Side<C> };
}

export interface ThroughOptions<C, Through> extends Omit<ManyOptions<C>, "on"> {
  /** The table between the two classes. `foreignKey` is then its column that points to the owner. */
  readonly through: Through;
  /** Its column that points to the target. */
  readonly targetKey?: AnyColumn | readonly AnyColumn[];
  /** The condition between the owner and the table between. */
  readonly on?: (through: Side<Through>) => Condition;
  /** The condition between the table between and the target. */
  readonly targetOn?: (through: Side<Through>, remote: Side<C>) => Condition;
}

export type UnknownOptions<Key> = Key extends keyof OneOptions<unknown> | keyof ThroughOptions<unknown, unknown>
  ? never
  : `'${Key & string}' is no option of a relationship`;

/** What `one()` and `many()` declare. */
export interface Relation<out Cardinality = "one" | "many", out C = unknown, out O = unknown> {
  readonly [relation]: { cardinality: Cardinality; target: C; options: O };
}

export type Choice = Relation<"one", unknown, { isChoice: true }>;

/** What `oneOf()` gives. `Classes` is read only once the attribute is, and `Keys` are the columns that it fills. */
export interface OneOf<Classes, Keys> {
  (): Relation<
    "one",
    Classes extends () => infer ByType ? ByType[keyof ByType] : never,
    { on: unknown; isChoice: true }
  >;
  readonly [supplies]: Keys;
}

export declare const declaredIn: unique symbol;

/** The context of a declaration, from which `one()` and `many()` learn whose relationship they are. */
export interface DeclaredIn<out Owner> {
  readonly [declaredIn]?: Owner;
}

type Named<O, Option> = Option extends keyof O ? (O[Option] extends readonly (infer C)[] ? C : O[Option]) : never;
type Has<F, C> =
  C extends ColumnIdentity<infer Table, infer Key, unknown>
    ? F extends ForeignKey<Table, infer Keys>
      ? Key extends Keys
        ? true
        : false
      : false
    : never;

/** The keys among `F` that lead to `Target` and have all of the named columns. */
type Leading<F, Target, Columns> =
  F extends ForeignKey<string, string, Target> ? (false extends Has<F, Columns> ? never : F) : never;

type Outward<Owner extends Model, Target extends Model, O> = O extends { reverse: true }
  ? never
  : Leading<Owner["foreignKeys"], Target["tables"], Named<O, "foreignKey">>;
type Inward<Owner extends Model, Target extends Model, O> = Leading<
  Target["foreignKeys"],
  Owner["tables"],
  Named<O, "foreignKey">
>;

type Describe<F> =
  F extends ForeignKey<infer Table extends string, infer Keys extends string> ? `${Table}.${Keys}` : never;

type Judge<Found, From extends string, To extends string, Option extends string = "foreignKey"> = [Found] extends [
  never,
]
  ? `no foreign key leads from '${From}' to '${To}'; declare one with references(), or give 'on'`
  : true extends IsUnion<Found>
    ? `several foreign keys lead from '${From}' to '${To}'; name one in '${Option}', such as ${Describe<Found>}`
    : Found extends { matches: true }
      ? never
      : `the foreign key ${Describe<Found>} and the column of '${To}' that it references are of different types`;

type KeysIn<T> = T extends Source<infer Name> & SchemaObject<infer D extends ColumnDefs, infer Constraints>
  ? ForeignKeysOf<Name, D, Constraints>
  : never;
type NameOf<T> = T extends Source ? T[typeof source]["name"] : never;

type ThroughProblems<
  Owner extends Model,
  Target extends Model,
  O,
  T,
  ToOwner = Leading<KeysIn<T>, Owner["tables"], Named<O, "foreignKey">>,
> =
  | ("on" extends keyof O ? never : Judge<ToOwner, NameOf<T>, Owner["tables"]>)
  | ("targetOn" extends keyof O
      ? never
      : true extends IsUnion<ToOwner> | ("on" extends keyof O ? true : false)
        ? never
        : Judge<
            Leading<Exclude<KeysIn<T>, ToOwner>, Target["tables"], Named<O, "targetKey">>,
            NameOf<T>,
            Target["tables"],
            "targetKey"
          >);

type OrphanProblem<O> = O extends { cascade: { orphans: true } }
  ? O extends { singleParent: true }
    ? never
    : "several objects may share this target, so deleting orphans needs 'singleParent: true'"
  : never;

/** A sentence for each reason why the relationship finds no single way to its target. */
export type RelationProblems<Owner extends Model, Cardinality, Target extends Model, O> = true extends
  Owner["reflected"] | Target["reflected"]
  ? never
  : PathProblems<Owner, Cardinality, Target, O>;

type PathProblems<Owner extends Model, Cardinality, Target extends Model, O> = O extends { through: infer T }
  ? ThroughProblems<Owner, Target, O, T> | OrphanProblem<O>
  : [keyof O & ("on" | "inverseOf")] extends [never]
    ? KeyProblems<Owner, Cardinality, Target, O>
    : never;

type KeyProblems<Owner extends Model, Cardinality, Target extends Model, O> = Cardinality extends "many"
  ? Judge<Inward<Owner, Target, O>, Target["tables"], Owner["tables"]>
  : [Outward<Owner, Target, O>] extends [never]
    ? [Inward<Owner, Target, O>] extends [never]
      ? `no foreign key links '${Owner["tables"]}' and '${Target["tables"]}'; declare one with references(), or give 'on'`
      : Judge<Inward<Owner, Target, O>, Target["tables"], Owner["tables"]>
    : Judge<Outward<Owner, Target, O>, Owner["tables"], Target["tables"]> | OrphanProblem<O>;

/** `null` if a to-one relationship may have no object. */
export type MayBeAbsent<Owner extends Model, Target extends Model, O> = "on" extends keyof O
  ? null
  : true extends Target["filtered"]
    ? null
    : [Outward<Owner, Target, O>] extends [never]
      ? null
      : Outward<Owner, Target, O>["null" & keyof Outward<Owner, Target, O>];
