import { checkOptions } from "../../../lib/engine/options.ts";
import { UsageError } from "../../../lib/errors.ts";
import { double, nativeType } from "../../../lib/schema/column-types.ts";
import { snakeCase } from "../../../lib/schema/snake-case.ts";
import { indexWith } from "../../../lib/sql/definitions/constraints.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { oneOf } from "../../../lib/sql/operand.ts";
import { sql } from "../../../lib/sql/raw.ts";
import type { ColumnDef, ColumnType } from "../../../types/column-def.ts";
import type { Operator } from "../../../types/custom-operators.ts";
import type { Fact } from "../../../types/facts.ts";
import type { Custom } from "../../../types/kinds.ts";
import type { NamedConstraint } from "../../../types/table.ts";
import type { Condition, Expression } from "../../../types/typed.ts";

function distance(operator: string): { args: ["self"]; returns: ColumnDef<number, "double">; sql: Operator["sql"] } {
  return { args: ["self"], returns: double(), sql: (self, other) => sql`${self} ${sql.unsafe(operator)} ${other}` };
}

type Distance = { readonly args: ["self"]; readonly returns: ColumnType<number, "double"> };

/** Each is smaller for vectors that are nearer. Sorting by it, with a limit, can use an index for that distance. */
export interface VectorOperators {
  readonly l2Distance: Distance;
  readonly l1Distance: Distance;
  readonly cosineDistance: Distance;
  readonly negativeInnerProduct: Distance;
}

type VectorKind = Custom<"native vector", VectorOperators>;

const defined = /* @__PURE__ */ new Map<number, unknown>();

/** A vector of pgvector, whose extension `createTables` creates. Its numbers are stored with about seven digits. */
export function vector(dimensions: number): ColumnDef<number[], VectorKind> {
  if (!Number.isInteger(dimensions) || dimensions < 1 || dimensions > 16_000)
    throw new UsageError("A vector has 1 to 16,000 dimensions");
  function encode(value: number[]): string {
    if (Array.isArray(value) && value.length === dimensions && Array.from(value).every(Number.isFinite))
      return `[${value.join()}]`;
    throw new Error(`expected an array of ${dimensions} finite numbers`);
  }
  if (!defined.has(dimensions)) {
    const base = nativeType("vector", {
      sqlType: `vector(${dimensions})`,
      requires: [{ kind: "extension", name: "vector" }],
    });
    const operators = {
      l2Distance: distance("<->"),
      l1Distance: distance("<+>"),
      cosineDistance: distance("<=>"),
      negativeInnerProduct: distance("<#>"),
    };
    defined.set(dimensions, customType({ base, encode, decode: (text) => JSON.parse(text) as number[], operators })());
  }
  return defined.get(dimensions) as never;
}

export type VectorIndexOptions =
  | { readonly method?: "hnsw"; readonly m?: number; readonly efConstruction?: number }
  | { readonly method: "ivfflat"; readonly lists?: number };

export interface VectorIndex extends NamedConstraint {
  /** Makes the index partial. */
  where(condition: Condition): this;
}

const CLASSES = {
  l2Distance: "vector_l2_ops",
  l1Distance: "vector_l1_ops",
  cosineDistance: "vector_cosine_ops",
  negativeInnerProduct: "vector_ip_ops",
};

/** An index that finds approximately the nearest vectors by one distance. It is HNSW by default. */
export function vectorIndex(
  column: Expression<unknown, Fact, VectorKind>,
  by: keyof VectorOperators,
  options: VectorIndexOptions = {},
): VectorIndex {
  const { method = "hnsw", ...parameters } = options;
  const isFlat = oneOf(method, ["hnsw", "ivfflat"], "The method of vectorIndex()") === "ivfflat";
  checkOptions(parameters, isFlat ? ["lists"] : ["m", "efConstruction"], `vectorIndex() with ${method}`);
  const distances = Object.keys(CLASSES).filter((name) => !isFlat || name !== "l1Distance");
  oneOf(by, distances, `The distance of vectorIndex() with ${method}`);
  // Both are spelled as PostgreSQL reports them, which leaves out a method's default class.
  const given = Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .sort()
    .map(([name, value]) => {
      if (!Number.isSafeInteger(value) || value < 1)
        throw new UsageError(`The ${name} of vectorIndex() must be a whole number of 1 or more`);
      return `${snakeCase(name)}='${value}'`;
    });
  const key = isFlat && by === "l2Distance" ? undefined : CLASSES[by];
  return indexWith([column], {
    method,
    modifiers: { key, index: given.length === 0 ? undefined : `WITH (${given.join(", ")})` },
  });
}
