import { UsageError } from "../../lib/errors.ts";
import { MAX_DEPTH, oneOf, tooDeep } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { STRATEGIES } from "../mapping/relationship-options.ts";
import {
  branchFor,
  type AssociationProxy,
  type DeclaredAttribute,
  type Relationship,
} from "../mapping/relationship.ts";
import { findDeclared, relationshipsOf, resolveAll } from "../mapping/resolve.ts";
import { entriesOfShape } from "../mapping/shapes.ts";
import { EntitySource, entitySourceOf, type LoadPlan, type LoadStep } from "./entity-source.ts";
import { WINDOW_KEYS, windowOf } from "./window.ts";

type Spec = Record<string, unknown>;

const SETTINGS = ["$load", "$ofType", ...WINDOW_KEYS];

export function isEager(strategy: LoadStep["strategy"]): boolean {
  return strategy !== "none" && strategy !== "raise";
}

/** Whether a session can do without the attribute: it needs those that find, relate or guard a row, and those that others show. */
function mayOmit({ layout, hierarchy }: Mapper, attribute: ColumnAttribute): boolean {
  const { key, column, isDeferred } = attribute;
  resolveAll();
  const needed = [layout.version, layout.discriminator, layout.softDelete, ...layout.synonyms.values()];
  const parts = [
    ...layout.primaryKey,
    ...[...layout.composites.values()].flatMap((each) => each.parts.map(([, part]) => part)),
  ];
  const isForeignKey = column?.table.foreignKeys.some(({ columns }) => columns.includes(column)) === true;
  return (
    !isDeferred &&
    !isForeignKey &&
    !needed.includes(key) &&
    !hierarchy.linkKeys.has(key) &&
    !parts.some((part) => part.key === key)
  );
}

/** The subclasses that `$ofType` lists, each with what to load of its objects. */
function listedTypes({ $ofType }: Spec): EntitySource[] {
  return Array.isArray($ofType) ? $ofType.map((each) => entitySourceOf(each, "$ofType")) : [];
}

/** The source, set to load what `spec` asks for. The keys of `spec` are attributes of the source's class, or of `of`. */
export function withLoading(source: EntitySource, spec: unknown, of = source.mapper, depth = 0): EntitySource {
  if (depth > MAX_DEPTH) throw tooDeep();
  const steps: LoadStep[] = [];
  const deferred: ColumnAttribute[] = [];
  const omitted: string[] = [];
  for (const [key, request] of entriesOfShape(spec, "with()")) {
    if (depth > 0 ? SETTINGS.includes(key) : key === "$ofType" && Array.isArray(request)) continue;
    const declared = findDeclared(of, key);
    if (declared !== undefined) steps.push(...stepsOf(declared, request, depth));
    else if (request !== false) deferred.push(of.attribute(key));
    else if (mayOmit(of, of.attribute(key))) omitted.push(of.attribute(key).key);
  }
  for (const { mapper, settings } of listedTypes(spec as Spec)) {
    if (!mapper.isA(of)) throw new UsageError(`$ofType lists ${mapper.name}, which is no subclass of ${of.name}`);
    steps.push(...settings.plan.steps);
    deferred.push(...settings.plan.deferred);
    if (mapper === of) omitted.push(...settings.plan.omitted);
  }
  return withPlan(source, { steps, deferred: deferred.filter(({ isDeferred }) => isDeferred), omitted });
}

/** Adds to a source's plan. Two requests for one relationship, such as its own and a proxy's, become one step. */
function withPlan(source: EntitySource, added: LoadPlan): EntitySource {
  const steps = [...source.settings.plan.steps];
  for (const step of added.steps) {
    const at = steps.findIndex(({ relationship }) => relationship === step.relationship);
    if (at < 0) steps.push(step);
    else steps[at] = isEager(steps[at]!.strategy) ? merged(steps[at]!, step) : merged(step, steps[at]!);
  }
  const deferred = [...new Set([...source.settings.plan.deferred, ...added.deferred])];
  return source.with({ plan: { steps, deferred, omitted: added.omitted } });
}

function merged(kept: LoadStep, { source: { settings } }: LoadStep): LoadStep {
  const { plan, window = settings.window } = kept.source.settings;
  const omitted = settings.plan.omitted.filter((key) => plan.omitted.includes(key));
  return { ...kept, source: withPlan(kept.source.with({ window }), { ...settings.plan, omitted }) };
}

function stepsOf(declared: DeclaredAttribute, request: unknown, depth: number): LoadStep[] {
  if (declared.kind === "proxy") return [proxyStep(declared, request, depth)];
  if (declared.kind === "relationship") return [toStep(declared, request, depth)];
  if (typeof request !== "object" || request === null)
    return declared.branches.map((branch) => toStep(branch, request, depth));
  const { $ofType = [] } = request as Spec;
  const branchOf = (each: unknown): Relationship | undefined =>
    branchFor(declared, entitySourceOf(each, "$ofType").mapper);
  if (!Array.isArray($ofType) || !$ofType.every(branchOf))
    throw new UsageError(`The $ofType of ${declared.label} is an array of its classes`);
  return declared.branches.map((branch) =>
    toStep(branch, { ...request, $ofType: $ofType.filter((each) => branchOf(each) === branch) }, depth),
  );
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

  const window = windowOf(spec, label);
  if (window !== undefined && (holding === "one" || strategy === "fromJoin"))
    throw new UsageError(`${label}: $where, $orderBy and $limit are for a collection that is not loaded "fromJoin"`);
  const narrowed =
    spec.$ofType === undefined || Array.isArray(spec.$ofType)
      ? EntitySource.of(target)
      : entitySourceOf(spec.$ofType, "$ofType");
  if (!narrowed.mapper.isA(target))
    throw new UsageError(`${label} leads to ${target.name}, and ${narrowed.mapper.name} is no subclass of that`);
  // The query's own join says which objects there are. Any other way loads them all, with the subclass's columns at once.
  const included =
    narrowed.mapper === target ? narrowed.settings.included : [narrowed.mapper, ...narrowed.settings.included];
  const source =
    strategy === "fromJoin"
      ? narrowed
      : EntitySource.of(target).with({
          included,
          isFiltered: narrowed.settings.isFiltered,
          without: narrowed.settings.without,
          window,
        });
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
