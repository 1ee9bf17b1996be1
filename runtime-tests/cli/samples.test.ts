// From a URL to typed code, on the public sample databases.
import { select, sql } from "aludel";
import { Session } from "aludel/orm";
import ts from "typescript";
import { expect, it, onTestFinished } from "vitest";
import { eachSample } from "../support/samples.ts";
import { COMPILER_OPTIONS, project } from "./project.ts";

/** Code that must compile, and whose answers are those of the samples' own SQL. */
const WALKS = {
  chinook: {
    code: `
      const [artist] = await session.all(select(s.Artist.with({ albums: { tracks: true } })).where(s.Artist.c.name.eq("Iron Maiden")));
      const tracks = artist!.albums.flatMap((album) => album.tracks);
      const playlist = await session.one(select(s.Playlist.with({ tracks: true })).where(s.Playlist.c.name.eq("Grunge")));
      const rep = await (await session.get(s.Customer, 1))!.supportRep;
      const boss = await rep!.reportsToEmployee;
      return [tracks.length, playlist.tracks.length, rep!.firstName, boss!.firstName, (await boss!.employeesByReportsTo).length];`,
    answers: [213, 15, "Jane", "Nancy", 3],
  },
  sakila: {
    code: `
      const film = await session.one(select(s.Film.with({ actors: true, categories: true, language: true })).where(s.Film.c.filmId.eq(1)));
      const manager = await (await session.get(s.Store, 1))!.managerStaff;
      const country = await (await (await manager.address).city).country;
      return [film.actors.length, film.categories[0]!.name, film.language.name.trim(), await film.originalLanguage, manager.firstName, country.country];`,
    answers: [10, "Documentary", "English", null, "Mike", "Canada"],
  },
};
// Pagila has no key from a store to its manager.
WALKS.pagila = {
  code: `
    const film = await session.one(select(s.Film.with({ actors: true, language: true })).where(s.Film.c.filmId.eq(1)));
    const rating: "G" | "PG" | "PG-13" | "R" | "NC-17" | null = film.rating;
    return [film.actors.length, rating, film.language.name.trim(), (await film.language.films).length];`,
  answers: [10, "PG", "English", 1000],
};

const walk = (code: string) => `
  import { select } from "aludel";
  import type { Session } from "aludel/orm";
  import * as s from "./schema.ts";
  export async function walk(session: Session) { ${code} }
`;

function isOfType(checker: ts.TypeChecker, type: ts.Type, value: unknown): boolean {
  if (type.isUnion()) return type.types.some((member) => isOfType(checker, member, value));
  if (type.isStringLiteral()) return value === type.value;
  if (checker.isArrayType(type))
    return Array.isArray(value) && value.every((item) => isOfType(checker, checker.getTypeArguments(type)[0], item));
  const name = type.intrinsicName ?? type.symbol.name;
  if (name === "Date" || name === "Uint8Array") return value instanceof globalThis[name];
  return name === "null" || name === "true" || name === "false"
    ? String(value) === name && typeof value !== "string"
    : typeof value === name;
}

/** Compiles the files under strict, and gives the type of each export of rows.ts. */
function compile(app) {
  const { options } = ts.convertCompilerOptionsFromJson(COMPILER_OPTIONS, ".");
  const program = ts.createProgram([app.path("walk.ts"), app.path("rows.ts")], options);
  const errors = ts
    .getPreEmitDiagnostics(program)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(
    checker.getSymbolAtLocation(program.getSourceFile(app.path("rows.ts"))!)!,
  );
  return {
    errors,
    checker,
    rowTypes: new Map(exported.map((symbol) => [symbol.name, checker.getTypeOfSymbol(symbol)])),
  };
}

for (const [sample, { code, answers }] of Object.entries(WALKS)) {
  eachSample(
    sample,
    (t) => {
      it("is pulled as code that compiles, matches, reads every row as its type says and walks its relationships", async () => {
        if (sample === "pagila") await t.db.execute(sql`REFRESH MATERIALIZED VIEW rental_by_category`);
        const app = project({ "walk.ts": walk(code) });
        const { status, stderr } = await app.aludel(["pull", t.url, "--orm"]);
        // Under ONLY_FULL_GROUP_BY, which the tests' own server has, MariaDB refuses three of Sakila's views.
        const refused = stderr.match(/^warning: .* isn't in GROUP BY$/gm) ?? [];
        expect(t.name === "mariadb" && sample === "sakila" ? [0, 3] : [0]).toContain(refused.length);
        expect([status, stderr.trim().split("\n").length]).toEqual([0, refused.length + 1]);
        expect(await app.aludel(["check", t.url])).toMatchObject({ status: 0, stdout: "" });

        const exported = Object.entries(await import(app.path("schema.ts")));
        const tables = exported.filter(([, value]) => typeof value === "object");
        expect(tables).toHaveLength(
          { chinook: 11, sakila: t.name === "sqlite" ? 21 : 23, pagila: 23 }[sample] - refused.length,
        );
        const declarations = tables.map(([name]) => `export declare const ${name}: Row<typeof s.${name}>;`);
        app.write(
          "rows.ts",
          ['import type { Row } from "aludel";', 'import type * as s from "./schema.ts";', ...declarations].join("\n"),
        );
        const { errors, checker, rowTypes } = compile(app);
        expect(errors).toEqual([]);

        let rowCount = 0;
        for (const [name, table] of tables) {
          const rows = await t.db.all(select(table));
          rowCount += rows.length;
          for (const property of rowTypes.get(name)!.getProperties()) {
            const type = checker.getTypeOfSymbol(property);
            const misfit = rows.find((row) => !isOfType(checker, type, row[property.name]));
            expect(misfit, `${name}.${property.name}`).toBeUndefined();
          }
        }
        expect(rowCount).toBeGreaterThan(sample === "chinook" ? 15_000 : 46_000);

        const session = new Session(t.db);
        onTestFinished(() => session.close());
        expect(await (await import(app.path("walk.ts"))).walk(session)).toEqual(answers);

        // Every relationship loads, and leads to objects of the class that it names.
        const classes = Object.fromEntries(exported);
        for (const [, owner, body] of app
          .read("schema.ts")
          .matchAll(/^export class (\w+) extends mapped\(\w+, \{\n(.*?)^\}/gms)) {
          for (const [, key, target] of body.matchAll(/(\w+): \(\) => \w+\((\w+)/g)) {
            const objects = await session.all(select(classes[owner].with({ [key]: true })).limit(2));
            const related = objects.flatMap((object) => object[key] ?? []);
            expect(
              related.every((object) => object instanceof classes[target]),
              `${owner}.${key}`,
            ).toBe(true);
          }
        }
      });
    },
    {
      names: { chinook: ["sqlite", "postgres", "mariadb"], sakila: ["sqlite", "mariadb"], pagila: ["postgres"] }[
        sample
      ],
    },
  );
}
