import { isCode, tokenize, type Token } from "../../../lib/sql/script-syntax.ts";
import { nameIn } from "../../../lib/migrate/plan/mentions.ts";
import { sqliteSyntax } from "../syntax.ts";

// A CREATE TABLE statement cut into pieces, so that a rebuild can change some and keep the rest to the letter.

/** A token, or a whole group in parentheses. */
interface Atom extends Token {
  readonly isSpaced: boolean;
  readonly inner?: Atom[];
}

export interface Clause {
  /** Its first keyword after any name, except that NOT NULL is NULL, GENERATED is AS, and FOREIGN is REFERENCES. */
  readonly kind: string;
  readonly name: string | undefined;
  readonly text: string;
  /** The columns of a key. */
  readonly columns: readonly string[];
  /** What is in its first parentheses. */
  readonly argument: string;
}

export interface ColumnText {
  readonly name: string;
  readonly type: string;
  readonly clauses: readonly Clause[];
}

export interface TableText {
  readonly columns: readonly ColumnText[];
  readonly constraints: readonly Clause[];
  /** Such as WITHOUT ROWID and STRICT. */
  readonly options: string;
}

function join(atoms: readonly Atom[]): string {
  return atoms.map(({ text, isSpaced }, i) => (isSpaced && i > 0 ? ` ${text}` : text)).join("");
}

function keyword(atom: Atom | undefined): string {
  return atom?.kind === "word" ? atom.text.toUpperCase() : "";
}

/** SQLite takes a string where it expects a name. */
function nameOf(atom: Atom): string {
  return nameIn(atom) ?? atom.text.slice(1, -1).replaceAll("''", "'");
}

/** A check may name its own table, which has another name while it is rebuilt, so `table.` is left out. */
function atomsOf(text: string, table: string): Atom[] {
  const levels: { atoms: Atom[]; isSpaced: boolean }[] = [{ atoms: [], isSpaced: false }];
  let isSpaced = false;
  for (const token of tokenize(text, sqliteSyntax)) {
    const { atoms } = levels.at(-1)!;
    const last = atoms.at(-1);
    if (token.text === "." && last !== undefined && nameIn(last)?.toLowerCase() === table.toLowerCase()) {
      isSpaced = atoms.pop()!.isSpaced;
      continue;
    }
    if (token.text === "(") levels.push({ atoms: [], isSpaced });
    else if (token.text === ")") {
      const group = levels.pop()!;
      levels.at(-1)!.atoms.push({ kind: "symbol", text: `(${join(atoms)})`, isSpaced: group.isSpaced, inner: atoms });
    } else if (isCode(token)) atoms.push({ ...token, isSpaced });
    isSpaced = !isCode(token);
  }
  return levels[0]!.atoms;
}

function splitBefore(atoms: readonly Atom[], starts: (i: number, current: readonly Atom[]) => boolean): Atom[][] {
  const groups: Atom[][] = [[]];
  for (const [i, atom] of atoms.entries()) {
    if (starts(i, groups.at(-1)!)) groups.push([]);
    if (atom.text !== ",") groups.at(-1)!.push(atom);
  }
  return groups;
}

function atCommas(atoms: readonly Atom[]): Atom[][] {
  return splitBefore(atoms, (i) => atoms[i]!.text === ",");
}

/** What comes before the first clause, and then each clause. */
function atClauses(atoms: readonly Atom[]): Atom[][] {
  return splitBefore(atoms, (i, current) => {
    const [previous, word, next] = [keyword(atoms[i - 1]), keyword(atoms[i]), keyword(atoms[i + 1])];
    if (keyword(current[0]) === "CONSTRAINT" && current.length <= 2) return false;
    if (/^(NOT|SET|DEFAULT|ALWAYS)$/.test(previous) && !(previous === "DEFAULT" && keyword(atoms[i - 2]) === "SET"))
      return false;
    if (word === "REFERENCES") return !current.some((atom) => keyword(atom) === "FOREIGN");
    if (word === "NOT" || word === "GENERATED") return next === "NULL" || next === "ALWAYS";
    return /^(CONSTRAINT|PRIMARY|NULL|UNIQUE|CHECK|DEFAULT|COLLATE|AS|FOREIGN)$/.test(word);
  });
}

const SYNONYMS: Record<string, string> = { NOT: "NULL", GENERATED: "AS", FOREIGN: "REFERENCES" };

function clauseOf(atoms: readonly Atom[], column?: string): Clause {
  const isNamed = keyword(atoms[0]) === "CONSTRAINT";
  const first = keyword(atoms[isNamed ? 2 : 0]);
  const inner = atoms.find((atom) => atom.inner)?.inner ?? [];
  return {
    kind: SYNONYMS[first] ?? first,
    name: isNamed ? nameOf(atoms[1]!) : undefined,
    text: join(atoms),
    columns: column === undefined ? atCommas(inner).flatMap(([atom]) => (atom ? nameOf(atom) : [])) : [column],
    argument: join(inner),
  };
}

export function parseTable(table: string, text: string): TableText {
  const atoms = atomsOf(text, table);
  const body = atoms.findIndex(({ inner }) => inner);
  const columns: ColumnText[] = [];
  const constraints: Clause[] = [];
  for (const item of atCommas(atoms[body]!.inner!)) {
    if (/^(CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN)$/.test(keyword(item[0]))) {
      constraints.push(
        ...atClauses(item)
          .slice(1)
          .map((clause) => clauseOf(clause)),
      );
    } else {
      const name = nameOf(item[0]!);
      const [type, ...clauses] = atClauses(item.slice(1));
      columns.push({ name, type: join(type!), clauses: clauses.map((clause) => clauseOf(clause, name)) });
    }
  }
  return { columns, constraints, options: join(atoms.slice(body + 1)) };
}

/** An expression without its layout, to tell whether two texts are the same one. */
export function normalized(table: string, expression: string): string {
  return join(atomsOf(expression, table)).replace(/[\s()]/g, "");
}
