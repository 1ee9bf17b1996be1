import type { ColumnDef, ForeignKeyOptions } from "../../types/column-def.ts";
import { describeValue, UsageError } from "../errors.ts";
import { checkName } from "./names.ts";
import type { NullRule } from "./nodes.ts";
import type { SqlType } from "./sql-type.ts";

const SETTINGS = Symbol.for("aludel.column");

/** What a column definition has been told so far. */
export interface ColumnSettings {
  readonly type: SqlType;
  readonly name?: string;
  readonly nullable?: boolean;
  readonly primaryKey?: boolean;
  readonly generated?: boolean;
  readonly unique?: { readonly name: string | undefined };
  /** A value or an expression. */
  readonly default?: unknown;
  readonly clientDefault?: () => unknown;
  /** A function or an expression. */
  readonly onUpdate?: unknown;
  readonly computed?: { readonly expression: unknown; readonly stored: boolean };
  readonly reference?: ForeignKeyOptions & { readonly column: () => unknown };
  readonly comment?: string;
}

class ColumnBuilder {
  readonly [SETTINGS]: ColumnSettings;

  constructor(settings: ColumnSettings) {
    this[SETTINGS] = settings;
  }

  #with(changes: Partial<ColumnSettings>): ColumnBuilder {
    return new ColumnBuilder({ ...this[SETTINGS], ...changes });
  }

  named(name: string): ColumnBuilder {
    return this.#with({ name: checkName(name, "A column's name") });
  }

  nullable(): ColumnBuilder {
    return this.#with({ nullable: true });
  }

  primaryKey(): ColumnBuilder {
    return this.#with({ primaryKey: true });
  }

  generated(): ColumnBuilder {
    const { name } = this[SETTINGS].type;
    if (name !== "integer" && name !== "bigint") {
      throw new UsageError(`generated() numbers integer and bigint columns; give a ${name} column a default instead`);
    }
    return this.#with({ generated: true });
  }

  unique(name?: string): ColumnBuilder {
    return this.#with({ unique: { name } });
  }

  default(value: unknown): ColumnBuilder {
    if (value === undefined || typeof value === "function") {
      throw new UsageError("default() takes a value or an expression; for a function, use clientDefault()");
    }
    return this.#with({ default: value });
  }

  clientDefault(make: () => unknown): ColumnBuilder {
    return this.#with({ clientDefault: checkFunction(make, "clientDefault") });
  }

  onUpdate(value: unknown): ColumnBuilder {
    return this.#with({ onUpdate: value });
  }

  computed(expression: unknown, options?: { stored?: boolean }): ColumnBuilder {
    return this.#with({ computed: { expression, stored: options?.stored ?? true } });
  }

  references(column: () => unknown, options?: ForeignKeyOptions): ColumnBuilder {
    return this.#with({ reference: { ...options, column: checkFunction(column, "references") } });
  }

  sqlType(name: string): ColumnBuilder {
    return this.#with({ type: this[SETTINGS].type.with({ sqlName: checkName(name, "A type's name") }) });
  }

  comment(text: string): ColumnBuilder {
    return this.#with({ comment: text });
  }
}

function checkFunction<F>(value: F, method: string): F {
  if (typeof value !== "function") throw new UsageError(`${method}() takes a function, got ${describeValue(value)}`);
  return value;
}

export function defineColumn<T, K>(settings: ColumnSettings): ColumnDef<T, K> {
  return new ColumnBuilder(settings) as unknown as ColumnDef<T, K>;
}

/** When a function is null whose result was declared with this definition. */
export function declaredNulls({ nullable }: ColumnSettings): NullRule | undefined {
  return nullable === true ? undefined : "withOperands";
}

export function settingsOf(definition: unknown, subject: string): ColumnSettings {
  const settings = (definition as Partial<ColumnBuilder> | null | undefined)?.[SETTINGS];
  if (settings !== undefined) return settings;
  const hint = typeof definition === "function" ? "; call it, as in integer()" : "";
  throw new UsageError(`${subject} must be a column type, got ${describeValue(definition)}${hint}`);
}
