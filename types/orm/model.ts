import type { ColumnDefs, ColumnType, definition, Thunk } from "../column-def.ts";
import type { Expr } from "../expression.ts";
import type { From, NullWith } from "../facts.ts";
import type { KindsLike } from "../kinds.ts";
import type { LinksOf, UnknownLinks } from "../links.ts";
import type { ColumnIdentity, KeyedAs } from "../source.ts";
import type { Columns, ForeignKeyOn, KeysWith, PrimaryKeyOf, RowOfDefs, TableWriteTypes } from "../table.ts";
import type { Condition, Expression, KindOf, ValueOf } from "../typed.ts";
import type { Composite, CompositeKeys, CompositeValues } from "./composite.ts";

/** What the type checker knows of a mapped class, apart from its relationships. */
export interface Model {
  /** The names of the tables that hold an object's columns. */
  tables: string;
  foreignKeys: unknown;
  /** What a join without a condition can follow. */
  links: string;
  c: object;
  /** The columns under `c`, each after the name of its table. */
  labels: string;
  /** The attributes that can be written, with their values. */
  values: object;
  readOnly: object;
  deferred: PropertyKey;
  hidden: PropertyKey;
  /** The synonyms and composites, which show other attributes. */
  aliases: PropertyKey;
  composites: object;
  /** The names of the filters. */
  filters: PropertyKey;
  /** The attributes that have a default. */
  generated: PropertyKey;
  /** The attributes that a constructor may leave out. */
  optional: PropertyKey;
  primaryKey: PropertyKey;
  /** A default filter can hide a row that a foreign key points to. */
  filtered: boolean;
  /** Only the database knows the keys and the other columns, so they are checked after `reflectClasses()`. */
  reflected: boolean;
  /** `WriteTypes`, which would all be worked out for each class if it said so. */
  write: object;
}

/** Marks a table that is declared only in part. */
export interface Reflected {
  readonly reflected: true;
}

/** A foreign key from `Keys` of `Table` to `Target`. */
export interface ForeignKey<Table = string, Keys = string, Target = string, Null = unknown, Matches = boolean> {
  table: Table;
  keys: Keys;
  target: Target;
  null: Null;
  /** Whether the columns on the two sides are of like types. */
  matches: Matches;
}

type Def<D extends ColumnDefs, Key> = D[Key & keyof D][typeof definition];
type TableOf<C> = C extends ColumnIdentity<infer Table, string, unknown> ? Table : never;
type Alike<C, K> = KindOf<C> extends KindsLike<K> ? true : false;

type Unreferring = ColumnType<unknown, unknown, unknown, never>;

type Referring<D, Key extends keyof D> = Key extends unknown ? (D[Key] extends Unreferring ? never : Key) : never;

type ColumnKey<Name, D extends ColumnDefs, Key> = Key extends unknown
  ? Def<D, Key>["reference"] extends () => infer C
    ? ForeignKey<Name, Key, TableOf<C>, Def<D, Key>["value"] & null, Alike<C, Def<D, Key>["kind"]>>
    : never
  : never;

type CompositeKey<Name, D extends ColumnDefs, Constraint> =
  Constraint extends ForeignKeyOn<infer Keys extends readonly unknown[], infer R>
    ? R extends () => readonly (infer C)[]
      ? ForeignKey<
          Name,
          Keys[number],
          TableOf<C>,
          Def<D, Keys[number]>["value"] & null,
          Alike<C, Def<D, Keys[number]>["kind"]>
        >
      : never
    : never;

export type ForeignKeysOf<Name, D extends ColumnDefs, Constraints> =
  ColumnKey<Name, D, Referring<D, keyof D>> | CompositeKey<Name, D, Constraints>;

/** Version 1 of Standard Schema (https://standardschema.dev), as far as validating goes. */
export interface StandardSchema<Output> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Outcome<Output> | Promise<Outcome<Output>>;
  };
}

type Outcome<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly { readonly message: string }[] };

/** Throws to refuse a value. What it returns, if anything, is what the attribute gets. */
type Validate<T> = ((value: T) => T | void) | StandardSchema<T>;

export interface Validating<D extends ColumnDefs> {
  /** Checks that run when a column is assigned, and may change the value. */
  readonly validate?: { readonly [Column in keyof D]?: Validate<D[Column][typeof definition]["value"]> };
}

/** What every mapped class can say of itself. `Key` is a column of its table, and `D` has their definitions. */
export interface ClassOptions<Key, D extends ColumnDefs = ColumnDefs> extends Validating<D> {
  /** Columns that JSON, a spread and `console.log` leave out, as `toPlain()` and `pick()` do unless they are named. */
  readonly hidden?: readonly Key[];
  /** Value objects over several columns, each made by `composite()`. */
  readonly composites?: Readonly<Record<string, Composite>>;
  /** Filters that `unfiltered(name)` can switch off one at a time. */
  readonly filters?: Readonly<Record<string, Condition>>;
  /** Columns that are not loaded with the object. Each is then awaited, or asked for in `with()`. */
  readonly deferred?: readonly Key[];
  /** Read-only attributes that the database computes: an expression, or a function that gives one. */
  readonly expressions?: Readonly<Record<string, Expression | Thunk>>;
  /** Other names for columns. */
  readonly synonyms?: Readonly<Record<string, Key>>;
  /** Columns that a trigger sets. A flush reads them again after each INSERT and UPDATE of an object. */
  readonly readBack?: readonly Key[];
  /** A condition on every query of the class. It may use a `param()` that the session supplies. */
  readonly filter?: Condition;
  /** The discriminator's value in rows of this class. */
  readonly identity?: string | number;
  /** The class has no objects of its own. Without a discriminator, it has no table either, and its subclasses are concrete. */
  readonly abstract?: boolean;
}

export interface VersionOptions<Key, Related> {
  readonly column: Key;
  /** With `"database"`, a trigger or the column's own definition makes each new version, and a flush reads it back. */
  readonly by?: "session" | "database";
  /** Collections whose gaining, losing or reordering a member moves the version on too. */
  readonly counts?: readonly Related[];
}

export interface MappingOptions<Key, D extends ColumnDefs = ColumnDefs, Related = string> extends ClassOptions<Key, D> {
  /** The columns that identify a row, for a view or a table with no primary key. */
  readonly primaryKey?: readonly Key[];
  /** An integer, timestamp or UUID column that each UPDATE renews and checks, so that a lost update is an error. */
  readonly version?: Key | VersionOptions<Key, Related>;
  /** A nullable timestamp that a delete sets instead of taking the row away. The filter `"softDelete"` hides such rows. */
  readonly softDelete?: Key;
  /** The column that says which class a row belongs to. */
  readonly discriminator?: Key;
  /** Columns that this class does not map, such as those of single-table subclasses. */
  readonly omit?: readonly Key[];
}

export interface SubclassOptions<Key, D extends ColumnDefs = ColumnDefs> extends ClassOptions<Key, D> {
  /** The class that is being declared, as in `() => Boss`: a query on its parent must be able to find it. */
  readonly self: Thunk;
  /** In single-table inheritance, the columns that the parent omits and this class maps. */
  readonly columns?: readonly Key[];
  /** The table has all of the class's columns, the inherited ones too. */
  readonly concrete?: boolean;
}

type Option<O, Name> = Name extends keyof O ? O[Name] : never;
type Listed<O, Name> = Name extends keyof O
  ? O[Name] extends readonly (infer Key)[]
    ? Key & PropertyKey
    : never
  : never;
type Entries<O, Name> = Name extends keyof O ? O[Name] : object;

type Resolved<E> = E extends () => infer Result ? Result : E;
type ExpressionValues<E> = { readonly [Key in keyof E]: ValueOf<Resolved<E[Key]>> };
type ExpressionColumns<Name extends string, E> = {
  readonly [Key in keyof E]: Expr<ValueOf<Resolved<E[Key]>>, From<Name> | NullWith<Name>, KindOf<Resolved<E[Key]>>> &
    KeyedAs<Key>;
};
type Synonyms<S, Of> = { -readonly [Key in keyof S]: Of[S[Key] & keyof Of] };

type SynonymColumns<S, Of> = { readonly [Key in keyof S]: Of[S[Key] & keyof Of] & KeyedAs<Key> };

type VersionKey<V> = V extends { column: infer Key } ? Key : V;

type KeysOfForeignKeys<F> = F extends ForeignKey<unknown, infer Keys> ? Keys & PropertyKey : never;

// `Exclude` and `Pick`, which cost something for each key even when they leave them all.
export type Less<Keys, Others> = [Others] extends [never] ? Keys : Exclude<Keys, Others>;
type Some<T, Keys> = keyof T extends Keys ? T : Pick<T, Keys & keyof T>;

/** The part of a model that comes from one table, of which it maps `Keys`. */
export interface TableModel<Name extends string, D extends ColumnDefs, Constraints, O, Keys extends keyof D> {
  tables: Name;
  foreignKeys: ForeignKeysOf<Name, D, Constraints>;
  links: LinksOf<Name, D, Constraints>;
  labels: `${Name}.${Keys & string}`;
  c: Some<Columns<Name, D, PrimaryKeyOf<D, Constraints>>, Keys> &
    ExpressionColumns<Name, Entries<O, "expressions">> &
    SynonymColumns<Entries<O, "synonyms">, Columns<Name, D>>;
  values: Some<RowOfDefs<D>, Less<Keys, KeysWith<D, "readOnly">>> &
    Synonyms<Entries<O, "synonyms">, RowOfDefs<D>> &
    CompositeValues<Entries<O, "composites">>;
  readOnly: Readonly<Pick<RowOfDefs<D>, Keys & KeysWith<D, "readOnly">>> & ExpressionValues<Entries<O, "expressions">>;
  deferred: Listed<O, "deferred">;
  hidden: Listed<O, "hidden">;
  aliases: keyof Entries<O, "synonyms"> | keyof Entries<O, "composites">;
  composites: CompositeValues<Entries<O, "composites">>;
  filters: keyof Entries<O, "filters"> | ("softDelete" & keyof O);
  generated: KeysWith<D, "optional">;
  // A relationship, declared on either side, can supply any foreign key.
  optional:
    | KeysWith<D, "optional">
    | KeysOfForeignKeys<ForeignKeysOf<Name, D, Constraints>>
    | (VersionKey<Option<O, "version" | "discriminator">> & PropertyKey)
    | keyof Entries<O, "composites">
    | CompositeKeys<Entries<O, "composites">[keyof Entries<O, "composites">]>
    | keyof Entries<O, "synonyms">
    | (Entries<O, "synonyms">[keyof Entries<O, "synonyms">] & PropertyKey);
  primaryKey: "primaryKey" extends keyof O ? Listed<O, "primaryKey"> : PrimaryKeyOf<D, Constraints>;
  filtered: [keyof O & ("filter" | "filters" | "softDelete")] extends [never] ? false : true;
  reflected: Reflected extends Constraints ? true : false;
  write: TableWriteTypes<Name, D, Constraints>;
}

export type RootModel<Name extends string, D extends ColumnDefs, Constraints, O> = TableModel<
  Name,
  D,
  Constraints,
  O,
  Less<keyof D, Listed<O, "omit">>
>;

/** The key that joins a subclass's table to its parent's is no path for a relationship. */
type WithoutInheritance<F, Parent extends Model> =
  F extends ForeignKey<unknown, infer Keys, Parent["tables"]> ? ([Keys] extends [Parent["primaryKey"]] ? never : F) : F;

type OwnLabels<Own extends Model, Parent extends Model> = Exclude<
  Own["labels"],
  `${Own["tables"]}.${keyof Parent["c"] & string}`
>;

export interface SubclassModel<Parent extends Model, Own extends Model, IsConcrete> {
  tables: Own["tables"] | (IsConcrete extends true ? never : Parent["tables"]);
  foreignKeys: IsConcrete extends true
    ? Own["foreignKeys"]
    : WithoutInheritance<Own["foreignKeys"], Parent> | Parent["foreignKeys"];
  links: UnknownLinks;
  labels: IsConcrete extends true ? Own["labels"] : Parent["labels"] | OwnLabels<Own, Parent>;
  c: IsConcrete extends true ? Own["c"] : Parent["c"] & Omit<Own["c"], keyof Parent["c"]>;
  values: Parent["values"] & Omit<Own["values"], keyof Parent["values"]>;
  readOnly: Parent["readOnly"] & Own["readOnly"];
  deferred: Parent["deferred"] | Own["deferred"];
  hidden: Parent["hidden"] | Own["hidden"];
  aliases: Parent["aliases"] | Own["aliases"];
  composites: Parent["composites"] & Own["composites"];
  filters: Parent["filters"] | Own["filters"];
  generated: Parent["generated"];
  optional: Own["optional"] extends infer Keys extends PropertyKey
    ? IsConcrete extends true
      ? Parent["optional"] | Keys
      : Parent["optional"] | Exclude<Keys, keyof Parent["values"]>
    : never;
  primaryKey: Parent["primaryKey"];
  filtered: Own["filtered"] extends true ? true : Parent["filtered"];
  reflected: true extends Parent["reflected"] | Own["reflected"] ? true : false;
  write: Omit<Own["write"], "name"> & { name: Own["tables"] | (IsConcrete extends true ? never : Parent["tables"]) };
}

export type InheritedModel<
  Parent extends Model,
  Name extends string,
  D extends ColumnDefs,
  Constraints,
  O,
> = SubclassModel<
  Parent,
  TableModel<Name, D, Constraints, O, Name extends Parent["tables"] ? Listed<O, "columns"> & keyof D : keyof D>,
  O extends { concrete: true } ? true : false
>;
