// Reads the code blocks of a Markdown page. pages.test.ts explains the conventions.
export const SERVERS = ["postgres", "mariadb"];
const WORDS = [...SERVERS, "compile-only"];

export function parsePage(path: string, markdown: string) {
  const pageWords = /^<!-- blocks: (.*) -->$/m.exec(markdown)?.[1].split(" ") ?? [];
  const blocks = [];
  for (const { 3: info, 4: code, index } of markdown.matchAll(/^( *)(`{3,})(.*)\n([^]*?)^\1\2$/gm)) {
    const [language, ...rest] = info.trim().split(/ +/);
    const start = markdown.slice(0, index).split("\n").length;
    if (rest.includes("output")) {
      const last = blocks.at(-1);
      if (!last || last.file || last.output !== undefined || last.words.includes("compile-only")) {
        throw new Error(`${path}:${start}: an output block must follow a ts block that runs`);
      }
      last.output = code;
    } else if (language === "ts" || language === "typescript") {
      const file = rest.find((word) => word.startsWith("file="))?.slice("file=".length);
      const words = [...pageWords, ...rest.filter((word) => !word.startsWith("file="))];
      const unknown = words.find((word) => !WORDS.includes(word));
      if (unknown) throw new Error(`${path}:${start}: "${unknown}" is not one of ${WORDS.join(", ")}`);
      blocks.push({ code, file, words, start, end: start + code.split("\n").length });
    }
  }
  return { path, blocks };
}

/** A module in which each line of the blocks has the number that it has in the page. `after` fills a closing fence. */
export function moduleOf(blocks, after = (_block) => "") {
  const lines: string[] = [];
  for (const block of blocks) {
    lines.length = block.start;
    lines.push(...`${block.code}${after(block)}`.split("\n"));
  }
  return `${lines.join("\n")}\nexport {};\n`;
}
