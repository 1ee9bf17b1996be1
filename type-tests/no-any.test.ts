import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import { beforeAll, expect, it } from "vitest";
import { open, requireFreshBuild, root, testFiles } from "./support/project.ts";

beforeAll(requireFreshBuild);

/** Where in the file the nodes that pass the test are. */
function find(file: ts.SourceFile, test: (node: ts.Node) => boolean) {
  const places: string[] = [];
  file.forEachChild(function visit(node) {
    if (test(node)) places.push(`${relative(root, file.fileName)}: ${node.parent.getText().slice(0, 100)}`);
    node.forEachChild(visit);
  });
  return places;
}

it("has no `any` in the declarations", () => {
  const folder = join(root, "dist/types");
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".d.ts"))
    .map((path) => join(folder, path));
  const files = paths.map((path) =>
    ts.createSourceFile(path, readFileSync(path, "utf8"), ts.ScriptTarget.Latest, true),
  );
  expect(files).not.toEqual([]);
  expect(files.flatMap((file) => find(file, ({ kind }) => kind === ts.SyntaxKind.AnyKeyword))).toEqual([]);
});

/** The calls, awaits and callback parameters whose type is `any`, or an array, promise or plain object that holds it. */
function inferredAsAny(program: ts.Program, path: string) {
  const checker = program.getTypeChecker();
  const file = program.getSourceFile(path)!;
  const lines = file.text.split("\n");

  function holdsAny(type: ts.Type, depth: number): boolean {
    if (type.flags & ts.TypeFlags.Any) return true;
    return depth > 0 && partsOf(type).some((part) => holdsAny(part, depth - 1));
  }
  function partsOf(type: ts.Type) {
    if (type.isUnionOrIntersection()) return type.types;
    const { objectFlags } = type as ts.ObjectType;
    if (!(type.flags & ts.TypeFlags.Object)) return [];
    if (objectFlags & ts.ObjectFlags.Reference) return checker.getTypeArguments(type as ts.TypeReference);
    return objectFlags & ts.ObjectFlags.Mapped ? type.getProperties().map((key) => checker.getTypeOfSymbol(key)) : [];
  }
  const isMistake = (node: ts.Node) =>
    lines[file.getLineAndCharacterOfPosition(node.getStart()).line - 1]?.includes("@ts-expect-error");
  const isInferred = (node: ts.Node) => ts.isCallExpression(node) || ts.isAwaitExpression(node) || ts.isParameter(node);
  return find(file, (node) => isInferred(node) && !isMistake(node) && holdsAny(checker.getTypeAtLocation(node), 4));
}

it("infers no `any` anywhere in the type tests", () => {
  const { program } = open();
  expect(testFiles.flatMap((path) => inferredAsAny(program, path))).toEqual([]);
});

it("would notice one", () => {
  const { program, path } = open(`
    import { json, select, table } from "aludel";
    import { db } from "./blog.ts";
    const documents = table("documents", { body: json<any>() });
    const rows = await db.all(select(documents));`);
  expect(inferredAsAny(program, path)).toContainEqual(expect.stringContaining("rows = await"));
});
