// Turns what a page says about its examples (`// =>`, `// throws`, output blocks) into assertions.
import ts from "typescript";
import { expect } from "vitest";

const CLAIM = /^[ \n]*\/\/ (=>|throws) (.*(?:\n *\/\/(?! @ts-).*)*)/;

/** The source with each claim checked, and its lines where they were. */
export function withChecks(source: string) {
  const file = ts.createSourceFile("page.ts", source, ts.ScriptTarget.Latest, true);
  const edits = [];
  (function visit(node: ts.Node) {
    ts.forEachChild(node, visit);
    const claim = ts.isExpressionStatement(node) && CLAIM.exec(source.slice(node.end));
    if (!claim) return;
    const line = file.getLineAndCharacterOfPosition(node.end).line + 1;
    const said = claim[2].replace(/\n *\/\/ */g, " ");
    const [before, after] =
      claim[1] === "=>"
        ? [`pageChecks.equals(${line}, `, `, ${said})`]
        : [`await pageChecks.throws(${line}, async () => `, `, ${JSON.stringify(said)})`];
    edits.push({ at: node.getStart(), text: before }, { at: node.expression.end, text: after });
  })(file);

  if (edits.length / 2 !== (source.match(/\/\/ (=>|throws) /g) ?? []).length) {
    throw new Error("A `// =>` or `// throws` comment does not follow an expression statement");
  }
  return edits
    .sort((a, b) => b.at - a.at)
    .reduce((result, { at, text }) => result.slice(0, at) + text + result.slice(at), source);
}

const withoutSpace = (text: string) => text.replace(/\s+/g, "");

function matches(shown: string, actual: string) {
  const parts = withoutSpace(shown)
    .split("…")
    .map((part) => part.replace(/\W/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(withoutSpace(actual));
}

/** `printed` collects what the page logs. */
export function createChecks(path: string, printed: string[]) {
  return {
    equals: (line: number, actual, shown) => expect.soft(actual, `${path}:${line}`).toEqual(shown),

    async throws(line: number, work, shown: string) {
      const outcome = await work().then(
        () => "nothing was thrown",
        (error) => `${error.name}: ${error.message}`,
      );
      if (!matches(`${shown.replace(": ", ": …")}…`, outcome)) expect.soft(outcome, `${path}:${line}`).toBe(shown);
    },

    printed(line: number, shown?: string) {
      const actual = printed.splice(0).join("\n");
      if (shown !== undefined && !matches(shown, actual)) expect.soft(actual, `${path}:${line}`).toBe(shown);
    },
  };
}
