import { SOURCE, wrapKeyed } from "../../lib/for-orm/sql.ts";
import { ENTITY } from "../mapping/brands.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { resolve } from "../mapping/resolve.ts";
import type { EntitySource } from "./entity-source.ts";
import { withoutFilters } from "./filters.ts";
import { withLoading } from "./load-plan.ts";
import {
  ChoiceAttribute,
  compositeTests,
  ProxyAttribute,
  RelationshipAttribute,
  type Owner,
} from "./query-attributes.ts";

/** Names that a class or alias needs for itself, and that a relationship therefore cannot have. */
export const RESERVED_NAMES: readonly string[] = [
  "c",
  "with",
  "unfiltered",
  "of",
  "prototype",
  "constructor",
  "__proto__",
];

interface Face {
  readonly [ENTITY]: EntitySource;
}

const columnSets = new WeakMap<EntitySource, Map<Mapper, object>>();
const attributes = new WeakMap<object, Owner & { readonly key: string }>();

/** Which attribute of which class an expression under `.c` is. */
export function attributeBehind(expression: unknown): (Owner & { readonly key: string }) | undefined {
  return attributes.get(expression as object);
}

/** The object under `.c`. An expression attribute is resolved only when it is read, since it may name later classes. */
export function columnsOf({ source, mapper }: Owner): object {
  const sets = columnSets.get(source) ?? columnSets.set(source, new Map()).get(source)!;
  if (!sets.has(mapper)) {
    const columns = {};
    for (const key of [...mapper.layout.attributes.keys(), ...mapper.layout.synonyms.keys()]) {
      let expression: object | undefined;
      const get = (): object => {
        if (expression === undefined)
          attributes.set((expression = wrapKeyed(source.column(key, mapper), key)), { source, mapper, key });
        return expression;
      };
      Object.defineProperty(columns, key, { get, enumerable: true });
    }
    sets.set(mapper, columns);
  }
  return sets.get(mapper)!;
}

/** Gives `face` a property for each relationship, proxy and composite of the class. */
export function defineQueryAttributes(face: object, mapper: Mapper, ownerOf: (face: Face) => Owner): void {
  for (const key of mapper.lineage().flatMap(({ options }) => Object.keys(options.composites ?? {}))) {
    Object.defineProperty(face, key, {
      configurable: true,
      get(this: Face) {
        return compositeTests(mapper.layout.composites.get(key)!, ownerOf(this));
      },
    });
  }
  for (const declaration of mapper.declarations.values()) {
    Object.defineProperty(face, declaration.key, {
      configurable: true,
      get(this: Face) {
        const owner = ownerOf(this);
        const attribute = resolve(declaration);
        if (attribute.kind === "choice") return new ChoiceAttribute(attribute, owner);
        return attribute.kind === "proxy"
          ? new ProxyAttribute(attribute, owner)
          : new RelationshipAttribute(attribute, owner);
      },
    });
  }
}

function ownerOf({ [ENTITY]: source }: Face): Owner {
  return { source, mapper: source.mapper };
}

/** What a mapped class and its aliases have for queries, given their `[ENTITY]`. */
const MEMBERS: PropertyDescriptorMap & ThisType<Face> = {
  [SOURCE]: {
    get(this: Face) {
      return this[ENTITY].info;
    },
  },
  c: {
    get(this: Face) {
      return columnsOf(ownerOf(this));
    },
  },
  with: {
    value(this: Face, spec: unknown) {
      const source = withLoading(this[ENTITY], spec);
      return { [ENTITY]: source, [SOURCE]: source.info };
    },
  },
  unfiltered: {
    value(this: Face, ...names: unknown[]) {
      return faceOf(withoutFilters(this[ENTITY], names));
    },
  },
};

export function defineQueryFace(face: object, mapper: Mapper): void {
  Object.defineProperties(face, MEMBERS);
  defineQueryAttributes(face, mapper, ownerOf);
}

/** An alias as users hold it. */
export function faceOf(source: EntitySource): object {
  const face = { [ENTITY]: source };
  defineQueryFace(face, source.mapper);
  return face;
}
