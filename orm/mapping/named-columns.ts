import { UsageError } from "../../lib/errors.ts";
import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import { describeArgument, nodeOf } from "../../lib/for-orm/sql.ts";
import { wholeColumn } from "./reflected-tables.ts";

/** The column, or the columns, that an option names. */
export function namedColumns(option: unknown, subject: string): ColumnInfo[] {
  return (option === undefined ? [] : [option].flat()).map((column) => {
    const node = nodeOf(column);
    if (node?.kind === "column" && node.info !== undefined) return wholeColumn(node.info);
    throw new UsageError(`${subject} must be a column, such as posts.c.userId; got ${describeArgument(column)}`);
  });
}
