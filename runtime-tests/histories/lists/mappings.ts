// Random mappings of lists with items in order, and of notes on either: the features that make a flush write more than it was told.
import { integer, table, timestamp, unique, uuid, varchar } from "aludel";
import { inherits, many, mapped, one, oneOf } from "aludel/orm";
import fc from "fast-check";

export const mappings = fc.record({
  softLists: fc.boolean(),
  softItems: fc.boolean(),
  version: fc.constantFrom("integer", "uuid", "timestamp"),
  areItemsVersioned: fc.boolean(),
  isUnique: fc.boolean(),
  isNullable: fc.boolean(),
  isJoined: fc.boolean(),
  onDelete: fc.constantFrom(undefined, "cascade"),
});

export function define(mapping) {
  const id = () => integer().primaryKey();
  const version = () => ({ integer, uuid, timestamp })[mapping.version]();
  const lists = table("lists", { id: id(), version: version(), deletedAt: timestamp().nullable() });
  const listId = integer().references(() => lists.c.id, { onDelete: mapping.onDelete });
  const items = table(
    "items",
    {
      id: id(),
      listId: mapping.isNullable ? listId.nullable() : listId,
      rank: integer().default(0),
      type: varchar(8),
      version: version().nullable(),
      deletedAt: timestamp().nullable(),
    },
    (c) => (mapping.isUnique ? [unique(c.listId, c.rank)] : []),
  );
  const extras = table("extras", { id: id().references(() => items.c.id) });
  // A list and an item may have the same key.
  const notes = table("notes", { id: id(), onType: varchar(8), onId: integer() });
  const noted = { notes: () => many(Note, { inverseOf: "on", cascade: { delete: true } }) };

  class List extends mapped(
    lists,
    { items: () => many(Item, { position: "rank", cascade: { orphans: true } }), ...noted },
    { version: { column: "version", counts: ["items"] }, ...(mapping.softLists && { softDelete: "deletedAt" }) },
  ) {}
  class Item extends mapped(
    items,
    { list: () => one(List), ...noted },
    {
      discriminator: "type",
      identity: "item",
      ...(mapping.areItemsVersioned && { version: "version" }),
      ...(mapping.softItems && { softDelete: "deletedAt" }),
    },
  ) {}
  class Extra extends inherits(Item, mapping.isJoined ? extras : items, {}, { self: () => Extra, identity: "extra" }) {}
  class Note extends mapped(notes, { on: oneOf(notes.c.onType, notes.c.onId, () => ({ list: List, item: Item })) }) {}

  return { tables: { lists, items, extras, notes }, classes: { List, Item, Extra, Note } };
}
