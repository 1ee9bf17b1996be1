// Describes the public surface from the built declarations: what each entry point exports, and the types that those
// exports mention. Comments, private members and the layout of the source are left out, so only a change to the
// surface changes the text.
import { join } from "node:path";
import ts from "typescript";
import { entryPoints, outputName } from "../../scripts/entry-points.js";

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
const HIDDEN = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;
const inOrder = (a: string, b: string) => (a < b ? -1 : a > b ? 1 : 0);

const isHidden = (node) =>
  ts.isClassElement(node) &&
  (ts.getCombinedModifierFlags(node) & HIDDEN || (node.name !== undefined && ts.isPrivateIdentifier(node.name)));

function print(declaration) {
  const node = ts.isClassDeclaration(declaration)
    ? ts.factory.updateClassDeclaration(
        declaration,
        declaration.modifiers,
        declaration.name,
        declaration.typeParameters,
        declaration.heritageClauses,
        declaration.members.filter((member) => !isHidden(member)),
      )
    : declaration;
  const text = printer.printNode(ts.EmitHint.Unspecified, node, declaration.getSourceFile());
  return (ts.isVariableDeclaration(node) ? `const ${text};` : text)
    .replace(/^(export )?(declare )?/, "")
    .replace(/import\("\.[^"]*"\)\./g, "")
    .replace(/^( {4})+/gm, (indent) => indent.slice(indent.length / 2));
}

/** The text of a file for each entry point, and of `supporting` for the types that none of them exports. */
export function apiReport(root: string) {
  const entries = Object.keys(entryPoints).map((name) => ({
    name,
    file: join(root, "dist/es", `${outputName(name)}.d.ts`),
  }));
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const textOf = (symbol) => symbol.declarations.map(print).join("\n");

  const ownFolder = join(root, "dist/types").replaceAll("\\", "/");
  const isOwnTopLevel = (declaration) =>
    declaration.getSourceFile().fileName.startsWith(ownFolder) &&
    (ts.isVariableDeclaration(declaration) || (!ts.isSourceFile(declaration) && ts.isSourceFile(declaration.parent)));

  const report = {};
  const reached = new Set<ts.Symbol>();
  for (const { name, file } of entries) {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!);
    for (const symbol of exports) reached.add(resolved(symbol));
    const texts = exports
      .sort((a, b) => inOrder(a.name, b.name))
      .map((symbol) => {
        const target = resolved(symbol);
        return `${target.name === symbol.name ? "" : `// Exported as ${symbol.name}\n`}${textOf(target)}`;
      });
    report[outputName(name)] = [`// The exports of "${name}".`, ...texts];
  }

  const exportCount = reached.size;
  function follow(node) {
    if (isHidden(node)) return;
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && resolved(symbol).declarations?.some(isOwnTopLevel)) reached.add(resolved(symbol));
    ts.forEachChild(node, follow);
  }
  for (const symbol of reached) symbol.declarations!.forEach(follow);
  report["supporting"] = [
    "// The types that the exports mention. Their shapes are part of the API; their names are not.",
    ...[...reached]
      .slice(exportCount)
      .map((symbol) => `${symbol.name}\0${textOf(symbol)}`)
      .sort(inOrder)
      .map((keyed) => keyed.split("\0")[1]),
  ];
  return Object.entries(report).map(([name, texts]) => ({ name, text: `${texts.join("\n\n")}\n` }));
}
