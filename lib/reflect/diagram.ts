import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../schema/table-info.ts";
import { Namespace } from "./identifiers.ts";

/** Mermaid reads directives, Markdown and HTML even between quotes, so all but the plainest characters go as codes. */
function quoted(text: string): string {
  const plain = text
    .replace(/\s+/g, " ")
    .replace(
      /(?<=direction) |[^\p{L}\p{N} .,_'-]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/giu,
      (character) => `#${character.codePointAt(0)};`,
    );
  return `"${plain}"`;
}

/** A column's name and type cannot be quoted, so each is reduced to a word that the grammar takes. */
function word(text: string, allowed: RegExp): string {
  const reduced = text.replace(/, */g, ",").replace(allowed, "_").replace(/_+/g, "_").replace(/_$/, "");
  return /^\p{L}/u.test(reduced) && !/^(PK|FK|UK)\b/i.test(reduced) ? reduced : `_${reduced.replace(/^_/, "")}`;
}

function definedType({ type }: ColumnInfo): string {
  const { sqlName, values, length, precision, scale, label } = type;
  if (sqlName !== undefined) return sqlName;
  if (values !== undefined) return "enum";
  return length !== undefined
    ? `varchar(${length})`
    : precision !== undefined
      ? `${label}(${precision},${scale})`
      : label;
}

function attribute(column: ColumnInfo, type: string): string {
  const { table, name, nullable } = column;
  const keys = [
    table.primaryKey?.columns.includes(column) && "PK",
    table.foreignKeys.some(({ columns }) => columns.includes(column)) && "FK",
    table.uniques.some(({ columns }) => columns.length === 1 && columns[0] === column) && "UK",
  ];
  const shownName = word(name, /[^\p{L}\p{N}]/gu);
  const shownType = word(
    type
      .replace(/^(enum|set)\(.*/is, "$1")
      .replaceAll('"', "")
      .toLowerCase() || "any",
    /[^\p{L}\p{N}()[\],]/gu,
  );
  const notes = [shownName !== name && name, nullable && "nullable"].filter(Boolean).join(", ");
  const line = [shownType, shownName, keys.filter(Boolean).join(", "), notes && quoted(notes)]
    .filter(Boolean)
    .join(" ");
  // Anywhere in a line, these two words would set the diagram's direction.
  return line.replace(/direction(?= (TB|BT|LR|RL))/i, "$&_");
}

/** A solid line is a key that is part of its table's primary key. */
function connector({ primaryKey, uniques, indexes }: TableInfo, { columns }: ForeignKeyInfo): string {
  const isUnique =
    [primaryKey, ...uniques].some((key) => key?.columns.every((column) => columns.includes(column))) ||
    indexes.some(
      ({ unique, where, keys }) =>
        unique && !where && keys.every(({ operand }) => operand.kind === "column" && columns.includes(operand.info!)),
    );
  const parent = columns.some(({ nullable }) => nullable) ? "|o" : "||";
  const line = columns.every((column) => primaryKey?.columns.includes(column)) ? "--" : "..";
  return parent + line + (isUnique ? "o|" : "o{");
}

/** An entity-relationship diagram in Mermaid's language. */
export function diagram(tables: readonly TableInfo[], typeOf: (column: ColumnInfo) => string = definedType): string {
  const taken = new Namespace();
  const titles = new Map(
    tables.map((table) => [
      table,
      taken.claim(quoted(table.view ? `${table.qualifiedName} - view` : table.qualifiedName).slice(1, -1)),
    ]),
  );
  const entity = (table: TableInfo): string => `"${titles.get(table)}"`;
  const entities = tables.flatMap((table) => [
    `  ${entity(table)} {`,
    ...table.columns.map((column) => `    ${attribute(column, typeOf(column))}`),
    "  }",
  ]);
  const relationships = tables.flatMap((table) =>
    table.foreignKeys
      .filter(({ target }) => titles.has(target))
      .map(
        (key) =>
          `  ${entity(key.target)} ${connector(table, key)} ${entity(table)} : ${quoted(key.columns.map(({ name }) => name).join(", "))}`,
      ),
  );
  return ["erDiagram", ...entities, ...relationships, ""].join("\n");
}
