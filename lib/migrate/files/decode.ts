import { MigrationError } from "../error.ts";

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows in the empty half of its first character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second !== 0) ? "utf-16be" : "utf-8";
}

/** A file's text with LF line ends. A legacy code page cannot be told from another, so it is refused. */
export function decodeFile(file: string, bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const refusal = (lenient: string, mark: string): MigrationError => {
    const line = lenient.slice(0, lenient.indexOf(mark)).split("\n").length;
    return new MigrationError(`${file}, line ${line}: the text is neither UTF-8 nor UTF-16. Save the file as UTF-8.`);
  };
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw refusal(new TextDecoder(encoding).decode(bytes), "\uFFFD");
  }
  if (text.includes("\0")) throw refusal(text, "\0");
  return text.replace(/\r+\n|\r/g, "\n");
}
