import { describeValue, UsageError } from "../../lib/errors.ts";
import { MAX_DEPTH, oneOf, tooDeep } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { AssociationProxy, Relationship } from "../mapping/relationship.ts";
import { findDeclared, relationshipsOf, STRATEGIES } from "../mapping/resolve.ts";
import { EntitySource, entitySourceOf, type LoadPlan, type LoadStep } from "./entity-source.ts";

type Spec = Record<string, unknown>;

export function isEager(strategy: LoadStep["strategy"]): boolean {
  return strategy !== "none" && strategy !== "raise";
}

/** The source, set to load what `spec` asks for. The keys of `spec` are attributes of the source's class, or of `of`. */
export function withLoading(source: EntitySource, spec: unknown, of = source.mapper, depth = 0): EntitySource {
  if (typeof spec !== "object" || spec === null || Array.isArray(spec)) {
    throw new UsageError(`with() takes an object such as { posts: true }, got ${describeValue(spec)}`);
  }
  if (depth > MAX_DEPTH) throw tooDeep();
  const steps: LoadStep[] = [];
  const deferred: ColumnAttribute[] = [];
  for (const [key, request] of Object.entries(spec)) {
    if (request === undefined || (depth > 0 && (key === "$load" || key === "$ofType"))) continue;
    const declared = findDeclared(of, key);
    if (declared === undefined) deferred.push(of.attribute(key));
    else steps.push(declared.kind === "proxy" ? proxyStep(declared, request, depth) : toStep(declared, request, depth));
  }
  return withPlan(source, { steps, deferred: deferred.filter(({ isDeferred }) => isDeferred) });
}

/** Adds to a source's plan. Two requests for one relationship, such as its own and a proxy's, become one step. */
function withPlan(source: EntitySource, added: LoadPlan): EntitySource {
  const steps = [...source.settings.plan.steps];
  for (const step of added.steps) {
    const at = steps.findIndex(({ relationship }) => relationship === step.relationship);
    if (at < 0) steps.push(step);
    else {
      const [kept, other] = isEager(steps[at]!.strategy) ? [steps[at]!, step] : [step, steps[at]!];
      steps[at] = { ...kept, source: withPlan(kept.source, other.source.settings.plan) };
    }
  }
  return source.with({
    plan: { steps, deferred: [...new Set([...source.settings.plan.deferred, ...added.deferred])] },
  });
}

function proxyStep({ relationship, attribute }: AssociationProxy, request: unknown, depth: number): LoadStep {
  return toStep(relationship, { $load: request === true ? undefined : request, [attribute]: true }, depth);
}

function toStep(relationship: Relationship, request: unknown, depth: number): LoadStep {
  const { label, target, holding } = relationship;
  if (holding === "query") throw new UsageError(`${label} is never loaded; run its select() instead`);
  const spec: Spec =
    typeof request === "object" && request !== null
      ? (request as Spec)
      : { $load: request === true ? undefined : request };
  const usual = isEager(relationship.strategy) ? relationship.strategy : "selectIn";
  const strategy = oneOf(
    spec.$load ?? usual,
    [...STRATEGIES, "fromJoin"] as const,
    `Besides true and an object, the way to load ${label}`,
  );

  const narrowed = spec.$ofType === undefined ? EntitySource.of(target) : entitySourceOf(spec.$ofType, "$ofType");
  if (!narrowed.mapper.isA(target))
    throw new UsageError(`${label} leads to ${target.name}, and ${narrowed.mapper.name} is no subclass of that`);
  // The query's own join says which objects there are. Any other way loads them all, with the subclass's columns at once.
  const included =
    narrowed.mapper === target ? narrowed.settings.included : [narrowed.mapper, ...narrowed.settings.included];
  const source =
    strategy === "fromJoin"
      ? narrowed
      : EntitySource.of(target).with({ included, isFiltered: narrowed.settings.isFiltered });
  return { relationship, strategy, source: withLoading(source, spec, narrowed.mapper, depth + 1) };
}

/** What to load for objects of these classes: what the query asked for, and then what the classes declare. */
export function stepsFor({ settings: { plan } }: EntitySource, mappers: Iterable<Mapper>): LoadStep[] {
  const steps = [...plan.steps];
  for (const mapper of mappers) {
    for (const relationship of relationshipsOf(mapper)) {
      const { strategy, target } = relationship;
      if (isEager(strategy) && !steps.some((step) => step.relationship === relationship)) {
        steps.push({ relationship, strategy, source: EntitySource.of(target) });
      }
    }
  }
  return steps;
}
