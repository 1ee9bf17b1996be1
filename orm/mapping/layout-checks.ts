import { UsageError } from "../../lib/errors.ts";
import type { TableInfo } from "../../lib/for-orm/schema.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import type { Layout } from "./layout.ts";
import { checkVersionColumn } from "./versions.ts";

export function loadedColumn(
  attributes: Layout["attributes"],
  table: TableInfo,
  key: string,
  role: string,
): ColumnAttribute {
  const attribute = attributes.get(key);
  if (attribute?.column !== undefined && !attribute.isDeferred) return attribute;
  throw new UsageError(
    `The ${role} of a class on '${table.qualifiedName}' is '${key}', which must be a column that is mapped and not deferred`,
  );
}

export function checkLayout(
  {
    inheritance,
    attributes,
    primaryKey,
    versioning,
    softDelete,
    discriminator,
    synonyms,
    composites,
    readBack,
  }: Layout,
  table: TableInfo,
): void {
  const name = table.qualifiedName;
  if (primaryKey.length === 0) {
    throw new UsageError(
      `'${name}' has no primary key; name the columns that identify a row, as in { primaryKey: ["id"] }`,
    );
  }
  if (versioning !== undefined) {
    const version = loadedColumn(attributes, table, versioning.key, "version");
    checkVersionColumn(version.column!, versioning, primaryKey.includes(version));
  }
  if (softDelete !== undefined) {
    const { column, type, isReadOnly } = loadedColumn(attributes, table, softDelete, "softDelete");
    if (
      type.name !== "timestamp" ||
      type.custom?.encode !== undefined ||
      !column!.nullable ||
      isReadOnly ||
      softDelete === versioning?.key
    )
      throw new UsageError(
        `The softDelete column ${column!.label} must be a nullable timestamp() that has no other job`,
      );
  }
  const taken = [...composites.keys()].find((key) => attributes.has(key) || synonyms.has(key));
  if (taken !== undefined)
    throw new UsageError(`The composite '${taken}' on '${name}' needs a name that no column has`);
  const lost = primaryKey.find(({ key }) => readBack.includes(key));
  if (lost !== undefined)
    throw new UsageError(`${name}.${lost.key} cannot be in readBack: a row is read back by its primary key`);
  if (discriminator !== undefined) loadedColumn(attributes, table, discriminator, "discriminator");
  if (inheritance !== undefined && (inheritance === "concrete") === (discriminator !== undefined)) {
    throw new UsageError(
      `The subclass on '${name}' needs either a discriminator on its base class or 'concrete: true', and not both`,
    );
  }
  for (const [synonym, key] of synonyms) {
    if (attributes.has(synonym) || !attributes.has(key)) {
      throw new UsageError(`The synonym '${synonym}' on '${name}' must be a new name for an attribute that exists`);
    }
  }
}
