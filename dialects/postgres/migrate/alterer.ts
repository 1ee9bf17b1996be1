import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Ddl } from "../../../lib/ddl/ddl.ts";
import type { ColumnDescription, TableDescription } from "../../../lib/ddl/description.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import type { Step } from "../../../lib/migrate/files/sql-file.ts";
import { Alterer, needsFilling, type Program } from "../../../lib/migrate/plan/alterer.ts";
import { parseType, standardCapacity, type Capacity } from "../../../lib/migrate/plan/capacity.ts";
import {
  labelOf,
  type ColumnChange,
  type EnumChange,
  type EnumType,
  type Objects,
  type SchemaChange,
  type TableChange,
} from "../../../lib/migrate/plan/change.ts";
import type { ReflectedColumn } from "../../../lib/reflect/snapshot.ts";
import { fitName } from "../../../lib/schema/names.ts";
import { dumpTables } from "./dump.ts";
import type { Extras } from "./extras.ts";

/** Members can be added to a type. To remove or reorder any, the type is made anew. */
function onlyGrows({ before, after }: EnumChange): boolean {
  return (
    JSON.stringify(after.values.filter((value) => before.values.includes(value))) === JSON.stringify(before.values)
  );
}

function retired({ schema, name }: EnumType): QualifiedName {
  return { schema, name: fitName(`aludel_old_${name}`) };
}

function isZoned(type: string): boolean {
  return /^timestamp(tz| with time zone)$/.test(parseType(type).name);
}

/** The sequence of a `serial`, unlike that of an identity, would still end at 2³¹ when its column becomes a bigint. */
function widenSequence({ sequenceDefault = "" }: ReflectedColumn, after: ColumnDescription): string[] {
  const name = /^nextval\('(.*)'::regclass\)$/s.exec(sequenceDefault)?.[1]?.replaceAll("''", "'");
  return name !== undefined && after.type === "bigint" ? [`ALTER SEQUENCE ${name} AS bigint`] : [];
}

export class PostgresAlterer extends Alterer {
  readonly #extras: Extras;

  constructor(ddl: Ddl, extras: Extras, programs: readonly Program[]) {
    super(ddl, programs);
    this.#extras = extras;
  }

  protected override attachments(kind: "table" | "view", name: QualifiedName): Step[] {
    return this.#extras(name, kind);
  }

  #string(text: string | undefined): string {
    return text === undefined ? "NULL" : this.ddl.writer.string(text);
  }

  override write(change: SchemaChange): Step[] {
    const grown = change.enums.filter(onlyGrows);
    const additions = grown.flatMap(({ before, after }) =>
      after.values.flatMap((value, i) => {
        if (before.values.includes(value)) return [];
        const next = after.values.slice(i).find((later) => before.values.includes(later));
        return `ALTER TYPE ${this.qualified(after)} ADD VALUE ${this.#string(value)}${next === undefined ? "" : ` BEFORE ${this.#string(next)}`}`;
      }),
    );
    const rest = super.write(change);
    const fresh = grown.flatMap(({ before, after }) => after.values.filter((value) => !before.values.includes(value)));
    // A new member cannot be used in the transaction that adds it.
    const isUsed = rest.some(
      (step) => typeof step === "string" && fresh.some((value) => step.includes(value.split(/['"\\]/)[0]!)),
    );
    return [...additions, ...(isUsed ? [{ commit: true } as const] : []), ...rest];
  }

  override async dump(objects: Objects, db: Transactional): Promise<Step[]> {
    return [
      "SET LOCAL check_function_bodies = false",
      ...(await super.dump({ ...objects, tables: [], views: [] }, db)),
      ...(await dumpTables(
        db,
        objects.tables.map((table) => this.qualified(table)),
      )),
      ...this.createViews(objects.views),
    ];
  }

  #createEnum(type: EnumType): string {
    return `CREATE TYPE ${this.qualified(type)} AS ENUM (${type.values.map((value) => this.#string(value)).join(", ")})`;
  }

  protected override prepareTypes({ created, enums }: SchemaChange): Step[] {
    const remake = ({ before, after }: EnumChange): Step[] => {
      const removed = before.values
        .filter((value) => !after.values.includes(value))
        .map((value) => this.#string(value));
      return [
        ...(removed.length === 0 ? [] : [{ loses: `removes ${removed.join(", ")} from the enum ${labelOf(after)}` }]),
        `ALTER TYPE ${this.qualified(before)} RENAME TO ${this.name(retired(before).name)}`,
        this.#createEnum(after),
      ];
    };
    return [
      ...created.extensions.flatMap((name) => this.ddl.createDependency({ kind: "extension", name })),
      ...created.enums.map((type) => this.#createEnum(type)),
      ...enums.filter((change) => !onlyGrows(change)).flatMap(remake),
    ];
  }

  protected override retireTypes({ dropped, enums }: SchemaChange): Step[] {
    const remade = enums.filter((change) => !onlyGrows(change)).map(({ before }) => retired(before));
    return [...remade, ...dropped.enums].map((type) => `DROP TYPE ${this.qualified(type)}`);
  }

  override remakes(change: EnumChange): boolean {
    return !onlyGrows(change);
  }

  protected override keepsValues(before: ColumnDescription, after: ColumnDescription): boolean {
    const element = (column: ColumnDescription): ColumnDescription => ({ ...column, type: column.type.slice(0, -2) });
    if (before.type.endsWith("[]") && after.type.endsWith("[]"))
      return this.keepsValues(element(before), element(after));
    // Whatever the type, its text form is what Aludel reads, and can be cast back.
    return after.type === "text" || super.keepsValues(before, after);
  }

  protected override capacity(type: string): Capacity {
    return type.endsWith("[]") ? { kind: "other" } : standardCapacity(type);
  }

  /** How to get the new value from the old, where assignment does not do it, or does it in the session's time zone. */
  #conversion({ before, after }: ColumnChange): string | undefined {
    const column = this.name(after.name);
    const [from, to] = [this.capacity(before.type).kind, this.capacity(after.type).kind];
    if (
      isZoned(before.type) !== isZoned(after.type) &&
      [from, to].every((kind) => kind === "timestamp" || kind === "date")
    ) {
      return `${column}${from === "date" ? "::timestamp" : ""} AT TIME ZONE 'UTC'`;
    }
    // An explicit cast to varchar(n) would cut a long value short, where assignment refuses it.
    const isText = /^(text|varchar|char(acter)?( varying)?)(\[\])?$/.test(parseType(after.type).name);
    if (isText && after.type.endsWith("[]") === before.type.endsWith("[]")) return undefined;
    if (isText) return `${column}::text${after.type.endsWith("[]") ? "::text[]" : ""}`;
    const areBoth = (...kinds: string[]): boolean => kinds.includes(from) && kinds.includes(to);
    if ((from === to && from !== "other") || areBoth("exact", "float") || areBoth("date", "timestamp"))
      return undefined;
    if (areBoth("boolean", "exact", "float")) return from === "boolean" ? `${column}::integer` : `${column} <> 0`;
    return `${column}::text::${after.type}`;
  }

  #retype(change: ColumnChange): string {
    const { type, collation } = change.after;
    const using = this.#conversion(change);
    const collate =
      collation !== undefined && this.capacity(type).kind === "text" ? ` COLLATE ${this.name(collation)}` : "";
    return `TYPE ${type}${collate}${using === undefined ? "" : ` USING ${using}`}`;
  }

  /** A new sequence starts at 1, whatever the column already holds. */
  #catchUp(table: TableDescription, { name }: ColumnDescription): string {
    const sequence = `pg_get_serial_sequence(${this.#string(this.qualified(table))}, ${this.#string(name)})`;
    return `SELECT setval(${sequence}, greatest(max(${this.name(name)}), 0) + 1, false) FROM ${this.qualified(table)}`;
  }

  /** Each statement that changes a type rewrites the table, so those that can share one do. */
  protected override alterTable(table: TableChange, change: SchemaChange): Step[] {
    const head = this.alter(table.after, "");
    const canShare = (step: Step | undefined): step is string =>
      typeof step === "string" && step.startsWith(`${head}ALTER COLUMN`) && !/IDENTITY|EXPRESSION/.test(step);
    const steps: Step[] = [];
    for (const step of super.alterTable(table, change)) {
      const last = steps.at(-1);
      if (canShare(last) && canShare(step)) steps[steps.length - 1] = `${last},\n  ${step.slice(head.length)}`;
      else steps.push(step);
    }
    return [
      ...steps,
      ...table.altered.flatMap(({ before, after, aspects }) =>
        aspects.has("type") ? widenSequence(before, after) : [],
      ),
    ];
  }

  protected alterColumn(change: ColumnChange, { after: table }: TableChange): Step[] {
    const { before, after, aspects } = change;
    const retypes = aspects.has("type");
    // The old default would have to be cast to the new type, which is not always possible.
    const resetsDefault = aspects.has("default") || (retypes && after.generated !== true);
    const [numbers, unnumbers] = [after.generated === true, after.generated !== true].map(
      (is) => is && aspects.has("generated"),
    );
    const actions = [
      aspects.has("computed") && "DROP EXPRESSION",
      unnumbers && "DROP IDENTITY IF EXISTS",
      (unnumbers || (resetsDefault && before.default !== undefined && (retypes || after.default === undefined))) &&
        "DROP DEFAULT",
      retypes && this.#retype(change),
      resetsDefault && after.default !== undefined && `SET DEFAULT ${after.default}`,
      aspects.has("nullable") && `${after.nullable ? "DROP" : "SET"} NOT NULL`,
      numbers && "ADD GENERATED BY DEFAULT AS IDENTITY",
    ];
    return [
      ...actions.flatMap((action) =>
        action ? this.alter(table, `ALTER COLUMN ${this.name(after.name)} ${action}`) : [],
      ),

      ...(numbers ? [this.#catchUp(table, after)] : []),
      ...(aspects.has("comment") ? [this.#commentOn(table, after)] : []),
    ];
  }

  #commentOn(table: TableDescription, { name, comment }: ColumnDescription): string {
    return `COMMENT ON COLUMN ${this.qualified(table)}.${this.name(name)} IS ${this.#string(comment)}`;
  }

  /** A column that must be filled is added in two steps, so that an UPDATE can be put between them. */
  protected override addColumn(table: TableDescription, column: ColumnDescription): Step[] {
    const inTwoSteps = needsFilling(column);
    return [
      this.alter(table, `ADD COLUMN ${this.ddl.column(inTwoSteps ? { ...column, nullable: true } : column, table)}`),
      ...(inTwoSteps ? [this.alter(table, `ALTER COLUMN ${this.name(column.name)} SET NOT NULL`)] : []),
      ...(column.comment === undefined ? [] : [this.#commentOn(table, column)]),
    ];
  }

  protected override setComment(table: TableDescription): Step[] {
    return [`COMMENT ON TABLE ${this.qualified(table)} IS ${this.#string(table.comment)}`];
  }
}
