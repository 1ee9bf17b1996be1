// A shop's tables, and the rows that SQL Server's catalogue views would hold for them.
import {
  check,
  comment,
  decimal,
  enumeration,
  index,
  integer,
  now,
  select,
  table,
  text,
  timestamp,
  view,
} from "aludel";
import { result, TYPES } from "./tds-tokens.ts";

export const customers = table(
  "customers",
  { id: integer().primaryKey().generated(), email: text().nullable().unique() },
  () => [comment("Who buys")],
);

export const orderColumns = {
  id: integer().primaryKey().generated(),
  customerId: integer()
    .named("customer_id")
    .references(() => customers.c.id, { onDelete: "cascade", onUpdate: "restrict" }),
  state: enumeration(["new", "it's paid"]).default("new"),
  price: decimal(10, 2).default("-1.50").comment("Net"),
  twice: decimal(12, 2).computed(() => orders.c.price.mul("2")),
  placed: timestamp().default(now()),
};

export const orders = table("orders", orderColumns, (c) => [
  check(c.price.between("-5", "99")).named("known price"),
  index(c.placed.desc()).where(c.customerId.gt(0)).named("recent"),
]);

export const emails = view("emails", select({ email: customers.c.email }).from(customers));

const SIZES = { bytes: 0, digits: 0, scale: 0, typeSchema: null, nullable: false };

export const column = (id: number, name: string, typeName: string, more = {}) => ({
  ...{ id, name, typeName, ...SIZES, collation: null, numbering: null, fallback: null },
  ...{ isComputed: false, expression: null, isStored: null, isSparse: false, comment: null, ...more },
});

export const indexPart = (id: number, name: string, column: string, more = {}) => ({
  ...{ id, name, kind: "NONCLUSTERED", isUnique: false, constraintType: null, unnamed: null, condition: null },
  ...{ column, position: 1, isIncluded: false, descending: false, ...more },
});

export const object = (id: number, name: string, more = {}) => ({
  ...{ id, schema: "dbo", name, isView: false, definition: null, comment: null, ...more },
});

const PRIMARY = { kind: "CLUSTERED", isUnique: true, constraintType: "PK", unnamed: true };

export const SHOP = {
  objects: [
    object(1, "customers", { comment: "Who buys" }),
    object(2, "orders"),
    object(3, "emails", {
      isView: true,
      definition: "-- as of May\ncreate view dbo.emails as\n  select customers.email from Customers;\n",
    }),
  ],
  columns: [
    column(1, "id", "int", { numbering: "1, 1" }),
    column(1, "email", "nvarchar", { bytes: 900, nullable: true, collation: "Latin1_General_100_BIN2" }),
    column(2, "id", "int", { numbering: "1000, 5" }),
    column(2, "customer_id", "int"),
    column(2, "state", "nvarchar", { bytes: 900, fallback: "(N'new')" }),
    column(2, "price", "numeric", { digits: 10, scale: 2, fallback: "((-1.50))", comment: "Net" }),
    column(2, "twice", "decimal", {
      ...{ digits: 12, scale: 2, isComputed: true, isStored: true },
      expression: "(CONVERT([decimal](12,2),[price]*(2)))",
    }),
    column(2, "placed", "datetimeoffset", { scale: 3, fallback: "(CONVERT([datetimeoffset](3),sysutcdatetime()))" }),
    column(3, "email", "nvarchar", { bytes: 900, nullable: true }),
  ],
  indexes: [
    indexPart(1, "PK__customer__3213E83F", "id", PRIMARY),
    indexPart(1, "customers_email_key", "email", { isUnique: true, condition: "([email] IS NOT NULL)" }),
    indexPart(2, "PK__orders__3213E83F", "id", PRIMARY),
    indexPart(2, "recent", "state", { position: 0, isIncluded: true, condition: "([customer_id]>(0))" }),
    indexPart(2, "recent", "placed", { descending: true, condition: "([customer_id]>(0))" }),
  ],
  foreignKeys: [
    {
      ...{ id: 2, name: "orders_customer_id_fkey", unnamed: false, column: "customer_id", onDelete: 1, onUpdate: 0 },
      ...{ targetSchema: "dbo", target: "customers", targetColumn: "id" },
    },
  ],
  checks: [
    { id: 2, name: "orders_state_check", unnamed: false, expression: "([state]=N'it''s paid' OR [state]=N'new')" },
    { id: 2, name: "known price", unnamed: false, expression: "([price]>=(-5) AND [price]<=(99))" },
  ],
};

/** Each kind of rows, by the view that its query reads. */
const QUERIES = {
  schemas: "FROM sys.schemas",
  domains: "FROM sys.types",
  programs: "FROM sys.sql_modules",
  partitions: "sys.partition_schemes",
  checks: "FROM sys.check_constraints",
  foreignKeys: "FROM sys.foreign_keys",
  indexes: "FROM sys.indexes",
  columns: "FROM sys.columns",
  objects: "object_definition(",
};

/** The tokens of a result that has these rows. */
export function rowsResult(rows: object[]) {
  const names = Object.keys(rows[0] ?? { none: 0 });
  const typeOf = (name: string) => {
    const sample = rows.map((row) => row[name]).find((value) => value !== null);
    return { number: TYPES.int, boolean: TYPES.bit }[typeof sample] ?? TYPES.nvarchar;
  };
  const types = Object.fromEntries(names.map((name) => [name, typeOf(name)]));
  return result(types, ...rows.map((row) => names.map((name) => row[name])));
}

/** A script for the peer that answers catalogue queries, provided that they select what the rows have. */
export function answering(catalogue) {
  const all = { schemas: [{ name: "dbo", isDefault: true }], ...catalogue };
  return ({ sql }) => {
    const [kind] = Object.entries(QUERIES).find(([, mark]) => sql.includes(mark)) ?? [];
    if (kind === undefined) return undefined;
    const rows = all[kind] ?? [];
    const missing = Object.keys(rows[0] ?? {}).find(
      (name) => !new RegExp(`(AS \\[?|\\.|SELECT )${name}\\]?[,\\s]`).test(sql),
    );
    if (missing !== undefined) throw new Error(`The query of ${kind} selects no column ${missing}`);
    return rowsResult(rows);
  };
}
