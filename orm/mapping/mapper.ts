import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import { nextId } from "../../lib/for-orm/runtime.ts";
import type { TableInfo } from "../../lib/for-orm/schema.ts";
import type { AttributeChange } from "../../types/orm/inspection.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { identifyAll } from "./keys.ts";
import { hasValue, layOut, type Layout, type Options } from "./layout.ts";
import type { Reference } from "./reference.ts";
import { wholeTable } from "./reflected-tables.ts";
import type { DeclaredAttribute, Relationship } from "./relationship.ts";
import { Routines } from "./routines.ts";

export type EntityClass = new (init?: unknown) => object;

/** A relationship or proxy that is declared, and resolved when first needed. */
export interface Declaration {
  readonly owner: Mapper;
  readonly key: string;
  readonly declare: () => unknown;
  resolved: DeclaredAttribute | undefined;
}

/** What the classes of one inheritance tree share. */
export interface Hierarchy {
  /** Rises when a class joins, which changes what a query on its ancestors selects. */
  revision: number;
  /** How many relationships have been given a place among an object's loaded ones. */
  slots: number;
  /** The attributes by which relationships find or hold objects of these classes. */
  readonly linkKeys: Set<string>;
  /** The foreign keys that objects of these classes hold and that relationships follow. */
  readonly references: Reference[];
  /** The relationships that lead to these classes through a table between. */
  readonly pairedBy: Relationship[];
  /** The classes that cannot be completed until a table has been read from the database, parents first. */
  readonly waiting: { readonly mapper: Mapper; readonly complete: () => void }[];
}

/** How one class maps to its tables. */
export class Mapper {
  readonly id = nextId();
  readonly parent: Mapper | undefined;
  readonly children: Mapper[] = [];
  readonly hierarchy: Hierarchy;
  readonly options: Options;
  readonly declarations: ReadonlyMap<string, Declaration>;
  readonly observers: Set<(change: AttributeChange<object>) => void> = new Set();
  /** Filled in by `relationshipsOf()`. */
  relationships: readonly Relationship[] | undefined = undefined;
  /** A filter can hide rows from a query of the class: its own, an inherited one or a subclass's. */
  mayHide = false;
  #routines: Routines | undefined;
  #table: TableInfo;
  #layout: Layout | undefined;
  #class: EntityClass | undefined;

  constructor(table: TableInfo, declarations: Record<string, unknown>, options: Options, parent: Mapper | undefined) {
    this.#table = table;
    this.options = options;
    this.parent = parent;
    this.hierarchy = parent?.hierarchy ?? {
      revision: 0,
      slots: 0,
      linkKeys: new Set(),
      references: [],
      pairedBy: [],
      waiting: [],
    };
    const all = new Map(parent?.declarations);
    for (const [key, declare] of Object.entries(declarations)) {
      if (typeof declare !== "function" || all.has(key)) {
        const problem = all.has(key)
          ? "is inherited already"
          : `must be a function such as () => many(Post), not ${describeValue(declare)}`;
        throw new UsageError(`The attribute '${key}' of the class on '${table.qualifiedName}' ${problem}`);
      }
      all.set(key, { owner: this, key, declare: declare as () => unknown, resolved: undefined });
    }
    this.declarations = all;
  }

  /** Fixes where the attributes are stored. A class whose table is reflected does this in `reflectClasses()`. */
  complete(): void {
    const { parent, options } = this;
    const table = wholeTable(this.#table);
    const layout = layOut(table, options, parent?.layout);
    const clash = [...this.declarations.keys()].find((key) => hasValue(layout, key));
    if (clash !== undefined)
      throw new UsageError(`'${clash}' is both a column of '${table.qualifiedName}' and a relationship`);
    const uncounted = layout.versioning?.counts.find((key) => !this.declarations.has(key));
    if (uncounted !== undefined)
      throw new UsageError(
        `The version of the class on '${table.qualifiedName}' counts '${uncounted}', which is none of its relationships`,
      );
    const earlier = parent?.children.findIndex((other) => this.#repeats(other, table)) ?? -1;
    if (earlier >= 0) parent!.children.splice(earlier, 1);
    const needsIdentity = parent !== undefined && layout.discriminator !== undefined && options.abstract !== true;
    if (
      needsIdentity &&
      (options.identity === undefined ||
        this.root.family().some((other) => other.options.identity === options.identity))
    ) {
      throw new UsageError(
        `The subclass on '${table.qualifiedName}' needs an identity of its own: its value of the discriminator`,
      );
    }
    this.#table = table;
    this.#layout = layout;
    parent?.children.push(this);
    this.hierarchy.revision++;
    this.mayHide = parent?.lineage().some((ancestor) => ancestor.layout.filters.size > 0) === true;
    if (layout.filters.size > 0) for (const mapper of this.lineage()) mapper.mayHide = true;
  }

  /** Whether this is the other's declaration run again, as a development server does with a module that was edited. */
  #repeats({ options, table: own }: Mapper, table: TableInfo): boolean {
    const { identity, self } = this.options;
    const isSameClass = String(options.self) === String(self) && own.qualifiedName === table.qualifiedName;
    return isSameClass && options.identity === identity && options.abstract !== true;
  }

  get isComplete(): boolean {
    return this.#layout !== undefined;
  }

  get layout(): Layout {
    if (this.#layout !== undefined) return this.#layout;
    throw new UsageError(`${this.name} takes its columns from the database; call reflectClasses() before you use it`);
  }

  get routines(): Routines {
    return (this.#routines ??= new Routines(this.layout));
  }

  /** The class's own table: the last of its parts. */
  get table(): TableInfo {
    return this.#table;
  }

  get root(): Mapper {
    return this.parent?.root ?? this;
  }

  /** The class within which primary keys are unique. */
  get identityRoot(): Mapper {
    return this.parent === undefined || this.layout.inheritance === "concrete" ? this : this.parent.identityRoot;
  }

  /** Its objects are in the tables of its concrete subclasses, and perhaps in its own too. */
  get isUnion(): boolean {
    return this.layout.discriminator === undefined && (this.children.length > 0 || this.options.abstract === true);
  }

  get name(): string {
    return (this.#class?.name ?? "") || `the class on '${this.#table.qualifiedName}'`;
  }

  /** "an Author" or "a User", for messages. */
  get anObject(): string {
    if (!this.#class?.name) return `an object of ${this.name}`;
    return `${/^([aeio]|u[lmpr]|un(?!i))/i.test(this.name) ? "an" : "a"} ${this.name}`;
  }

  /** The user's class, which extends the one that `mapped()` made and so is known only once it is used. */
  get class(): EntityClass {
    return (this.#class ??= (this.options.self as () => EntityClass)());
  }

  /** Notes a class through which the mapper is used. Rows become objects of the most derived one. */
  usedAs(used: EntityClass): this {
    const known = this.#class;
    if (known === used || known?.prototype instanceof used) return this;
    if (known !== undefined && !(used.prototype instanceof known)) {
      throw new UsageError(
        `${used.name} and ${known.name} extend one mapping; give each its own with mapped() or inherits()`,
      );
    }
    this.#class = used;
    return this;
  }

  isA(other: Mapper): boolean {
    return this === other || (this.parent?.isA(other) ?? false);
  }

  /** This class and all above it, the root first. */
  lineage(): Mapper[] {
    return [...(this.parent?.lineage() ?? []), this];
  }

  /** Whether the user's class is known, and so rows can become its objects. */
  get hasClass(): boolean {
    return this.#class !== undefined || this.options.self !== undefined;
  }

  /** This class and all below it. */
  family(): Mapper[] {
    return [this, ...this.children.flatMap((child) => child.family())];
  }

  attribute(key: string): ColumnAttribute {
    const { attributes, synonyms } = this.layout;
    const attribute = attributes.get(key) ?? attributes.get(synonyms.get(key) ?? key);
    if (attribute !== undefined) return attribute;
    const known = [...attributes.keys(), ...synonyms.keys(), ...this.declarations.keys()];
    throw new UsageError(`${this.name} has no attribute '${key}'; it has ${known.join(", ")}`);
  }

  /** What an identity map knows an object with these values by. */
  identify(values: Record<string, unknown>): unknown {
    const { primaryKey } = this.layout;
    if (primaryKey.length === 1) {
      const value = values[primaryKey[0]!.key];
      return value === null || value === undefined ? undefined : primaryKey[0]!.identify(value);
    }
    return identifyAll(primaryKey, (i) => values[primaryKey[i]!.key]);
  }

  #findIdentity(value: unknown): Mapper | undefined {
    if (this.options.identity === value && this.options.abstract !== true) return this;
    for (const child of this.children) {
      const found = child.#findIdentity(value);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** The class of a row with this value in its discriminator. */
  withIdentity(value: unknown): Mapper {
    const found = this.#findIdentity(value);
    if (found !== undefined) return found;
    const known = this.family().flatMap(({ options }) =>
      options.identity === undefined ? [] : JSON.stringify(options.identity),
    );
    throw new ValueError(
      `${this.attribute(this.layout.discriminator!).column!.label} is ${JSON.stringify(value)} in a row, which is the identity of no class under ${this.name} ` +
        `(known: ${known.join(", ")}). Is the module that declares the subclass imported?`,
    );
  }
}

/** Whether the attribute keeps the order of a collection that the class's objects can be in. */
export function isPosition({ hierarchy }: Mapper, key: string | undefined): boolean {
  return (
    key !== undefined &&
    hierarchy.references.some(({ toChildren }) => toChildren.some(({ position }) => position === key))
  );
}
