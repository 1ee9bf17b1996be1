/** The words of a name in any style: `order_id`, `OrderID`, `order id`. */
export function wordsOf(name: string): string[] {
  return name
    .normalize("NFC")
    .replace(/([\p{Ll}\d])(?=\p{Lu})|(\p{Lu})(?=\p{Lu}\p{Ll}{2})/gu, "$1$2 ")
    .split(/[^\p{L}\p{M}\p{Nd}]+|\P{ID_Continue}+/u)
    .filter((word) => word !== "")
    .map((word) => word.toLowerCase());
}

export function capitalized(word: string): string {
  return word.replace(/^./u, (letter) => letter.toUpperCase());
}

/** A valid identifier, whatever the name. */
export function camelCase(name: string, fallback: string): string {
  const joined =
    wordsOf(name)
      .map((word, i) => (i === 0 ? word : capitalized(word)))
      .join("") || fallback;
  return /^\p{ID_Start}/u.test(joined) ? joined : `_${joined}`;
}

/** Hands out names, each once. */
export class Namespace {
  readonly #taken: Set<string>;

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved);
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  /** The first candidate that is free, or else the last with a number. */
  claim(...candidates: string[]): string {
    let name = candidates.find((candidate) => !this.has(candidate));
    for (let n = 2; name === undefined || this.has(name); n++) name = `${candidates.at(-1)}${n}`;
    this.#taken.add(name);
    return name;
  }
}

/** Every object seems to have these already, to the type checker and to code that tests for a key. */
export const INHERITED_KEYS = [
  "constructor",
  "hasOwnProperty",
  "isPrototypeOf",
  "propertyIsEnumerable",
  "toLocaleString",
  "toString",
  "valueOf",
];

/** A distinct key for each column name. A name that is a key as it stands keeps it. */
export function columnKeys(names: readonly string[]): string[] {
  const keys = new Namespace();
  const wished = names
    .map((name) => camelCase(name, "column"))
    .map((key) => (INHERITED_KEYS.includes(key) ? `${key}_` : key));
  const exact = wished.map((key, i) => (key === names[i] ? keys.claim(key) : undefined));
  return wished.map((key, i) => exact[i] ?? keys.claim(key));
}
