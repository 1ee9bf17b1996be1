import { select, UniqueViolationError } from "aludel";
import { inherits } from "aludel/orm";
import { people, Person } from "./base.js";

class Intern extends inherits(Person, people, {}, { identity: "intern", self: () => Intern }) {
  get badge() {
    return `first ${this.name}`;
  }
}

export async function hire(name) {
  try {
    await globalThis.sessions.run((session) => session.add(new Intern({ name })));
  } catch (error) {
    if (error instanceof UniqueViolationError) return "taken";
    throw error;
  }
  return (await globalThis.sessions.run((session) => session.one(select(Person).where(Person.c.name.eq(name))))).badge;
}
