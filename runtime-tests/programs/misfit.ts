// Compares a value with a type of the compiler's.
import { inspect } from "node:util";
import ts from "typescript";

const { TypeFlags } = ts;

const PRIMITIVES = [
  [TypeFlags.Null, (value) => value === null],
  [TypeFlags.Undefined, (value) => value === undefined],
  [TypeFlags.StringLiteral | TypeFlags.NumberLiteral, (value, type) => value === type.value],
  [TypeFlags.BooleanLiteral, (value, type) => String(value) === type.intrinsicName && typeof value === "boolean"],
  [TypeFlags.String, (value) => typeof value === "string"],
  [TypeFlags.Number, (value) => typeof value === "number"],
  [TypeFlags.BigInt, (value) => typeof value === "bigint"],
  // Nothing is a `never`, and `any` would say that inference has given up.
  [TypeFlags.Any | TypeFlags.Never, () => false],
  [TypeFlags.Unknown, () => true],
];

/** Says where the value leaves the type, if it does. What is under the key `money` must be a decimal's text. */
export function misfit(checker: ts.TypeChecker, value, type, path = "result", open = []): string | undefined {
  const wrong = () =>
    `${path} is ${inspect(value, { depth: 0, breakLength: Infinity })}, but its type is ${checker.typeToString(type)}`;
  if (path.endsWith(".money") && value !== null && !(typeof value === "string" && /^-?\d+(\.\d+)?$/.test(value)))
    return `${wrong()}, and it is money`;
  if (type.isUnion()) {
    const all = type.types.map((member) => misfit(checker, value, member, path, open));
    return all.includes(undefined) ? undefined : (all.find((each) => !each.startsWith(`${path} is`)) ?? wrong());
  }
  const primitive = PRIMITIVES.find(([flags]) => type.flags & flags);
  if (primitive) return primitive[1](value, type) ? undefined : wrong();
  if (type.getCallSignatures().length > 0) return typeof value === "function" ? undefined : wrong();
  if (typeof value !== "object" || value === null) return wrong();
  if (type.symbol?.name === "Date")
    return value instanceof Date && !Number.isNaN(value.getTime()) ? undefined : wrong();
  // Objects may refer to each other.
  if (open.some((each) => each.value === value && each.type === type)) return undefined;
  const within = (part, partType, step: string) =>
    misfit(checker, part, partType, path + step, [...open, { value, type }]);
  if (checker.isArrayType(type)) {
    const [item] = checker.getTypeArguments(type);
    return Array.isArray(value) ? value.map((each, i) => within(each, item, `[${i}]`)).find(Boolean) : wrong();
  }
  if (typeof value.then === "function") return type.getProperty("then") ? undefined : wrong();
  const properties = type.getProperties().filter(({ name }) => !name.startsWith("__@"));
  return properties
    .map((property) => within(value[property.name], checker.getTypeOfSymbol(property), `.${property.name}`))
    .find(Boolean);
}
