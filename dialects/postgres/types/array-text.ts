/** Reads PostgreSQL's text form of an array into nested arrays of strings and nulls. */
export function parseArrayText(text: string, delimiter = ","): unknown[] {
  // Bounds come first where an array does not start at 1, as in "[0:1]={a,b}".
  let at = text.indexOf("{");
  if (at < 0) throw new Error("it is not an array");
  const open: unknown[][] = [[]];
  while (at < text.length) {
    const current = open.at(-1)!;
    const character = text[at]!;
    if (character === "{") {
      const inner: unknown[] = [];
      current.push(inner);
      open.push(inner);
      at++;
    } else if (character === "}" || character === delimiter) {
      if (character === "}") open.pop();
      at++;
    } else if (character === '"') {
      const [value, end] = readQuoted(text, at);
      current.push(value);
      at = end;
    } else {
      const start = at;
      while (at < text.length && text[at] !== delimiter && text[at] !== "}") at++;
      const word = text.slice(start, at);
      current.push(word === "NULL" ? null : word);
    }
  }
  return open[0]![0] as unknown[];
}

/** The string whose opening quote is at `start`, and the position after its closing quote. */
export function readQuoted(text: string, start: number): [value: string, end: number] {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return [text.slice(start + 1, at).replace(/\\(.)/gs, "$1"), at + 1];
}
