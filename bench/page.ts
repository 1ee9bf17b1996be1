// Rewrites the parts of docs/performance.md that lie between `<!-- bench: name -->` and `<!-- end -->`.
import { readFileSync, writeFileSync } from "node:fs";
import { format } from "prettier";
import { chart } from "./chart.ts";

const page = new URL("../docs/performance.md", import.meta.url);

export const tidy = (markdown: string) => format(markdown, { parser: "markdown" });

export async function writeSection(name: string, markdown: string, figures) {
  const section = new RegExp(`(?<=<!-- bench: ${name} -->).*?(?=<!-- end -->)`, "s");
  const old = readFileSync(page, "utf8");
  if (!section.test(old)) throw new Error(`docs/performance.md has no part marked "<!-- bench: ${name} -->"`);
  writeFileSync(page, await tidy(old.replace(section, () => `\n\n${markdown}\n\n`)));
  if (name === "speed") writeFileSync(new URL("performance.svg", page), chart(figures));
}
