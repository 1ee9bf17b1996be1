import type { InstanceOf } from "../source.ts";
import type { Expression } from "../typed.ts";
import type { Entity, Unloaded } from "./attributes.ts";
import type { LoadedOnly } from "./patch.ts";
import type { AttributesOf, Cascade, ModelOf, Strategy } from "./relationship.ts";

type AnyClass = abstract new (...args: never) => object;

interface Inspected<Kind> {
  readonly kind: Kind;
  readonly key: string;
  /** The class that has the attribute. */
  readonly parent: AnyClass;
  /** The attribute in SQL; for a relationship, its join condition. */
  readonly expression: Expression;
}

export interface ColumnInspection extends Inspected<"column" | "expression" | "synonym"> {
  /** Where it is stored, unless it is an expression. */
  readonly column: { readonly table: string; readonly name: string; readonly nullable: boolean } | undefined;
  readonly deferred: boolean;
  readonly readOnly: boolean;
}

export interface RelationshipInspection extends Inspected<"relationship"> {
  readonly target: AnyClass;
  /** Of a `oneOf()`: all of its classes, of which `target` is the first. */
  readonly targets?: readonly AnyClass[];
  readonly direction: "manyToOne" | "oneToOne" | "oneToMany" | "manyToMany" | "custom";
  readonly collection: "array" | "set" | "map" | "query" | undefined;
  /** The name of the table between. */
  readonly through: string | undefined;
  readonly viewOnly: boolean;
  readonly load: Strategy;
  readonly cascade: Required<Cascade>;
}

export interface ProxyInspection extends Inspected<"proxy"> {
  readonly relationship: RelationshipInspection;
  /** The key of the attribute on the relationship's target. */
  readonly attribute: string;
}

export type AttributeInspection = ColumnInspection | RelationshipInspection | ProxyInspection;

/** What an observer is told: the values, or the related objects, that an attribute gained and lost. */
export interface AttributeChange<T = Entity> {
  readonly object: T;
  readonly key: string;
  readonly added: readonly unknown[];
  readonly removed: readonly unknown[];
}

type Known<C, Keys> = unknown extends C ? string : Keys & string;

export interface ClassInspection<C = unknown> {
  readonly class: AnyClass;
  /** The names of the tables that hold an object, the base table first. */
  readonly tables: readonly string[];
  readonly columns: Readonly<Record<string, ColumnInspection>>;
  readonly primaryKey: readonly Known<C, ModelOf<C>["primaryKey"]>[];
  readonly attributes: Readonly<Record<Known<C, keyof ModelOf<C>["c"] | keyof AttributesOf<C>>, AttributeInspection>>;
  readonly relationships: Readonly<Record<string, RelationshipInspection>>;
  readonly version: string | undefined;
  readonly discriminator: string | undefined;
  readonly identity: string | number | undefined;
  readonly inheritance: "single" | "joined" | "concrete" | undefined;
  readonly parent: AnyClass | undefined;
  readonly subclasses: readonly AnyClass[];
  /** Calls `observer` after each change to an attribute of an object of the class. Returns a function that stops it. */
  observe(observer: (change: AttributeChange<InstanceOf<C>>) => void): () => void;
}

/** How an attribute differs from what was last loaded or flushed. */
export interface History<T> {
  readonly added: readonly T[];
  readonly unchanged: readonly T[];
  readonly removed: readonly T[];
}

/** The history of a relationship lists its members; that of a column, whole values. */
type Item<V> = [Extract<V, Unloaded<unknown>>] extends [never] ? V : MemberOf<LoadedOnly<V>>;
type MemberOf<V> = V extends ReadonlyMap<unknown, infer M> | ReadonlySet<infer M> | readonly (infer M)[] ? M : V;

export interface ValueInspection<V> {
  readonly loaded: boolean;
  readonly value: LoadedOnly<V> | undefined;
  readonly history: History<Item<V>>;
}

export interface ObjectInspection<T, Session> {
  readonly status: "transient" | "pending" | "persistent" | "deleted" | "detached";
  /** The primary key of its row, once it has one. */
  readonly primaryKey: Readonly<Record<string, unknown>> | undefined;
  readonly session: Session | undefined;
  readonly attributes: {
    readonly [Key in keyof T & string as T[Key] extends (...args: never) => unknown ? never : Key]: ValueInspection<
      T[Key]
    >;
  };
}
