export { StaleObjectError } from "./errors.ts";
export { inspect } from "./session/inspect.ts";
export { fromSql } from "./loading/from-sql.ts";
export { aliased, withPolymorphic } from "./classes/aliases.ts";
export { pick } from "./classes/pick.ts";
export { composite } from "./mapping/composite.ts";
export { many, one, oneOf, proxy } from "./mapping/declarations.ts";
export { assign, create } from "./objects/patch.ts";
export { toPlain } from "./objects/plain.ts";
export { inherits, mapped } from "./classes/mapped.ts";
export { reflectClasses } from "./classes/reflect-classes.ts";
export { reflected } from "./mapping/reflected-tables.ts";
export type { ObjectEvent, SessionChanges, SessionEvent, SessionOptions } from "./session/api.ts";
export { SessionFactory } from "./session/factory.ts";
export { Session } from "./session/session.ts";

// The types that users write.
export type { Entity, QueryCollection, Unloaded } from "../types/orm/attributes.ts";
export type {
  AttributeChange,
  AttributeInspection,
  ClassInspection,
  ColumnInspection,
  History,
  ObjectInspection,
  RelationshipInspection,
} from "../types/orm/inspection.ts";
export type { EntityClass, NewValues, Patch, PrimaryKey } from "../types/orm/patch.ts";
export type { Loaded } from "../types/orm/loading.ts";

// The types that inference gives, which a project that emits declarations must be able to name.
export type { Composite, CompositeTest } from "../types/orm/composite.ts";
export type { Picked } from "../types/orm/pick.ts";
export type { PlainObject } from "../types/orm/plain.ts";
export type { Association, BrandsOf, Described, Members, Traits } from "../types/orm/attributes.ts";
export type {
  Aliased,
  AliasedQuery,
  Inherited,
  Mapped,
  MappedClass,
  Polymorphic,
  WithLoading,
} from "../types/orm/mapped.ts";
export type { InheritedModel, Reflected, RootModel, SubclassModel, TableModel } from "../types/orm/model.ts";
export type { Exists, QueryAttributes, ToMany, ToOne, ToOneOf } from "../types/orm/query-attributes.ts";
export type { DeclaredIn, OneOf, Relation, Side } from "../types/orm/relationship.ts";
