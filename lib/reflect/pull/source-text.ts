// Whatever comes from a catalogue reaches the generated file through one of these, and so stays text.

/** Characters that end a line or a file for some reader, or that reorder what a reviewer sees. */
const UNSAFE = /[\p{Cc}\p{Bidi_Control}\u2028\u2029\ufeff]/gu;

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function stringLiteral(text: string): string {
  const doubled = JSON.stringify(text).replace(UNSAFE, escaped);
  return text.includes('"') && !/['\\]/.test(text) ? `'${doubled.slice(1, -1).replaceAll('\\"', '"')}'` : doubled;
}

export function templateLiteral(text: string): string {
  const inner = text.replace(/[\\`]|\$(?=\{)/g, "\\$&");
  return `\`${inner.replace(UNSAFE, (character) => (character === "\n" ? "\\n" : escaped(character)))}\``;
}

export function propertyKey(key: string): string {
  // Written in any other way, this one would set the object's prototype.
  if (key === "__proto__") return '["__proto__"]';
  return /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(key) ? key : stringLiteral(key);
}

function commentLines(text: string): string[] {
  return text
    .trim()
    .split(/\r\n|[\n\r\u2028\u2029]/)
    .map((line) => line.replace(UNSAFE, " ").trimEnd());
}

/** An `@` would start a tag, some of which the compiler obeys. */
export function docComment(text: string | undefined, indent = ""): string[] {
  if (!text?.trim()) return [];
  const lines = commentLines(text.replaceAll("*/", "*\\/").replace(/(?<!\w)@/g, "\\@"));
  const comment =
    lines.length === 1 ? [`/** ${lines[0]} */`] : ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"];
  return comment.map((line) => indent + line);
}

export function lineComment(text: string): string {
  return `// ${commentLines(text).join(" ")}`;
}

export const WIDTH = 120;

/** Items between brackets: on one line if they fit, and otherwise each on its own. */
export function bracketed(open: string, items: readonly string[], close: string): string {
  const space = open.endsWith("{") ? " " : "";
  const line = open + space + items.join(", ") + space + close;
  return line.length <= WIDTH ? line : [open, ...items.map((item) => `  ${item},`), close].join("\n");
}
