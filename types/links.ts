// What a join without a condition needs to know of each source. It travels with the facts that FROM settles.

import type { ColumnDefs, ComputedFrom, definition } from "./column-def.ts";
import type { AnyFrom, From, NeedsLink, Problem, Scope } from "./facts.ts";
import type { IsSame, IsUnion } from "./row.ts";
import type { column, ColumnIdentity, Source } from "./source.ts";

/** The source has a foreign key to the table, or more than one. */
type Key<Name extends string, Target extends string> = `key:${Name}>${Target}`;
type Keys<Name extends string, Target extends string> = `keys:${Name}>${Target}`;

/** The source is an alias of the table. */
type AliasOf<Name extends string, Origin extends string> = `alias:${Name}=${Origin}`;

/** The keys of some source are known only at run time, so joins are checked then. */
export type UnknownLinks = "keys:unknown";

interface AnyColumn {
  readonly [column]: { table: string };
}

type Referring<Table> = () =>
  ColumnIdentity<Table, string, unknown> | readonly ColumnIdentity<Table, string, unknown>[];

/** Each `references()` has a function of its own, and so a type of its own. */
type KeysBy<Name extends string, Reference, All = Reference> = Reference extends () => infer Found
  ? KeyTo<Name, TableOf<Found>, Reference, All>
  : Reference extends ComputedFrom
    ? never
    : UnknownLinks;

type TableOf<Found> = Found extends AnyColumn
  ? Found[typeof column]["table"]
  : Found extends readonly AnyColumn[]
    ? TableOf<Found[number]>
    : string;

type KeyTo<Name extends string, Target extends string, Reference, All> = string extends Target
  ? UnknownLinks
  : IsSame<All, Reference> extends true
    ? Key<Name, Target>
    : IsSame<Extract<All, Referring<Target>>, Reference> extends true
      ? Key<Name, Target>
      : Keys<Name, Target>;

type Composite<Constraint> = Constraint extends { readonly reference: infer Reference }
  ? Reference
  : Constraint extends { readonly reflected: true }
    ? unknown
    : never;

export type LinksOf<Name extends string, D extends ColumnDefs, Constraints> =
  | KeysBy<Name, D[keyof D][typeof definition]["reference"] | Composite<Constraints>>
  | (Constraints extends AliasOfTable<infer Origin>
      ? AliasOf<Name, Origin> | (string extends Origin ? UnknownLinks : never)
      : never);

/** Among the constraints of an alias, the name that foreign keys know its table by. */
export interface AliasOfTable<Origin extends string> {
  readonly origin: Origin;
}

export type WithOrigin<Constraints, Name extends string> = [Extract<Constraints, AliasOfTable<string>>] extends [never]
  ? Constraints | AliasOfTable<Name>
  : Constraints;

type NamesFor<In, Table extends string> =
  In extends From<Table> ? Table : In extends AliasOf<infer Name, Table> ? Name : never;

type OriginOf<Name extends string, Links> = [Extract<Links, AliasOf<Name, string>>] extends [never]
  ? Name
  : Links extends AliasOf<Name, infer Origin>
    ? Origin
    : never;

/** A member for each way that a key leads from the joined source, or to it. */
type Paths<In, Name extends string, Links> =
  | (Links extends `${infer Count}:${Name}>${infer Target}` ? `${Count} to ${NamesFor<In, Target>}` : never)
  | (In extends `${infer Count}:${infer Other}>${OriginOf<Name, Links>}` ? `${Count} from ${Other}` : never);

type Judge<Found, Name extends string> = [Found] extends [never]
  ? NeedsLink<Name>
  : true extends IsUnion<Found> | (Found extends `keys ${string}` ? true : never)
    ? Problem<`several foreign keys could join '${Name}'; give the join a condition`>
    : never;

/** A problem unless exactly one foreign key is there for a join to follow. */
export type PathProblem<In, Name extends string, Links> = [In] extends [never]
  ? never
  : UnknownLinks extends In | Links
    ? never
    : true extends IsUnion<Name>
      ? never
      : Judge<Paths<In, Name, Links>, Name>;

export type Twice<In, Name extends string> = AnyFrom extends In
  ? never
  : Problem<`'${Name}' is in FROM twice; give one of them another name with alias()`>;

/** A problem for each source that is in scope already, or earlier in the list. */
export type Repeated<In, Sources> = Sources extends readonly [Source<infer Name>, ...infer Rest]
  ? (From<Name> extends In ? Twice<In, Name> : never) | Repeated<In | From<Name>, Rest>
  : never;

/** What naming a source settles, if its keys are not known. */
export type Unlinked<Name extends string> = Scope<Name> | UnknownLinks;

export type NameIn<Settles> = Settles extends From<infer Name> ? Name : never;

export type AnyLink = Key<string, string> | Keys<string, string> | AliasOf<string, string>;
