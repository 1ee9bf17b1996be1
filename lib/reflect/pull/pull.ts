import type { Transactional } from "../../engine/api.ts";
import { isView } from "../blueprint.ts";
import { catalogOf } from "../catalog.ts";
import type { Config } from "../config.ts";
import { draftDefinitions } from "../draft.ts";
import { readSelection } from "../read.ts";
import { selectionTest } from "../selection.ts";
import { byName, displayName, explainProblem, identify } from "../snapshot.ts";
import { isChoice, type TypeChoice } from "../type-choice.ts";
import { FileNames } from "./names.ts";
import { findOverrides, namesIn } from "./overrides.ts";
import { declaredBy, Printer } from "./printer.ts";
import { bracketed, lineComment, stringLiteral } from "./source-text.ts";
import { writeClasses } from "./write-classes.ts";
import { definerOf, suitsSnakeCase, writeNaming, writeTable } from "./write-tables.ts";

/** The first line of a generated file, by which it is told from one that a person wrote. */
export const HEADER =
  "// Written by `aludel pull`. The next pull replaces this file; lasting changes belong in aludel.config.ts.";

/** Exports whose names a table may have: files that were pulled without them must keep their names. */
const YIELDING = ["assign", "composite", "create", "naming", "oneOf", "pick", "toPlain"];

export interface Pulled {
  readonly code: string;
  readonly tables: number;
  readonly views: number;
  readonly warnings: readonly string[];
}

function declarationsIn(choice: TypeChoice): TypeChoice[] {
  return choice.declares === undefined ? choice.args.filter(isChoice).flatMap(declarationsIn) : [choice];
}

/** The source of a file that defines the database's tables and views. `exports` has the names in each entry point. */
export async function pull(
  db: Transactional,
  config: Config,
  exports: Readonly<Record<string, readonly string[]>>,
): Promise<Pulled> {
  const snapshot = await readSelection(db, config);
  const { problems } = snapshot;
  const blueprints = await draftDefinitions(db.dialect, snapshot, config);
  const catalog = await catalogOf(db.dialect);
  const { codeOf, unused } = findOverrides(config, blueprints, snapshot.defaultSchema, (type) =>
    catalog.canonicalType(type, snapshot),
  );

  const objects = blueprints.map(({ description }) => description);
  const [tables, views] = [objects.filter((object) => !isView(object)), objects.filter(isView)];
  const schemas = [...new Set(objects.flatMap(({ schema }) => schema ?? []))].sort().map((name) => ({ name }));
  const declarations = blueprints.flatMap(({ columns }) =>
    columns.flatMap((column) => (codeOf.has(column) ? [] : declarationsIn(column.type))),
  );
  const types = [...new Map(declarations.map((choice) => [identify(declaredBy(choice)), choice])).values()];
  types.sort((a, b) => byName(declaredBy(a), declaredBy(b)));

  const userImports = config.imports ?? [];
  const theirs = userImports.flatMap(namesIn);
  const imported = Object.values(exports)
    .flat()
    .filter((name) => !YIELDING.includes(name));
  const names = new FileNames([...imported, ...theirs]);
  names.declare("Table", tables);
  names.declare("View", views);
  names.declare("Enum", types.map(declaredBy));
  names.declare("Schema", schemas);
  const printer = new Printer(names, blueprints);
  for (const name of [...codeOf.values()].flatMap(namesIn).filter((used) => !theirs.includes(used))) {
    const module = Object.keys(exports).find((candidate) => exports[candidate]!.includes(name));
    if (module !== undefined) printer.imported(name, module);
  }

  const writing = {
    printer,
    ddl: db.dialect.createDdl(),
    overrides: codeOf,
    isSnakeCase: !names.has("naming") && suitsSnakeCase(blueprints),
  };
  const sections = [
    // The reason is left to the warning: a server's message may name the database or the user, which vary.
    problems.map((problem) => lineComment(`Could not read ${displayName(problem)}.`)).join("\n"),
    writing.isSnakeCase ? writeNaming(blueprints, printer) : "",
    schemas
      .map(
        (schema) =>
          `const ${names.of("Schema", schema)} = ${definerOf("schema", writing)}(${stringLiteral(schema.name)});`,
      )
      .join("\n"),
    ...types.map((type) => {
      const start = `export const ${names.of("Enum", declaredBy(type))} = ${printer.imported(type.name, type.module)}(`;
      return bracketed(
        start,
        type.args.map((arg) => printer.value(arg)),
        ");",
      );
    }),
    ...blueprints.map((blueprint) => writeTable(blueprint, writing)),
    ...(config.orm === true ? writeClasses(blueprints, printer) : []),
  ];
  const idle = (config.include ?? []).filter(
    (pattern) => ![...objects, ...problems].some(selectionTest({ include: [pattern] }, snapshot.defaultSchema)),
  );
  const head = [HEADER, ...printer.imports(), ...userImports].join("\n");
  return {
    code: `${[head, ...sections].filter((section) => section !== "").join("\n\n")}\n`,
    tables: tables.length,
    views: views.length,
    warnings: [
      ...problems.map(explainProblem),
      ...idle.map((pattern) => `"${pattern}" in include selects no table or view`),
      ...unused.map((key) => `The override "${key}" matches no column`),
    ],
  };
}
