import { UsageError } from "../errors.ts";
import type { ExprNode } from "../schema/nodes.ts";
import { plainType, TEXT, typeOfNumber, typeOfPrimitive, type SqlType } from "../schema/sql-type.ts";
import { nodeOf } from "./brands.ts";
import { combinedScale, commonDouble, widenedOperand, withScale } from "./number-types.ts";

function isPlainNumber({ name, custom }: SqlType): boolean {
  return (name === "integer" || name === "double") && custom === undefined;
}

function readsAs(a: SqlType, b: SqlType): boolean {
  if (isPlainNumber(a) && isPlainNumber(b)) return true;
  const sameValues = a.custom === b.custom || (a.name === "native" && a.custom !== undefined && b.custom !== undefined);
  return (
    a.name === b.name &&
    a.family === b.family &&
    a.asString === b.asString &&
    a.layout?.id === b.layout?.id &&
    sameValues
  );
}

/** The type of a result column that may hold a value of any of the types. */
export function commonType(all: readonly SqlType[], subject: string): SqlType {
  const types = all.filter(({ name }) => name !== "unknown");
  const [first] = types;
  if (first === undefined) return all[0]!;
  const other = types.find((type) => !readsAs(first, type));
  if (other !== undefined) {
    const second = other.label === first.label ? `another type of ${other.label}` : other.label;
    throw new UsageError(`${subject} mixes ${first.label} with ${second}; cast() them to one type`);
  }
  if (types.every(({ id }) => id === first.id)) return first;
  if (first.name === "decimal") return withScale(first, combinedScale(types, Math.max));
  if (first.name === "text") return TEXT.with({ custom: first.custom });
  if (types.some(({ name }) => name === "double")) return commonDouble(types, Math.max);
  if (first.family === "number") return types.find(({ wide }) => wide) ?? first;
  return types.every(({ storage }) => storage === first.storage) ? first : first.with({ storage: undefined });
}

function typeOfAlternative(item: unknown): SqlType | undefined {
  return typeof item === "number" ? typeOfNumber(item, true) : typeOfPrimitive(item);
}

/** The type of a column of a set operation. The type checker goes by the first query's, so the result ranks as that does. */
export function combinedType(types: readonly SqlType[], subject: string, isRecursive: boolean): SqlType {
  const [type, { name, plain }] = [commonType(types, subject), types[0]!];
  if (type.name !== "double" || (name !== "integer" && plain === undefined)) return type;
  return plainType(plain?.isInteger ?? true, isRecursive ? undefined : type.plain?.digits);
}

/** The nodes and the common type of the results of a CASE, or the arguments of coalesce. */
export function alternatives(items: readonly unknown[], subject: string): { nodes: ExprNode[]; type: SqlType } {
  const known = items.map((item) => nodeOf(item)?.type).filter((type) => type !== undefined);
  const implied = known.length > 0 ? commonType(known, subject) : items.map(typeOfAlternative).find(Boolean);
  if (implied === undefined)
    throw new UsageError(`${subject} needs an expression or a simple value to take its type from`);
  const valueType = implied.name === "text" && implied.custom === undefined ? TEXT : implied;
  const nodes = items.map((item): ExprNode => {
    return item === null
      ? { kind: "constant", constant: null, type: implied }
      : widenedOperand(item, valueType, subject);
  });
  const type = commonType([implied, ...nodes.map((node) => node.type)], subject);
  return { nodes, type };
}
