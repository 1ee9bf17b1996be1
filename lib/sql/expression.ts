import type { ExprNode } from "../schema/nodes.ts";
import type { CustomBehaviour, NodeOperator, SqlType, TypeName } from "../schema/sql-type.ts";
import { EXPRESSION, KEY } from "./brands.ts";
import { comparisonOperators, nullChecks } from "./operators/comparison.ts";
import { jsonOperators } from "./operators/json.ts";
import { numberOperators } from "./operators/number.ts";
import { temporalOperators } from "./operators/temporal.ts";
import { textOperators } from "./operators/text.ts";
import { OrderBuilder } from "./ordering.ts";

/** An expression as users hold it: a node, and as methods the operators of the node's type. */
export class ExpressionBuilder {
  declare readonly [EXPRESSION]: ExprNode;

  constructor(node: ExprNode) {
    this[EXPRESSION] = node;
  }

  asc(): OrderBuilder {
    return new OrderBuilder(this[EXPRESSION], false);
  }

  desc(): OrderBuilder {
    return new OrderBuilder(this[EXPRESSION], true);
  }
}

type BuilderClass = typeof ExpressionBuilder;

function withOperators(Base: BuilderClass, operators: Readonly<Record<string, NodeOperator>>): BuilderClass {
  class Expression extends Base {}
  for (const [name, operator] of Object.entries(operators)) {
    function method(this: ExpressionBuilder, ...args: unknown[]): unknown {
      return wrap(operator(this[EXPRESSION], ...args));
    }
    Object.defineProperty(Expression.prototype, name, { value: method, writable: true, configurable: true });
  }
  return Expression;
}

export const ScalarBuilder: BuilderClass = withOperators(ExpressionBuilder, comparisonOperators);
const NumberBuilder = withOperators(ScalarBuilder, numberOperators);
const TemporalBuilder = withOperators(ScalarBuilder, temporalOperators);

const BUILT_IN: Record<TypeName, BuilderClass> = {
  integer: NumberBuilder,
  double: NumberBuilder,
  bigint: NumberBuilder,
  decimal: NumberBuilder,
  text: withOperators(ScalarBuilder, textOperators),
  date: TemporalBuilder,
  time: TemporalBuilder,
  timestamp: TemporalBuilder,
  json: withOperators(ExpressionBuilder, { ...nullChecks, ...jsonOperators }),
  uuid: ScalarBuilder,
  boolean: ScalarBuilder,
  bytes: ScalarBuilder,
  native: ScalarBuilder,
  unknown: ScalarBuilder,
  nested: ExpressionBuilder,
};

const customClasses = new WeakMap<CustomBehaviour, BuilderClass>();

function classFor({ name, custom }: SqlType): BuilderClass {
  if (custom === undefined) return BUILT_IN[name];
  let builder = customClasses.get(custom);
  if (builder === undefined) customClasses.set(custom, (builder = withOperators(BUILT_IN[name], custom.operators)));
  return builder;
}

/** An expression that knows the key which it is under. */
export function wrapKeyed(node: ExprNode, key: string): object {
  return Object.defineProperty(wrap<object>(node), KEY, { value: key });
}

/** The border between untyped nodes and typed expressions: the caller's signature says what `E` is. */
export function wrap<E = never>(node: ExprNode): NoInfer<E> {
  return new (classFor(node.type))(node) as E;
}
