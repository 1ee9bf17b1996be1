import { SelectBuilder, selectNode } from "../../lib/for-orm/sql.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { addAll, removeOne } from "../objects/collections.ts";
import { stateOfClass, type State } from "../rows/state.ts";
import { EntitySource } from "./entity-source.ts";
import { valueAtRunTime } from "./late-value.ts";
import { joinAlong } from "./relationship-join.ts";

/** A collection that is never loaded. */
export class QueryCollection {
  readonly #owner: State;
  readonly #relationship: Relationship;

  constructor(owner: State, relationship: Relationship) {
    this.#owner = owner;
    this.#relationship = relationship;
  }

  select(): SelectBuilder {
    const owner = this.#owner;
    const target = EntitySource.of(this.#relationship.target);
    const { from, on, orderBy } = joinAlong(
      this.#relationship,
      (key) => valueAtRunTime(owner, owner.mapper.attribute(key), "typed"),
      target,
      "owner",
    );
    return new SelectBuilder({ ...selectNode(target.info.projection, [from]), where: [on], orderBy });
  }

  add(...objects: unknown[]): void {
    addAll(this.#owner, this.#relationship, objects);
  }

  remove(...objects: unknown[]): void {
    const { target, label } = this.#relationship;
    for (const object of objects)
      removeOne(this.#owner, this.#relationship, stateOfClass(object, target, label).object);
  }
}
