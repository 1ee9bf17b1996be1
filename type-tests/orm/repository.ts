// Code that is generic over classes. The package's tests also emit and check its declarations.
import { select } from "aludel";
import {
  assign,
  create,
  type EntityClass,
  type NewValues,
  type Patch,
  type PrimaryKey,
  type Session,
} from "aludel/orm";
import { Account, Dog, Order } from "./shop.ts";

export class Repository<C extends EntityClass> {
  constructor(
    readonly session: Session,
    readonly model: C,
  ) {}

  withHidden() {
    return this.session.all(select(this.model.unfiltered()));
  }

  list() {
    return this.session.all(select(this.model));
  }

  find(key: PrimaryKey<C>) {
    return this.session.get(this.model, key);
  }

  create(values: NewValues<C>) {
    const object = create(this.model, values);
    this.session.add(object);
    return object;
  }

  async update(key: PrimaryKey<C>, changes: Patch<InstanceType<C>>) {
    const object = await this.find(key);
    return object && assign(object, changes);
  }

  async delete(key: PrimaryKey<C>) {
    const object = await this.find(key);
    if (object !== null) this.session.delete(object);
  }
}

export function newest<C extends EntityClass<{ id: number }>>(session: Session, model: C, page: number) {
  return session.page(select(model).orderBy(model.c.id.desc()), { size: 20, page });
}

export function either<C extends typeof Account | typeof Order>(session: Session, model: C, id: number) {
  return session.get(model, id);
}

export const accountsIn = (session: Session) => new Repository(session, Account);

export async function copies(session: Session, account: Account, dog: Dog) {
  const { passwordHash, ...rest } = account;
  const order = await session.one(select(Order.with({ lines: true })));
  const walked = await session.one(select(Dog.with({ owner: true })));
  return [passwordHash, rest, { ...dog }, { ...order }, { ...walked }, order] as const;
}
