import { UsageError } from "../../lib/errors.ts";
import { BoundedCache } from "../../lib/for-orm/runtime.ts";
import { fitName, INTEGER, type TableInfo } from "../../lib/for-orm/schema.ts";
import {
  compoundNode,
  derivedColumn,
  equal,
  flatProjection,
  logical,
  selectNode,
  substitute,
  type ColumnNode,
  type DerivedNode,
  type ExprNode,
  type FromNode,
  type JoinNode,
  type Projection,
  type RowReader,
  type SourceInfo,
  type TableNode,
  type WriteNode,
  type WriteTarget,
} from "../../lib/for-orm/sql.ts";
import { ENTITY, mapperOf } from "../mapping/brands.ts";
import { keyNode, type ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeColumn } from "../mapping/reflected-tables.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { filtersOf, isOfClass } from "./filters.ts";

export interface LoadStep {
  readonly relationship: Relationship;
  readonly strategy: "selectIn" | "joined" | "subquery" | "fromJoin" | "none" | "raise";
  /** The target, with what to load of it in turn. */
  readonly source: EntitySource;
}

/** What a query asks to load with the objects, beyond what their classes declare. */
export interface LoadPlan {
  readonly steps: readonly LoadStep[];
  readonly deferred: readonly ColumnAttribute[];
}

export interface SourceSettings {
  readonly alias: string | undefined;
  /** Subclasses whose tables are outer-joined. */
  readonly included: readonly Mapper[];
  readonly isFiltered: boolean;
  /** Leaves out the tables of concrete subclasses. */
  readonly isOwnRowsOnly: boolean;
  readonly plan: LoadPlan;
}

/** What a statement is run with, for its readers to make objects. */
export interface ReadContext {
  read(source: EntitySource, record: Record<string, unknown>): object | null;
}

export interface EntityReader extends RowReader {
  readonly source: EntitySource;
}

export function readContext(context: unknown, name: string): ReadContext {
  if (context !== undefined) return context as ReadContext;
  throw new UsageError(`Only a session can make objects of ${name}; on an engine, select its table or its columns`);
}

export function findEntitySource(value: unknown): EntitySource | undefined {
  return (value as { [ENTITY]?: EntitySource } | null | undefined)?.[ENTITY];
}

export function entitySourceOf(value: unknown, subject: string): EntitySource {
  mapperOf(value, subject);
  return findEntitySource(value)!;
}

/** In the union of a concrete hierarchy, the column that has the id of each row's mapper. */
export const CLASS_COLUMN = "~class";

const DEFAULTS: SourceSettings = {
  alias: undefined,
  included: [],
  isFiltered: true,
  isOwnRowsOnly: false,
  plan: { steps: [], deferred: [] },
};

const sources = new BoundedCache<string, EntitySource>(5000);
const defaultSources = new WeakMap<Mapper, EntitySource>();

/** A mapped class as one statement uses it: under some name, with some subclasses, and with some things to load. */
export class EntitySource {
  readonly mapper: Mapper;
  readonly settings: SourceSettings;
  /** Equal for equal sources. */
  readonly id: string;
  #info: { readonly revision: number; readonly value: SourceInfo } | undefined;

  private constructor(mapper: Mapper, settings: SourceSettings, id: string) {
    this.mapper = mapper;
    this.settings = settings;
    this.id = id;
  }

  static of(mapper: Mapper): EntitySource {
    let source = defaultSources.get(mapper);
    if (source === undefined)
      defaultSources.set(
        mapper,
        (source = new EntitySource(mapper, DEFAULTS, EntitySource.#identify(mapper, DEFAULTS))),
      );
    return source;
  }

  static #identify(mapper: Mapper, { alias, included, isFiltered, isOwnRowsOnly, plan }: SourceSettings): string {
    const steps = plan.steps.map(
      ({ relationship, strategy, source }) => `${relationship.owner.id}.${relationship.slot}${strategy}(${source.id})`,
    );
    const ids = (items: readonly { id: number }[]): string => items.map(({ id }) => id).join();
    return `${mapper.id}${JSON.stringify(alias ?? "")}${ids(included)};${+isFiltered}${+isOwnRowsOnly}${ids(plan.deferred)};${steps.join()}`;
  }

  with(changes: Partial<SourceSettings>): EntitySource {
    const settings = { ...this.settings, ...changes };
    const id = EntitySource.#identify(this.mapper, settings);
    if (id === this.id) return this;
    let source = sources.get(id);
    if (source === undefined) sources.set(id, (source = new EntitySource(this.mapper, settings, id)));
    return source;
  }

  get #isUnion(): boolean {
    return this.mapper.isUnion && !this.settings.isOwnRowsOnly;
  }

  /** The name in scope of the base table. */
  get name(): string {
    return this.nameOf(this.mapper.layout.parts[0]!.table);
  }

  nameOf(table: TableInfo): string {
    const { alias } = this.settings;
    if (alias === undefined) return table.qualifiedName;
    return table === this.mapper.layout.parts[0]!.table ? alias : fitName(`${alias}_${table.name}`);
  }

  /** The tables in FROM: the class's own, and then those of the included subclasses. */
  parts(): Part[] {
    const all = [this.mapper, ...(this.#isUnion ? [] : this.settings.included)].flatMap(({ layout }) => layout.parts);
    return all.filter((part, i) => all.findIndex(({ table }) => table === part.table) === i);
  }

  /** The expression of an attribute of the class, or of one of its subclasses. */
  column(key: string, mapper = this.mapper): ExprNode {
    const attribute = mapper.attribute(key);
    const { column } = attribute;
    if (column === undefined) return this.adapt(attribute.node, mapper);
    if (!this.#isUnion) return keyNode(column, this.nameOf(column.table));
    if (this.mapper.layout.attributes.has(attribute.key)) return keyNode(this.mapper.attribute(key).column!, this.name);
    return this.#unionColumn(this.recordKey(attribute), attribute);
  }

  #unionColumn(name: string, attribute: ColumnAttribute | undefined): ColumnNode {
    const node = derivedColumn(this.name, {
      name,
      label: attribute?.column?.label ?? name,
      type: attribute?.type ?? INTEGER,
      nullable: true,
    });
    return { ...node, origin: this.mapper.table.qualifiedName };
  }

  /** An expression over the class's own table names, rewritten to the names that they have here. */
  adapt<Node extends object>(node: Node, mapper = this.mapper): Node {
    return substitute(node, ({ info: declared, source }) => {
      if (declared === undefined || source !== declared.table.qualifiedName) return undefined;
      const info = wholeColumn(declared);
      if (!this.#isUnion && mapper.layout.parts.some(({ table }) => table === info.table))
        return info.nodeIn(this.nameOf(info.table));
      const key = mapper.layout.keyByColumn.get(info);
      return key === undefined ? undefined : this.column(key, mapper);
    });
  }

  /** The key under which a row has the attribute. Two subclasses may each have an attribute of the same name. */
  recordKey(attribute: ColumnAttribute): string {
    return this.mapper.layout.attributes.has(attribute.key) ? attribute.key : `~${attribute.id}`;
  }

  /** The attributes of the class and its subclasses that a row has, with the class that each is found through. */
  selected(): [ColumnAttribute, Mapper][] {
    const tables = this.parts().map(({ table }) => table);
    const family = this.settings.isOwnRowsOnly && this.mapper.isUnion ? [this.mapper] : this.mapper.family();
    const found = new Map<string, [ColumnAttribute, Mapper]>();
    for (const mapper of family) {
      const isPresent = this.#isUnion || mapper.layout.parts.every(({ table }) => tables.includes(table));
      for (const attribute of isPresent ? mapper.layout.attributes.values() : []) {
        const isWanted = !attribute.isDeferred || this.settings.plan.deferred.includes(attribute);
        if (isWanted && !found.has(this.recordKey(attribute)))
          found.set(this.recordKey(attribute), [attribute, mapper]);
      }
    }
    return [...found.values()];
  }

  get info(): SourceInfo {
    const { revision } = this.mapper.hierarchy;
    if (this.#info?.revision !== revision) {
      const value = {
        from: this.#from(),
        projection: this.#projection(revision),
        write: (kind: WriteNode["kind"]) => this.#write(kind),
      };
      this.#info = { revision, value };
    }
    return this.#info.value;
  }

  #projection(revision: number): Projection {
    const selected = this.selected();
    const keys = selected.map(([attribute]) => this.recordKey(attribute));
    const columns = selected.map(([{ key }, mapper]) => this.column(key, mapper));
    if (this.#isUnion) {
      keys.push(CLASS_COLUMN);
      columns.push(this.#unionColumn(CLASS_COLUMN, undefined));
    }
    const id = `${revision}/${this.id}`;
    const reader: EntityReader = {
      id,
      source: this,
      read: (record, context) => readContext(context, this.mapper.name).read(this, record),
    };
    // An expression may bind values, which the walk for the cache key must then see.
    const key = columns.every(({ kind }) => kind === "column") ? `E${id.length}:${id}` : undefined;
    const { shape } = flatProjection(keys, columns, this.name);
    return { columns, shape: { ...shape, reader }, key };
  }

  #tableNode(table: TableInfo, conditions: readonly ExprNode[] = []): TableNode {
    return {
      kind: "table",
      name: this.nameOf(table),
      table,
      filter: conditions.length === 0 ? undefined : logical("AND", conditions),
    };
  }

  /** The filters, and for a single-table subclass the test of the discriminator. `visible` are the tables that they may name. */
  #filters(visible: readonly Part[]): ExprNode[] {
    const { mapper, settings } = this;
    const filters = mapper.mayHide && settings.isFiltered ? filtersOf(this, visible) : [];
    return mapper.layout.inheritance === "single" ? [...filters, isOfClass(this, mapper)] : filters;
  }

  #sameKey({ table, columns }: Part): ExprNode[] {
    return this.mapper.layout.primaryKey.map(({ key }) =>
      equal(columns.get(key)!.nodeIn(this.nameOf(table)), this.column(key)),
    );
  }

  #from(): FromNode {
    if (this.#isUnion) return this.#union();
    const [base, ...rest] = this.parts();
    const first = this.#tableNode(base!.table, this.#filters([base!]));
    const joins = rest.map((part, i): JoinNode => ({
      join: i + 1 < this.mapper.layout.parts.length ? "inner" : "left",
      source: this.#tableNode(part.table),
      on: logical("AND", this.#sameKey(part)),
    }));
    return joins.length === 0 ? first : { kind: "joined", first, joins };
  }

  /** Every concrete table of the hierarchy, each with nulls for the columns that only others have. */
  #union(): DerivedNode {
    const family = this.mapper.family();
    const concrete = family.filter(({ options }) => options.abstract !== true);
    if (concrete.length === 0)
      throw new UsageError(`${this.mapper.name} is abstract and has no subclass to query; is their module imported?`);
    const byName = new Map<string, ColumnAttribute>();
    for (const mapper of family) {
      for (const attribute of mapper.layout.attributes.values()) {
        if (attribute.column !== undefined)
          byName.set((this.column(attribute.key, mapper) as ColumnNode).name, attribute);
      }
    }
    const branches = concrete.map((mapper) => {
      const own = EntitySource.of(mapper).with({ isOwnRowsOnly: true, isFiltered: this.settings.isFiltered });
      const columns = [...byName.values()].map((attribute): ExprNode => {
        const isHeld =
          this.mapper.layout.attributes.has(attribute.key) || mapper.layout.attributes.get(attribute.key) === attribute;
        return isHeld ? own.column(attribute.key) : { kind: "constant", constant: null, type: attribute.type };
      });
      const mark: ExprNode = { kind: "value", value: mapper.id, role: "typed", type: INTEGER };
      return selectNode(flatProjection([...byName.keys(), CLASS_COLUMN], [...columns, mark]), [own.#from()]);
    });
    const query = branches.length === 1 ? branches[0]! : compoundNode("UNION ALL", branches);
    return { kind: "derived", name: this.name, query, lateral: false, origin: this.mapper.table.qualifiedName };
  }

  /** An UPDATE of a joined subclass changes its own table, and sees the tables of its ancestors. */
  #write(kind: WriteNode["kind"]): WriteTarget {
    const { name, layout, table } = this.mapper;
    const [base, ...joined] = layout.parts;
    if (this.#isUnion || table.view !== undefined || (joined.length > 0 && kind !== "update")) {
      const reason = table.view === undefined ? "its objects are in several tables" : "it maps a view";
      throw new UsageError(
        `One ${kind.toUpperCase()} cannot write ${name}: ${reason}. Use the session's add() and delete(), or a statement for each table.`,
      );
    }
    const from = [base!, ...joined].filter((part) => part.table !== table).map((part) => this.#tableNode(part.table));
    return {
      target: this.#tableNode(table, [
        ...this.#filters(layout.parts),
        ...joined.flatMap((part) => this.#sameKey(part)),
      ]),
      from,
    };
  }
}
