// SQLite's catalogue keeps names of constraints, checks and expressions only in the text of each CREATE statement.
import type { ReferentialAction } from "../../../types/column-def.ts";
import type {
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  IndexKeyDescription,
} from "../../../lib/ddl/description.ts";
import { isWord, splitAtCommas, textOf, tokenize, unwrapped, type Token } from "../../../lib/reflect/sql-tokens.ts";

export const SYNTAX = { brackets: true, foldsNames: true };

export interface ParsedKey {
  readonly name: string | undefined;
  readonly columns: string[];
}

/** Names are as the statement spells them, which may be in another case than their owners do. */
export interface ParsedTable {
  primaryKey: ParsedKey | undefined;
  /** `INTEGER PRIMARY KEY DESC` is, by an old mistake that SQLite keeps, not the rowid. */
  hasDescendingKey: boolean;
  autoincrement: boolean;
  readonly uniques: ParsedKey[];
  readonly foreignKeys: (ParsedKey & Omit<ForeignKeyDescription, "name" | "columns">)[];
  readonly checks: { name: string | undefined; column: string | undefined; expression: string }[];
  /** In the table's order. */
  readonly columns: { -readonly [Key in "collation" | "computed"]?: ColumnDescription[Key] }[];
  readonly modifiers: string | undefined;
}

function namesIn(group: Token): string[] {
  return splitAtCommas(group.children).map((item) => unwrapped(item.slice(0, 1))[0]!.text);
}

const CONSTRAINTS = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];

/** What follows REFERENCES, up to the next such clause. */
function parseReference(tokens: readonly Token[]): Omit<ForeignKeyDescription, "name" | "columns"> {
  const end = tokens.findIndex((token) => isWord(token, "REFERENCES"));
  const words = tokens
    .slice(1, end < 0 ? undefined : end)
    .map(({ kind, text }) => (kind === "word" ? text.toLowerCase() : "?"))
    .join(" ");
  const action = (event: string): ReferentialAction | undefined =>
    new RegExp(`\\bon ${event} (cascade|restrict|set null|set default)`).exec(words)?.[1] as
      ReferentialAction | undefined;
  return {
    target: { name: tokens[0]!.text },
    targetColumns: tokens[1]?.kind === "group" ? namesIn(tokens[1]) : [],
    onDelete: action("delete"),
    onUpdate: action("update"),
    deferred: /(?<!not )deferrable initially deferred/.test(words) || undefined,
  };
}

/** Reads one column's clauses, or constraints of the table, between which the comma is optional. */
function parseItem(sql: string, item: readonly Token[], table: ParsedTable): void {
  const column = isWord(item[0], ...CONSTRAINTS) ? undefined : item[0]!.text;
  const details: ParsedTable["columns"][number] = {};
  if (column !== undefined) table.columns.push(details);
  let name: string | undefined;
  const takeName = (): string | undefined => ([, name] = [name, undefined])[0];
  const columnsIn = (group: Token | undefined): string[] => (column === undefined ? namesIn(group!) : [column]);
  const inside = (group: Token): string => textOf(sql, group.children)!;

  for (let at = column === undefined ? 0 : 1; at < item.length; at++) {
    const [token, next, third] = [item[at]!, item[at + 1], item[at + 2]];
    switch (token.kind === "word" && token.text.toUpperCase()) {
      case "CONSTRAINT":
        name = item[++at]?.text;
        break;
      case "PRIMARY":
        table.primaryKey = { name: takeName(), columns: columnsIn(third) };
        table.hasDescendingKey = isWord(third, "DESC");
        table.autoincrement = [...item, ...(third?.children ?? [])].some((word) => isWord(word, "AUTOINCREMENT"));
        break;
      case "UNIQUE":
        table.uniques.push({ name: takeName(), columns: columnsIn(next) });
        break;
      case "CHECK":
        table.checks.push({ name: takeName(), column, expression: inside(next!) });
        break;
      case "REFERENCES":
        table.foreignKeys.push({
          name: takeName(),
          columns: columnsIn(item[at - 1]),
          ...parseReference(item.slice(at + 1)),
        });
        break;
      case "COLLATE":
        details.collation = next!.text;
        break;
      case "AS":
        details.computed = { expression: inside(next!), stored: isWord(third, "STORED") };
        break;
      case "NULL":
      case "DEFAULT":
        takeName();
    }
  }
}

export function parseCreateTable(sql: string): ParsedTable {
  const tokens = tokenize(sql, SYNTAX);
  const body = tokens.findIndex(({ kind }) => kind === "group");
  const table: ParsedTable = {
    primaryKey: undefined,
    hasDescendingKey: false,
    autoincrement: false,
    uniques: [],
    foreignKeys: [],
    checks: [],
    columns: [],
    modifiers: textOf(sql, tokens.slice(body + 1)),
  };
  for (const item of splitAtCommas(tokens[body]!.children)) parseItem(sql, item, table);
  return table;
}

/** `columnNamed` gives a column's own spelling of its name, or undefined if there is no such column. */
export function parseCreateIndex(
  sql: string,
  columnNamed: (name: string) => string | undefined,
): Omit<IndexDescription, "name"> {
  const tokens = tokenize(sql, SYNTAX);
  const body = tokens.findIndex(({ kind }) => kind === "group");
  const keys = splitAtCommas(tokens[body]!.children).map((item): IndexKeyDescription => {
    const descending = item.length > 1 && isWord(item.at(-1), "DESC");
    if (descending || (item.length > 1 && isWord(item.at(-1), "ASC"))) item.pop();
    const modifiers = isWord(item.at(-2), "COLLATE") ? textOf(sql, item.splice(-2)) : undefined;
    const key = unwrapped(item);
    const column = key.length === 1 ? columnNamed(key[0]!.text) : undefined;
    return column === undefined
      ? { expression: textOf(sql, key), descending, modifiers }
      : { column, descending, modifiers };
  });
  return { keys, unique: isWord(tokens[1], "UNIQUE"), where: textOf(sql, tokens.slice(body + 2)) };
}

/** The tokens after the first use of a keyword: a view's query after AS, or a virtual table's module after USING. */
export function tokensAfter(keyword: string, sql: string): Token[] {
  const tokens = tokenize(sql, SYNTAX);
  return tokens.slice(tokens.findIndex((token) => isWord(token, keyword)) + 1);
}
