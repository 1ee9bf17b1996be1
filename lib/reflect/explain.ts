import type {
  ColumnDescription,
  ConstraintName,
  ForeignKeyDescription,
  IndexDescription,
  KeyDescription,
} from "../ddl/description.ts";
import type { ColumnAspect, ColumnDifference, Difference } from "./difference.ts";
import { displayName, type ReflectedView } from "./snapshot.ts";

function showKey({ columns }: KeyDescription): string {
  return `(${columns.join(", ")})`;
}

function showForeignKey(key: ForeignKeyDescription): string {
  const { target, targetColumns, onDelete, onUpdate, deferred } = key;
  const parts = [
    showKey(key),
    `references ${displayName(target)} (${targetColumns.join(", ")})`,
    onDelete && `on delete ${onDelete}`,
    onUpdate && `on update ${onUpdate}`,
    deferred && "deferred",
  ];
  return parts.filter(Boolean).join(" ");
}

function showIndex({ unique, method, keys, where }: IndexDescription): string {
  const shown = keys.map(
    ({ column, expression, descending, nulls }) =>
      `${column ?? expression}${descending ? " desc" : ""}${nulls ? ` nulls ${nulls}` : ""}`,
  );
  return [unique && "unique", method, `(${shown.join(", ")})`, where && `where ${where}`].filter(Boolean).join(" ");
}

function showComment(comment: string | undefined): string {
  return comment ? `comment ${JSON.stringify(comment)}` : "no comment";
}

const ASPECTS: Record<ColumnAspect, (column: ColumnDescription) => string> = {
  type: ({ type }) => type || "no type",
  nullable: ({ nullable }) => (nullable ? "nullable" : "not null"),
  default: (column) => (column.default === undefined ? "no default" : `default ${column.default}`),
  generated: ({ generated }) => (generated ? "generated" : "not generated"),
  computed: ({ computed }) =>
    computed ? `${computed.stored ? "stored" : "virtual"} as ${computed.expression}` : "not computed",
  comment: ({ comment }) => showComment(comment),
};

function showColumn(column: ColumnDescription, { aspects }: ColumnDifference): string {
  return (aspects.length > 0 ? aspects : (["type"] as const)).map((aspect) => ASPECTS[aspect](column)).join(", ");
}

function showView({ materialized, query, columns }: ReflectedView, byQuery: boolean): string {
  const body =
    byQuery && query !== undefined
      ? query.replace(/\s+/g, " ")
      : `(${columns.map(({ name, type }) => `${name} ${type}`.trim()).join(", ")})`;
  return materialized ? `materialized ${body}` : body;
}

function sentence<T>(
  subject: string,
  { before, after }: { before: T | undefined; after: T | undefined },
  show?: (side: T) => string,
): string {
  if (before !== undefined && after !== undefined)
    return `${subject}: ${show!(before)} in the database, ${show!(after)} in the code`;
  const detail = show === undefined ? "" : `: ${show((before ?? after)!)}`;
  return `${subject} is only in the ${before === undefined ? "code" : "database"}${detail}`;
}

/** One line for a person to read. */
export function explainDifference(difference: Difference): string {
  if (difference.kind === "comment") {
    const { table, before = "", after = "" } = difference;
    return sentence(`table ${displayName(table.before)}`, { before, after }, showComment);
  }
  const name = displayName((difference.before ?? difference.after)!);
  const constraint = <T extends ConstraintName>(
    kind: string,
    change: { table: ColumnDifference["table"]; before: T | undefined; after: T | undefined },
    show: (side: T) => string,
  ): string => {
    const isRenamed =
      !!change.before &&
      !!change.after &&
      !change.before.unnamed &&
      !change.after.unnamed &&
      change.after.name !== name;
    return sentence(
      `${kind} ${name} of ${displayName(change.table.before)}`,
      change,
      (side) => show(side) + (isRenamed ? ` named ${side.name}` : ""),
    );
  };
  switch (difference.kind) {
    case "schema":
    case "extension":
    case "table":
      return sentence<unknown>(`${difference.kind} ${name}`, difference);
    case "enum":
      return sentence(`enum ${name}`, difference, ({ values }) => JSON.stringify(values));
    case "view": {
      const { before, after } = difference;
      return sentence(
        `view ${name}`,
        difference,
        before && after && ((view) => showView(view, after.query !== undefined)),
      );
    }
    case "column":
      return sentence(`column ${displayName(difference.table.before)}.${name}`, difference, (column) =>
        showColumn(column, difference),
      );
    case "primaryKey":
      return constraint("primary key", difference, showKey);
    case "unique":
      return constraint("unique constraint", difference, showKey);
    case "foreignKey":
      return constraint("foreign key", difference, showForeignKey);
    case "check":
      return constraint("check", difference, ({ expression }) => expression);
    case "index":
      return constraint("index", difference, showIndex);
  }
}
