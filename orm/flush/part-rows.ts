import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import { isRequired } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { picker, type Picker } from "../mapping/copiers.ts";
import type { Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { nextVersion } from "../mapping/versions.ts";
import type { Values } from "../rows/state.ts";
import type { Operation } from "./operation.ts";
import { hasSpellings, type RowWriter } from "./row-writer.ts";

export type Field = readonly [attribute: ColumnAttribute, column: ColumnInfo];

/** How objects become new rows of one table. Only the columns that need more than copying are looked at for each. */
export class PartRows {
  /** The columns that the database may give a value which the object is to have. */
  readonly fillable: readonly Field[];
  readonly #part: Part;
  readonly #pick: Picker;
  readonly #version: Field | undefined;
  readonly #respelled: readonly Field[];

  private constructor(part: Part, mapper: Mapper) {
    const fields = [...part.columns].map(([key, column]): Field => [mapper.attribute(key), column]);
    const written = fields.filter(([, { settings }]) => settings.computed === undefined);
    this.fillable = fields.filter(([{ isDeferred }, column]) => !isDeferred && !isRequired(column));
    this.#part = part;
    this.#pick = picker(written.map(([attribute, column]) => [column.key, attribute.key]));
    const { versioning } = mapper.layout;
    this.#version = fields.find(([{ key }]) => key === versioning?.key && !versioning.isByDatabase);
    this.#respelled = written.filter(([, { type }]) => hasSpellings(type));
  }

  static readonly #known = new WeakMap<Part, PartRows>();

  /** The classes that share a part also share its attributes. */
  static of({ part, change }: Operation): PartRows {
    const known = PartRows.#known;
    return known.get(part) ?? known.set(part, new PartRows(part, change.state.mapper)).get(part)!;
  }

  rowOf(writer: RowWriter, { change, cleared }: Operation): Values {
    if (this.#version !== undefined) {
      const [attribute, { type }] = this.#version;
      if ((change.row[attribute.key] ?? null) === null) writer.settle(change, attribute, nextVersion(type, null));
    }
    for (const field of this.#respelled) writer.respell(change, field[0], field[1]);
    const row = this.#pick(change.row);
    for (const key of cleared) row[this.#part.columns.get(key)!.key] = null;
    return row;
  }
}

/** Whether the database gives the attribute its value in this row. */
export function isFilled({ change, cleared }: Operation, { key, isReadOnly }: ColumnAttribute): boolean {
  return isReadOnly || (change.row[key] === undefined && !cleared.includes(key));
}
