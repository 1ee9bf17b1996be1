import { MigrationError } from "../error.ts";
import { checkFormat, FORMAT } from "../format.ts";
import { splitScript, type ScriptStatement } from "./split.ts";
import { tokenize, type ScriptSyntax } from "../../sql/script-syntax.ts";

/** One direction of an SQL migration. */
export interface Section {
  readonly statements: ScriptStatement[];
  /** The positions of the statements before which the transaction is committed. */
  readonly commits: Set<number>;
  /** What the section says that it can lose. */
  readonly losses: string[];
  inTransaction: boolean;
}

export interface Sections {
  readonly up: Section;
  readonly down: Section | undefined;
}

const DIRECTIVE = /^--+\s*aludel\s*:\s*(\S*)\s*(.*?)\s*$/is;
/** Read as a comment, another tool's marker would let the reverse run straight after the change. */
const FOREIGN_DOWN = /^--+\s*(?:(?:migrate:|\+goose\s+|\+migrate\s+|\/\/@|!)?(?:downs?|undo)|migrate:down\s.*)\s*$/i;
const EITHER = new RegExp(`${DIRECTIVE.source}|${FOREIGN_DOWN.source}`, "i");

const TRANSACTION_CONTROL =
  /^(?:BEGIN(?: (?:WORK|TRAN|TRANSACTION|DEFERRED|IMMEDIATE|EXCLUSIVE|ISOLATION|READ)\b[^;]*)?|START TRANSACTION\b.*|(?:COMMIT|END|ROLLBACK|ABORT)(?: WORK| TRAN| TRANSACTION)?(?: AND (?:NO )?CHAIN)?)$/i;

function emptySection(): Section {
  return { statements: [], commits: new Set(), losses: [], inTransaction: true };
}

/** Comes before anything else is read, since a later format may be wrong in other ways by this one's rules. */
export function checkDeclaredFormat(file: string, text: string): void {
  const declared = /^\s*(?:--|\/\/)\s*aludel\s*:\s*format\s+(\d+)/im.exec(text)?.[1];
  checkFormat(Number(declared ?? FORMAT), file);
}

export function parseSqlFile(file: string, text: string, syntax: ScriptSyntax): Sections {
  const up = emptySection();
  let section = up;
  let carriageReturn: string | undefined;
  for (const item of splitScript(file, text, syntax, EITHER)) {
    const refuse = (problem: string): never => {
      throw new MigrationError(`${file}, line ${item.line}: ${problem}`);
    };
    if (item.kind === "statement") {
      if (TRANSACTION_CONTROL.test(item.canonical)) {
        refuse(
          `remove ${item.sql}. Aludel begins and ends the transaction; to commit midway, write "-- aludel:commit".`,
        );
      }
      section.statements.push(carriageReturn ? { ...item, sql: item.sql.replaceAll(carriageReturn, "\r") } : item);
      continue;
    }
    const [, name, argument = ""] =
      DIRECTIVE.exec(item.text) ??
      refuse(`if "${item.text.trim()}" starts the reverse, write "-- aludel:down"; if not, reword it`);
    const directive = name!.toLowerCase();
    if (directive === "down") section = section === up ? emptySection() : refuse("there is a second aludel:down");
    else if (directive === "commit") section.commits.add(section.statements.length);
    else if (directive === "no-transaction") section.inTransaction = false;
    else if (directive === "loses-data") section.losses.push(argument || `line ${item.line} says that it loses data`);
    else if (directive === "carriage-return") carriageReturn = argument;
    else if (directive !== "format" || !/^\d+$/.test(argument)) {
      refuse(`"${item.text.trim()}" is not one of aludel:format N, down, commit, no-transaction and loses-data`);
    }
  }
  return { up, down: section === up ? undefined : section };
}

/** What a file is written from: a statement, a comment, a warning about the next statement, or a commit. */
export type Step =
  | string
  | { readonly note: string; readonly warns?: boolean }
  | {
      readonly loses: string;
      /** The label of the table or column, if the loss is that it is dropped. */ readonly drops?: string;
    }
  | { readonly commit: true };

function oneLine(text: string): string {
  return text.replace(/[\n\r\u2028\u2029]+/g, " ");
}

/** A statement that ends in a comment would take its terminator into the comment. */
export function terminated(statement: string, syntax: ScriptSyntax): string {
  return syntax.terminate(tokenize(statement, syntax).at(-1)?.kind === "comment" ? `${statement}\n` : statement);
}

function writeStep(step: Step, syntax: ScriptSyntax): string {
  if (typeof step === "string") {
    // Outside quotes, a carriage return is only layout.
    const tokens = tokenize(step, syntax).map(({ kind, text }) =>
      kind === "quoted" ? text : text.replace(/\r\n?/g, "\n"),
    );
    return `${terminated(tokens.join(""), syntax)}\n\n`;
  }
  if ("commit" in step) return "-- aludel:commit\n\n";
  return "note" in step ? `-- ${oneLine(step.note)}\n` : `-- aludel:loses-data ${oneLine(step.loses)}\n`;
}

export function writeSqlFile(up: readonly Step[], down: readonly Step[] | undefined, syntax: ScriptSyntax): string {
  const write = (steps: readonly Step[]): string => steps.map((step) => writeStep(step, syntax)).join("");
  const body = `${write(up)}${down === undefined ? "" : `-- aludel:down\n\n${write(down)}`}`.trimEnd();
  const head = `-- aludel:format ${FORMAT}\n`;
  if (!body.includes("\r")) return `${head}\n${body}\n`;
  // Editors and version control rewrite line ends, so one inside a value is written as a sign that they leave alone.
  let sign = "␍";
  for (let n = 1; body.includes(sign); n++) sign = `␍${n}.`;
  return `${head}-- aludel:carriage-return ${sign}\n\n${body.replaceAll("\r", sign)}\n`;
}
