import { keyOf, type Blueprint } from "../blueprint.ts";
import { capitalized } from "../identifiers.ts";
import { singular } from "./inflection.ts";
import type { Printer } from "./printer.ts";
import { findEntities, type Entity, type Relationship } from "./relationships.ts";
import { docComment } from "./source-text.ts";

const MODULE = "aludel/orm";

function writeRelationship(
  { name, cardinality, target, through, foreignKey, reverse, viewOnly }: Relationship,
  printer: Printer,
): string {
  const columns = foreignKey?.columns.length === 1 ? foreignKey.columns[0] : foreignKey?.columns;
  const options = [
    through && `through: ${printer.variable(through)}`,
    foreignKey && `foreignKey: ${printer.columns(foreignKey.child.blueprint, columns!)}`,
    reverse && "reverse: true",
    viewOnly && "viewOnly: true",
  ].filter(Boolean);
  const args = [
    printer.names.of("Entity", target.description),
    ...(options.length === 0 ? [] : [`{ ${options.join(", ")} }`]),
  ];
  return `  ${name}: () => ${printer.imported(cardinality, MODULE)}(${args.join(", ")}),`;
}

function writeClass({ blueprint, identity, relationships }: Entity, printer: Printer): string {
  const args = [printer.variable(blueprint)];
  if (relationships.length > 0)
    args.push(["{", ...relationships.map((item) => writeRelationship(item, printer)), "}"].join("\n"));
  else if (identity !== undefined) args.push("{}");
  if (identity !== undefined) args.push(printer.value({ primaryKey: identity.map((name) => keyOf(blueprint, name)) }));
  const name = printer.names.of("Entity", blueprint.description);
  return [
    ...docComment(blueprint.description.comment),
    `export class ${name} extends ${printer.imported("mapped", MODULE)}(${args.join(", ")}) {}`,
  ].join("\n");
}

export function writeClasses(blueprints: readonly Blueprint[], printer: Printer): string[] {
  const entities = findEntities(blueprints);
  printer.names.declare(
    "Entity",
    entities.map(({ blueprint }) => blueprint.description),
    (name) => capitalized(singular(name)),
  );
  return entities.map((entity) => writeClass(entity, printer));
}
