// The programs of type-tests/support/workloads.ts, written for the peers.
import { SIX_COLUMNS } from "../../type-tests/support/workloads.ts";
import { times } from "../statistics.ts";

/** The ten columns of table `t` besides its keys, from the peer's spellings of the six types. */
const columns = (t: number, types: string[]) => times(10, (c) => `c${t}_${c}: ${types[c % types.length]}`).join(", ");

function joinQueries(count: number, write) {
  return times(count, (q) => {
    const [a, b, c] = [q, q + 1, q + 2].map((t) => t % count);
    return `export const q${q}: Selected[] = await ${write(a, b, c)};`;
  }).concat(SIX_COLUMNS);
}

export function kysely(count: number) {
  const types = ["string", "number | null", "boolean", "Date", "string", "string | null"];
  return [
    `import type { Generated, Kysely } from "kysely"; declare const db: Kysely<Schema>;`,
    `interface Schema { ${times(count, (t) => `t${t}: T${t}`).join("; ")} }`,
    ...times(count, (t) => `interface T${t} { id: Generated<number>, parentId: number, ${columns(t, types)} }`),
    ...joinQueries(
      count,
      (a, b, c) => `db.selectFrom("t${a}")
        .innerJoin("t${b}", "t${b}.parentId", "t${a}.id").leftJoin("t${c}", "t${c}.parentId", "t${b}.id")
        .select(["t${a}.id", "t${a}.c${a}_2 as live", "t${b}.c${b}_0 as name", "t${b}.c${b}_3 as at",
          "t${c}.c${c}_0 as other", "t${c}.c${c}_4 as price"])
        .where("t${a}.c${a}_0", "=", "x").orderBy("t${a}.id", "desc").execute()`,
    ),
  ].join("\n");
}

export function drizzle(count: number) {
  const types = ["text()", "integer()", "boolean()", "timestamp()", "numeric()", "text()"].map((type, i) =>
    i === 1 || i === 5 ? type : `${type}.notNull()`,
  );
  return [
    `import { desc, eq } from "drizzle-orm"; import { drizzle } from "drizzle-orm/node-postgres";
     import { boolean, integer, numeric, pgTable, text, timestamp, type AnyPgColumn } from "drizzle-orm/pg-core";
     const db = drizzle("");`,
    ...times(
      count,
      (t) => `const t${t} = pgTable("t${t}", { id: integer().primaryKey().generatedByDefaultAsIdentity(),
        parentId: integer().notNull().references((): AnyPgColumn => t${Math.max(t - 1, 0)}.id), ${columns(t, types)} });`,
    ),
    ...joinQueries(
      count,
      (a, b, c) => `db.select({ id: t${a}.id, live: t${a}.c${a}_2, name: t${b}.c${b}_0, at: t${b}.c${b}_3,
        other: t${c}.c${c}_0, price: t${c}.c${c}_4 }).from(t${a})
        .innerJoin(t${b}, eq(t${b}.parentId, t${a}.id)).leftJoin(t${c}, eq(t${c}.parentId, t${b}.id))
        .where(eq(t${a}.c${a}_0, "x")).orderBy(desc(t${a}.id))`,
    ),
  ].join("\n");
}

export function mikroOrm(count: number) {
  const types = ["text()", "integer().nullable()", "boolean()", "datetime()", "decimal()", "text().nullable()"].map(
    (type) => `p.${type}`,
  );
  const entities = times(count, (t) => {
    const parent = t > 0 ? `parent: () => p.manyToOne(C${t - 1}).ref(),` : "";
    const children = t < count - 1 ? `children: () => p.oneToMany(C${t + 1}).mappedBy("parent"),` : "";
    return `const S${t} = defineEntity({ name: "C${t}",
      properties: { id: p.integer().primary(), ${parent} ${children} ${columns(t, types)} } });
      class C${t} extends S${t}.class {} S${t}.setClass(C${t});`;
  });
  const queries = times(count, (q) => {
    const t = (q % (count - 2)) + 1;
    return `export const q${q}: [number, string, string | undefined][] = (await em.find(
      C${t}, { c${t}_0: "x" }, { populate: ["parent", "children"], orderBy: { id: "desc" } })
    ).map((row) => [row.id, row.parent.$.c${t - 1}_0, row.children.$[0]?.c${t + 1}_0]);`;
  });
  const imports = `import { defineEntity, p, type EntityManager } from "@mikro-orm/core"; declare const em: EntityManager;`;
  return [imports, ...entities, ...queries].join("\n");
}
