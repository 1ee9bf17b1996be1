import type { QualifiedName } from "../../compiler/sql-dialect.ts";
import { Chain, isView, keyOf, OwnColumn, SqlText, Target, type Blueprint, type Call } from "../blueprint.ts";
import { identify } from "../snapshot.ts";
import { isChoice, type TypeChoice } from "../type-choice.ts";
import type { FileNames } from "./names.ts";
import { bracketed, propertyKey, stringLiteral, templateLiteral } from "./source-text.ts";

/** The type that a call such as `enumType(name, members, { schema })` declares. */
export function declaredBy({ declares, args }: TypeChoice): QualifiedName {
  return { schema: (args[2] as { schema?: string } | undefined)?.schema, name: declares! };
}

/** Writes the values of blueprints as code, and notes what that code must import. */
export class Printer {
  readonly names: FileNames;
  readonly #blueprints: Map<string, Blueprint>;
  readonly #imports = new Map<string, Set<string>>();

  constructor(names: FileNames, blueprints: readonly Blueprint[]) {
    this.names = names;
    this.#blueprints = new Map(blueprints.map((blueprint) => [identify(blueprint.description), blueprint]));
  }

  imported(name: string, module = "aludel"): string {
    this.#imports.set(module, (this.#imports.get(module) ?? new Set<string>()).add(name));
    return name;
  }

  imports(): string[] {
    return [...this.#imports.keys()]
      .sort()
      .map((module) => bracketed("import {", [...this.#imports.get(module)!].sort(), `} from "${module}";`));
  }

  variable({ description }: Blueprint): string {
    return this.names.of(isView(description) ? "View" : "Table", description);
  }

  /** `table.c.key`, or an array of them. */
  columns(table: Blueprint, names: string | readonly string[]): string {
    const column = (name: string): string => `${this.variable(table)}.c.${keyOf(table, name)}`;
    return typeof names === "string" ? column(names) : `[${names.map(column).join(", ")}]`;
  }

  call([name, ...args]: Call, owner?: Blueprint): string {
    return `${name}(${args.map((arg) => this.value(arg, owner)).join(", ")})`;
  }

  /** The first value or call, and then each `.method()`. */
  links({ value, calls }: Chain, owner?: Blueprint): string[] {
    const methods = calls.map((call) => `.${this.call(call, owner)}`);
    if (value !== undefined) return [this.value(value, owner), ...methods];
    this.imported(calls[0]![0]);
    return methods.with(0, methods[0]!.slice(1));
  }

  value(value: unknown, owner?: Blueprint): string {
    if (typeof value === "string") return stringLiteral(value);
    if (typeof value === "bigint") return `${value}n`;
    if (typeof value !== "object" || value === null) return String(value);
    if (Array.isArray(value)) return `[${value.map((item) => this.value(item, owner)).join(", ")}]`;
    if (value instanceof SqlText) return this.imported("sql") + templateLiteral(value.text);
    if (value instanceof OwnColumn) return `c.${keyOf(owner!, value.name)}`;
    if (value instanceof Target) return `() => ${this.columns(this.#blueprints.get(value.table)!, value.columns)}`;
    if (value instanceof Chain) return this.links(value, owner).join("");
    if (isChoice(value)) {
      if (value.declares !== undefined) return `${this.names.of("Enum", declaredBy(value))}()`;
      return this.call([this.imported(value.name, value.module), ...value.args]);
    }
    const entries = Object.entries(value).map(([key, item]) => `${propertyKey(key)}: ${this.value(item)}`);
    return entries.length === 0 ? "{}" : `{ ${entries.join(", ")} }`;
  }
}
