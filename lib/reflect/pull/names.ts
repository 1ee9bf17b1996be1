import type { QualifiedName } from "../../compiler/sql-dialect.ts";
import { camelCase, Namespace } from "../identifiers.ts";
import { identify } from "../snapshot.ts";

const KEYWORDS = `
  arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public
  return static super switch then this throw true try typeof undefined var void while with yield`;

/** What the file itself relies on, and globals that a file which imports from it would miss. */
const GLOBALS = `
  c exports globalThis module require Array BigInt Boolean Date Error Function Infinity Map Number Object Promise Proxy
  Record RegExp Set String Symbol Uint8Array`;

/** The names that a generated file declares. None is a keyword, or could collide with an import. */
export class FileNames {
  readonly #names: Namespace;
  readonly #given = new Map<string, string>();

  constructor(imported: Iterable<string>) {
    this.#names = new Namespace([...`${KEYWORDS} ${GLOBALS}`.trim().split(/\s+/), ...imported]);
  }

  /**
   * Names the objects of one kind, which is the suffix for a name that is taken. Those of the default schema choose
   * first, and among them one whose name needs no change, so that a new table seldom renames an old one.
   */
  declare(kind: string, objects: readonly QualifiedName[], style: (name: string) => string = (name) => name): void {
    const wish = (name: string): string => style(camelCase(name, "unnamed"));
    const rank = ({ schema, name }: QualifiedName): number =>
      (schema === undefined ? 0 : 2) + (wish(name) === name ? 0 : 1);
    for (const object of objects.toSorted((a, b) => rank(a) - rank(b))) {
      const { schema, name } = object;
      const candidates = schema === undefined ? [wish(name)] : [wish(name), wish(`${schema} ${name}`)];
      this.#given.set(`${kind}\0${identify(object)}`, this.#names.claim(...candidates, candidates.at(-1)! + kind));
    }
  }

  has(name: string): boolean {
    return this.#names.has(name);
  }

  of(kind: string, object: QualifiedName): string {
    return this.#given.get(`${kind}\0${identify(object)}`)!;
  }
}
