// Generated programs that are too long to keep as files.

const IMPORTS = `
import { boolean, count, createEngine, decimal, integer, select, table, text, timestamp } from "aludel";
import { postgres } from "aludel/postgres";
const db = createEngine(postgres());`;

const TYPES = ["text()", "integer().nullable()", "boolean()", "timestamp()", "decimal(10, 2)", "text().nullable()"];

const times = (count: number, line: (i: number) => string) => Array.from({ length: count }, (_, i) => line(i));

/** Tables t0, t1 and so on. Each refers to the one before it, and has column names of its own so that no two share a type. */
function tables(count: number, columns: number) {
  return times(count, (t) => {
    const own = times(columns - 2, (c) => `c${t}_${c}: ${TYPES[c % TYPES.length]}`);
    const parent = `parentId: integer().references(() => t${Math.max(t - 1, 0)}.c.id)`;
    return `const t${t} = table("t${t}", { id: integer().primaryKey().generated(), ${parent}, ${own.join(", ")} });`;
  });
}

export const SIX_COLUMNS =
  "type Selected = { id: number; live: boolean; name: string; at: Date; other: string | null; price: string | null };";

/** A schema of 12-column tables, and queries that each join three of them, filter, sort and read six columns. */
export function application(tableCount: number, queryCount: number) {
  const queries = times(queryCount, (q) => {
    const [a, b, c] = [q, q + 1, q + 2].map((t) => t % tableCount);
    return `export const q${q}: Selected[] = await db.all(
      select({
        id: t${a}.c.id, live: t${a}.c.c${a}_2, name: t${b}.c.c${b}_0,
        at: t${b}.c.c${b}_3, other: t${c}.c.c${c}_0, price: t${c}.c.c${c}_4,
      })
        .from(t${a})
        .join(t${b}, t${b}.c.parentId.eq(t${a}.c.id))
        .leftJoin(t${c}, t${c}.c.parentId.eq(t${b}.c.id))
        .where(t${a}.c.c${a}_0.eq("x"))
        .orderBy(t${a}.c.id.desc()));`;
  });
  return [IMPORTS, SIX_COLUMNS, ...tables(tableCount, 12), ...queries, "export {};"].join("\n");
}

/** The same schema with a class for each table, related to its neighbours, and queries that each load three classes. */
export function mappedApplication(tableCount: number, queryCount: number) {
  const classes = times(tableCount, (t) => {
    const parent = t > 0 ? `parent: () => one(C${t - 1}),` : "";
    const children = t < tableCount - 1 ? `children: () => many(C${t + 1})` : "";
    return `class C${t} extends mapped(t${t}, { ${parent} ${children} }) {}`;
  });
  const queries = times(queryCount, (q) => {
    const t = (q % (tableCount - 2)) + 1;
    return `export const q${q}: [number, string, string | undefined][] = (await session.all(
      select(C${t}.with({ parent: true, children: true })).where(C${t}.c.c${t}_0.eq("x")).orderBy(C${t}.c.id.desc()))
    ).map((row) => [row.id, row.parent.c${t - 1}_0, row.children[0]?.c${t + 1}_0]);`;
  });
  const session = `import { many, mapped, one, Session } from "aludel/orm"; const session = new Session(db);`;
  return [IMPORTS, session, ...tables(tableCount, 12), ...classes, ...queries, "export {};"].join("\n");
}

/** One query with `count` outer joins, grouped by every table's key. */
export function manyJoins(count: number) {
  const joined = times(count, (i) => `t${i + 1}`);
  return `${IMPORTS}
    ${tables(count + 1, 12).join("\n")}
    export const rows: { first: number; n: number; ${joined.map((t) => `${t}: number | null`).join("; ")} }[] = await db.all(
      select({ first: t0.c.id, n: count(), ${joined.map((t) => `${t}: ${t}.c.parentId`).join(", ")} })
        .from(t0)
        ${joined.map((t, i) => `.leftJoin(${t}, ${t}.c.parentId.eq(t${i}.c.id))`).join("")}
        .groupBy(t0.c.id, ${joined.map((t) => `${t}.c.id`).join(", ")}));
    // @ts-expect-error The last table is still known to be optional.
    export const last: number = rows[0]!.t${count};`;
}

/** A table of `columns` columns: read whole, grouped, copied and updated. */
export function wideTable(columns: number) {
  return `${IMPORTS}
    import { insert, update } from "aludel";
    ${tables(1, columns).join("\n")}
    const row = await db.one(select(t0).groupBy(t0.c.id));
    export const last: string = row.c0_96;
    await db.execute(insert(t0).values(row).returning(t0));
    await db.execute(insert(t0).select(select(t0)));
    await db.execute(update(t0).set(row).allRows());
    // @ts-expect-error Ungrouped columns are still found.
    await db.all(select(t0).groupBy(t0.c.parentId));`;
}
