import { UsageError } from "../../lib/errors.ts";
import { BoundedCache } from "../../lib/for-orm/runtime.ts";
import { fitName, INTEGER, type TableInfo } from "../../lib/for-orm/schema.ts";
import {
  derivedColumn,
  equal,
  flatProjection,
  logical,
  substitute,
  type ColumnNode,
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
import { SOFT_DELETE, type Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeColumn } from "../mapping/reflected-tables.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { CLASS_COLUMN, unionOf } from "./concrete-union.ts";
import { filtersOf, isOfClass } from "./filters.ts";
import { columnIn, rowsFrom, type QueryRows } from "./query-rows.ts";
import { identifyWindow, type Window } from "./window.ts";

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
  /** The keys of the columns to leave out. */
  readonly omitted: readonly string[];
}

export interface SourceSettings {
  readonly alias: string | undefined;
  /** Subclasses whose tables are outer-joined. */
  readonly included: readonly Mapper[];
  readonly isFiltered: boolean;
  /** The names of the filters that are switched off. */
  readonly without: readonly string[];
  /** The query that its rows come from, instead of its tables. */
  readonly over: QueryRows | undefined;
  /** For the target of a collection that is being loaded. */
  readonly window: Window | undefined;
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

const DEFAULTS: SourceSettings = {
  alias: undefined,
  included: [],
  isFiltered: true,
  without: [],
  over: undefined,
  window: undefined,
  isOwnRowsOnly: false,
  plan: { steps: [], deferred: [], omitted: [] },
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

  static #identify(mapper: Mapper, settings: SourceSettings): string {
    const { alias, included, isFiltered, isOwnRowsOnly, plan, without, over, window } = settings;
    const steps = plan.steps.map(
      ({ relationship, strategy, source }) => `${relationship.owner.id}.${relationship.slot}${strategy}(${source.id})`,
    );
    const ids = (items: readonly { id: number }[]): string => items.map(({ id }) => id).join();
    const isUsual = without.length + plan.omitted.length === 0 && (over ?? window) === undefined;
    const columns = over && [...over.columns].map(([key, column]) => [key, column.key]);
    const rest = isUsual ? "" : JSON.stringify([without, plan.omitted, columns, window && identifyWindow(window)]);
    return `${mapper.id}${rest}${JSON.stringify(alias ?? "")}${ids(included)};${+isFiltered}${+isOwnRowsOnly}${ids(plan.deferred)};${steps.join()}`;
  }

  with(changes: Partial<SourceSettings>): EntitySource {
    const settings = { ...this.settings, ...changes };
    const id = EntitySource.#identify(this.mapper, settings);
    // A query binds values of its own, which are no part of the id.
    if (settings.over !== undefined) return new EntitySource(this.mapper, settings, id);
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
    const { over } = this.settings;
    if (over !== undefined && (column !== undefined || over.columns.has(this.recordKey(attribute))))
      return columnIn(over, this.name, this.recordKey(attribute), attribute);
    if (column === undefined) return this.adapt(attribute.node, mapper);
    if (!this.#isUnion) return keyNode(column, this.nameOf(column.table), attribute.type);
    if (this.mapper.layout.attributes.has(attribute.key))
      return keyNode(this.mapper.attribute(key).column!, this.name, this.mapper.attribute(key).type);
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
      if (
        !this.#isUnion &&
        this.settings.over === undefined &&
        mapper.layout.parts.some(({ table }) => table === info.table)
      )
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
    const { over, plan } = this.settings;
    const found = new Map<string, [ColumnAttribute, Mapper]>();
    for (const mapper of family) {
      const isPresent =
        this.#isUnion || over !== undefined || mapper.layout.parts.every(({ table }) => tables.includes(table));
      for (const attribute of isPresent ? mapper.layout.attributes.values() : []) {
        const isAsked = attribute.isDeferred
          ? plan.deferred.includes(attribute)
          : !plan.omitted.includes(attribute.key);
        const isWanted = isAsked && (over?.columns.has(this.recordKey(attribute)) ?? true);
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
    const { over, isFiltered, without } = this.settings;
    if (over !== undefined) return rowsFrom(over, this);
    if (this.#isUnion)
      return unionOf(this, (mapper) => EntitySource.of(mapper).with({ isOwnRowsOnly: true, isFiltered, without }));
    const [base, ...rest] = this.parts();
    const first = this.#tableNode(base!.table, this.#filters([base!]));
    const joins = rest.map((part, i): JoinNode => ({
      join: i + 1 < this.mapper.layout.parts.length ? "inner" : "left",
      source: this.#tableNode(part.table),
      on: logical("AND", this.#sameKey(part)),
    }));
    return joins.length === 0 ? first : { kind: "joined", first, joins };
  }

  /** An UPDATE of a joined subclass changes its own table, and sees the tables of its ancestors. */
  #write(kind: WriteNode["kind"]): WriteTarget {
    const { name, layout, table } = this.mapper;
    const { over, isFiltered, without } = this.settings;
    if (over !== undefined)
      throw new UsageError(`'${this.name}' is a query, so it cannot be written to; write to ${name} itself`);
    const isSoft = layout.softDelete !== undefined && isFiltered && !without.includes(SOFT_DELETE);
    const whyNoDelete = isSoft
      ? `${name} is deleted softly, but a DELETE takes rows away. Set '${layout.softDelete}' with update(), or delete from ${name}.unfiltered("${SOFT_DELETE}").`
      : undefined;
    if (kind === "delete" && whyNoDelete !== undefined) throw new UsageError(whyNoDelete);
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
      ...(kind === "merge" && { whyNoDelete }),
    };
  }
}
