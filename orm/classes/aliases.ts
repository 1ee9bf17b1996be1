import { UsageError } from "../../lib/errors.ts";
import { checkName } from "../../lib/for-orm/schema.ts";
import { sourceOf } from "../../lib/for-orm/sql.ts";
import type { Unless } from "../../types/checks.ts";
import type { Derived } from "../../types/derived.ts";
import type { Aliased, AliasedQuery, Polymorphic, RowMisfits } from "../../types/orm/mapped.ts";
import type { AnyMapping, ModelOf } from "../../types/orm/relationship.ts";
import type { InstanceOf } from "../../types/source.ts";
import { entitySourceOf } from "./entity-source.ts";
import { columnsOf, defineQueryAttributes, faceOf } from "./query-face.ts";
import { queryRowsOf } from "./query-rows.ts";

/** A mapped class under another name, so that a statement can use it twice. */
export function aliased<T extends AnyMapping, Name extends string>(mappedClass: T, name: Name): Aliased<T, Name>;
/** A mapped class whose objects come from the rows of a subquery or CTE. Columns that it does not select are loaded afterwards. */
export function aliased<T extends AnyMapping, Name extends string, R, S, Brings>(
  mappedClass: T,
  rows: Unless<RowMisfits<T, R>, Derived<Name, R, S, Brings>>,
): AliasedQuery<T, Name, keyof R, Brings>;
export function aliased(mappedClass: unknown, rows: unknown): unknown {
  const source = entitySourceOf(mappedClass, "aliased()");
  if (typeof rows !== "object") return faceOf(source.with({ alias: checkName(rows, "An alias") }));
  const over = queryRowsOf(source.mapper, sourceOf(rows, "The second argument of aliased()"));
  return faceOf(source.with({ alias: over.from.name, over }));
}

/**
 * A base class with the tables of some subclasses outer-joined, so that one statement loads their columns and can
 * filter on them through `of(Subclass).c`. Without a name, it keeps that of the base class's table.
 */
export function withPolymorphic<
  Base extends AnyMapping,
  Sub extends AnyMapping & { readonly prototype: InstanceOf<Base> },
  Subs extends readonly Sub[] | [Sub],
  Name extends string = ModelOf<Base>["tables"],
>(base: Base, subclasses: Subs & readonly Sub[], name?: Name): Polymorphic<Base, Subs[number], NoInfer<Name>>;
export function withPolymorphic(base: unknown, subclasses: readonly unknown[], name?: string): unknown {
  const plain = entitySourceOf(base, "withPolymorphic()");
  if (!Array.isArray(subclasses))
    throw new UsageError("withPolymorphic() takes a class and an array of its subclasses");
  const included = subclasses.map((subclass) => entitySourceOf(subclass, "withPolymorphic()").mapper);
  const stray = included.find((mapper) => !mapper.isA(plain.mapper));
  if (stray !== undefined) throw new UsageError(`${stray.name} is no subclass of ${plain.mapper.name}`);
  const source = plain.with({
    included,
    alias: name === undefined ? plain.settings.alias : checkName(name, "An alias"),
  });

  function of(subclass: unknown): object {
    const { mapper } = entitySourceOf(subclass, "of()");
    if (!included.includes(mapper))
      throw new UsageError(`${mapper.name} is not among the subclasses given to withPolymorphic()`);
    const view = { c: columnsOf({ source, mapper }) };
    defineQueryAttributes(view, mapper, () => ({ source, mapper }));
    return view;
  }
  return Object.assign(faceOf(source), { of });
}
