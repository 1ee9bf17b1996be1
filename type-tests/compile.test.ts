// Every file under type-tests/, but for *.test.ts and support/, is compiled against the built declarations by each
// supported TypeScript. Assert exact types with expect-type, or with tsd in a file named *.test-d.ts.
//
// For code that must not compile, put this above the line, and a twin that does compile beside it:
//
//   // @ts-expect-error: words that the message must contain
//
// The messages of x.ts are kept in x.errors.txt. `npx vitest run type-tests --update` writes them.
import tsd from "tsd";
import { beforeAll, describe, expect, it } from "vitest";
import { errorsFrom, files } from "./support/compilers.ts";
import { root, requireFreshBuild } from "./support/project.ts";
import { transcript } from "./support/transcript.ts";

beforeAll(requireFreshBuild);

describe.each([
  { version: "5.9", compiler: "typescript", keepsMessages: true },
  { version: "7", compiler: "typescript-7", keepsMessages: false },
])("TypeScript $version", ({ compiler, keepsMessages }) => {
  let errors;
  beforeAll(async () => {
    errors = await errorsFrom(compiler);
  });

  it("finds no error outside the tests' files", () => {
    expect(errors.filter(({ file }) => !files.some(({ name }) => name === file))).toEqual([]);
  });

  it.each(files)("$name", async ({ path, name, lines, expected }) => {
    const found = errors.filter(({ file }) => file === name);
    const surprises = found
      .filter((error) => !expected.some(({ line }) => line === error.line))
      .map(({ line, message }) => `${name}:${line}: ${message}`);
    for (const { line, words } of expected) {
      const messages = found.flatMap((error) => (error.line === line ? [error.message] : []));
      if (!messages.some((message) => message.includes(words))) {
        surprises.push(`${name}:${line}: expected an error with "${words}", got ${messages.join("\n") || "none"}`);
      }
    }
    if (surprises.length > 0) expect.fail(surprises.join("\n"));

    if (keepsMessages && found.length > 0) {
      await expect(transcript(lines, found)).toMatchFileSnapshot(path.replace(/\.ts$/, ".errors.txt"));
    }
  });
});

it("passes tsd's assertions", async () => {
  const testFiles = files.map(({ name }) => `type-tests/${name}`).filter((name) => name.endsWith(".test-d.ts"));
  expect(testFiles).not.toEqual([]);
  const diagnostics = await tsd({ cwd: root, typingsFile: "dist/es/index.d.ts", testFiles });
  expect(diagnostics.map(({ fileName, line, message }) => `${fileName}:${line}: ${message}`)).toEqual([]);
});
