import { count, decimal, exists, integer, select, sum, table, text } from "aludel";
import { expect, it } from "vitest";
import { eachSample } from "../support/samples.ts";

/** The PostgreSQL edition spells `InvoiceLine` as `invoice_line`. */
function chinookTables(isSnakeCase: boolean) {
  const name = (pascal: string) => (isSnakeCase ? pascal.replace(/\B[A-Z]/g, "_$&").toLowerCase() : pascal);
  const id = (of: string) => integer().named(name(`${of}Id`));
  const entity = (of: string, columns) => table(name(of), { id: id(of).primaryKey(), ...columns });
  const title = () => text().named(name("Name")).nullable();

  const artists = entity("Artist", { name: title() });
  const albums = entity("Album", { artistId: id("Artist").references(() => artists.c.id) });
  const genres = entity("Genre", { name: title() });
  const tracks = entity("Track", {
    albumId: id("Album").references(() => albums.c.id),
    genreId: id("Genre").references(() => genres.c.id),
  });
  const customers = entity("Customer", {});
  const invoices = entity("Invoice", { customerId: id("Customer"), total: decimal(10, 2).named(name("Total")) });
  const lines = entity("InvoiceLine", {
    invoiceId: id("Invoice").references(() => invoices.c.id),
    trackId: id("Track").references(() => tracks.c.id),
  });
  return { artists, albums, genres, tracks, customers, invoices, lines };
}

eachSample("chinook", (t) => {
  const { artists, albums, genres, tracks, customers, invoices, lines } = chinookTables(t.name === "postgres");

  it("counts the customers who bought jazz", async () => {
    const jazz = select(invoices)
      .join(lines)
      .join(tracks)
      .join(genres)
      .where(invoices.c.customerId.eq(customers.c.id), genres.c.name.eq("Jazz"));
    expect(await t.db.scalar(select({ n: count() }).from(customers).where(exists(jazz)))).toBe(32);
  });

  it("finds the artists with the most tracks", async () => {
    const top = select({ name: artists.c.name, tracks: count() })
      .from(artists)
      .join(albums)
      .join(tracks)
      .groupBy(artists.c.id, artists.c.name)
      .orderBy(count().desc())
      .limit(3);
    expect(await t.db.all(top)).toEqual([
      { name: "Iron Maiden", tracks: 213 },
      { name: "U2", tracks: 135 },
      { name: "Led Zeppelin", tracks: 114 },
    ]);
  });

  it("sums the invoices exactly", async () => {
    expect(await t.db.scalar(select({ total: sum(invoices.c.total) }).from(invoices))).toBe("2328.60");
  });
});
