import { UsageError } from "../../lib/errors.ts";
import type { ForeignKeyInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import {
  FALSE,
  freeColumns,
  requireCondition,
  sourceOf,
  TRUE,
  type BinaryNode,
  type ExprNode,
} from "../../lib/for-orm/sql.ts";
import {
  classEnd,
  keyConditions,
  keysBetween,
  referringEqualities,
  sideColumns,
  soleKey,
  throughEnd,
  type End,
  type Equality,
} from "./join-path.ts";
import { keysOn, toSide } from "./join-template.ts";
import { Junction, type FixedColumn, type JunctionEnd } from "./junction.ts";
import type { Mapper } from "./mapper.ts";
import { namedColumns } from "./named-columns.ts";
import { Reference } from "./reference.ts";
import { awaitsReflection, wholeTable } from "./reflected-tables.ts";
import type { Lookup, Path } from "./relationship.ts";

export interface PathOptions {
  readonly foreignKey?: unknown;
  readonly targetKey?: unknown;
  readonly through?: unknown;
  readonly on?: (...sides: unknown[]) => unknown;
  readonly targetOn?: (...sides: unknown[]) => unknown;
  readonly reverse?: boolean;
  readonly viewOnly?: boolean;
}

/** The column of the table between that a condition gives one value, if it does. */
function fixedBy(condition: ExprNode, table: TableInfo): FixedColumn | undefined {
  const fix = (node: ExprNode, value: ExprNode): FixedColumn | undefined =>
    node.kind === "column" &&
    node.source === "~through" &&
    (value.kind === "value" || value.kind === "param" || value.kind === "constant")
      ? { column: table.column(node.name), value }
      : undefined;
  if (condition.kind === "binary" && condition.operator === "=")
    return fix(condition.left, condition.right) ?? fix(condition.right, condition.left);
  if (condition.kind !== "operation") return fix(condition, TRUE);
  const [operand] = condition.args as [ExprNode];
  if (condition.name === "isNull") return fix(operand, { kind: "constant", constant: null, type: operand.type });
  return condition.name === "not" ? fix(operand, FALSE) : undefined;
}

/** Works out how one relationship joins, from the foreign keys or from the conditions that it was given. */
export class PathFinder {
  readonly #owner: Mapper;
  readonly #target: Mapper;
  readonly #options: PathOptions;
  readonly #label: string;
  readonly #ownerEnd: End;
  readonly #targetEnd: End;

  constructor(owner: Mapper, target: Mapper, options: PathOptions, label: string) {
    this.#owner = owner;
    this.#target = target;
    this.#options = options;
    this.#label = label;
    this.#ownerEnd = classEnd(owner, "~owner");
    this.#targetEnd = classEnd(target, "~target");
  }

  find(isToOne: boolean): Path {
    const { through } = this.#options;
    if (through === undefined) return this.#direct(isToOne);
    const { from } = sourceOf(through, `The 'through' of ${this.#label}`);
    if (from.kind !== "table" || isToOne)
      throw new UsageError(`${this.#label}: 'through' takes one table, and only in many()`);
    if (awaitsReflection(from.table))
      throw new UsageError(`${this.#label} goes through '${from.name}', which reflectClasses() must be given too`);
    return this.#through(wholeTable(from.table));
  }

  /** A user's condition as a list of templates. */
  #custom(write: (...sides: unknown[]) => unknown, ends: readonly End[]): ExprNode[] {
    if (typeof write !== "function")
      throw new UsageError(`${this.#label}: a join condition is a function, as in (remote) => ...`);
    const condition = toSide(requireCondition(write(...ends.map(sideColumns)), this.#label), this.#owner, "~owner");
    const stray = freeColumns(condition).find(({ source }) => !source.startsWith("~"));
    if (stray !== undefined) {
      throw new UsageError(
        `${this.#label}: the join condition uses ${stray.label}; take the remote side's columns from its argument`,
      );
    }
    return condition.kind === "logical" && condition.operator === "AND" ? [...condition.operands] : [condition];
  }

  #direct(isToOne: boolean): Path {
    const { on, reverse, foreignKey } = this.#options;
    const owner = this.#ownerEnd;
    const target = this.#targetEnd;
    const named = namedColumns(foreignKey, `The foreignKey of ${this.#label}`);
    const mayHoldKey = isToOne && reverse !== true;
    const conditions = on === undefined ? this.#alongKey(isToOne, mayHoldKey) : this.#custom(on, [target]);

    const outward = mayHoldKey ? referringEqualities(conditions, owner, target, named) : [];
    const pairs = outward.length > 0 ? outward : referringEqualities(conditions, target, owner, named);
    const path = { on: conditions, through: undefined, end: undefined, lookup: this.#lookup(conditions) };
    if (pairs.length === 0) return { ...path, ...this.#withoutKey() };

    const [child, parent] = outward.length > 0 ? [this.#owner, this.#target] : [this.#target, this.#owner];
    const keys = pairs.map(({ key, parentKey }) => [child.attribute(key), parent.attribute(parentKey)] as const);
    const unusable = keys.flat().find(({ column, isDeferred }) => column === undefined || isDeferred);
    if (unusable !== undefined)
      throw new UsageError(
        `${this.#label}: '${unusable.key}' is part of its key, so it must be a column that is not deferred`,
      );
    const reference = Reference.between(
      child,
      parent,
      keys,
      pairs.every(({ isDirect }) => isDirect),
    );
    return {
      ...path,
      direction: outward.length > 0 ? "toParent" : "toChildren",
      reference,
      isPlain: pairs.length === conditions.length,
    };
  }

  #alongKey(isToOne: boolean, mayHoldKey: boolean): ExprNode[] {
    const named = namedColumns(this.#options.foreignKey, `The foreignKey of ${this.#label}`);
    const owner = this.#ownerEnd;
    const target = this.#targetEnd;
    const outward = mayHoldKey ? keysBetween(owner, target, named) : [];
    const found = outward.length > 0 ? outward : keysBetween(target, owner, named);
    if (isToOne && found.length === 0) {
      throw new UsageError(
        `${this.#label}: no foreign key links '${owner.name}' and '${target.name}'; declare one with references(), or give 'on'`,
      );
    }
    const [child, parent] = outward.length > 0 ? [owner, target] : [target, owner];
    return keyConditions(soleKey(found, child, parent, this.#label, "foreignKey"), child, parent);
  }

  #withoutKey(
    advice = "name the referring column in 'foreignKey'",
  ): Pick<Path, "direction" | "reference" | "end" | "isPlain"> {
    if (this.#options.viewOnly === true)
      return { direction: "none", reference: undefined, end: undefined, isPlain: false };
    throw new UsageError(
      `${this.#label}: the join condition does not show what to write when it changes; ${advice}, or say 'viewOnly: true'`,
    );
  }

  #through(table: TableInfo): Path {
    const { on, targetOn, foreignKey, targetKey } = this.#options;
    const through = throughEnd(table);
    const named = namedColumns(foreignKey, `The foreignKey of ${this.#label}`);
    const targetNamed = namedColumns(targetKey, `The targetKey of ${this.#label}`);
    const sole = (found: ForeignKeyInfo[], end: End, option: string): ExprNode[] =>
      keyConditions(soleKey(found, through, end, this.#label, option), through, end);

    const first =
      on === undefined
        ? sole(keysBetween(through, this.#ownerEnd, named), this.#ownerEnd, "foreignKey")
        : this.#custom(on, [through]);
    const ownerPairs = referringEqualities(first, through, this.#ownerEnd, named);
    const others = keysBetween(through, this.#targetEnd, targetNamed).filter(
      ({ columns }) => !columns.every((column) => ownerPairs.some(({ key }) => key === column.key)),
    );
    const second =
      targetOn === undefined
        ? sole(others, this.#targetEnd, "targetKey")
        : this.#custom(targetOn, [through, this.#targetEnd]);
    const targetPairs = referringEqualities(second, through, this.#targetEnd, targetNamed);

    const path = {
      on: first,
      through: { table, on: second },
      lookup: keysOn(second, "~owner").length === 0 ? this.#lookup(first) : undefined,
    };
    const pairs = [...ownerPairs, ...targetPairs];
    const further = [...first, ...second].filter((condition) => !pairs.some((pair) => pair.condition === condition));
    const fixed = further.flatMap((condition) => fixedBy(condition, table) ?? []);
    const extra = further.filter((condition) => fixedBy(condition, table) === undefined);
    // A row of the table between is written and deleted by its two keys and its fixed columns, which must be all that it takes.
    const isWritable =
      ownerPairs.length > 0 &&
      targetPairs.length > 0 &&
      pairs.every(({ isDirect }) => isDirect) &&
      keysOn(extra, "~through").length === 0;
    if (!isWritable) {
      const hasKeys = ownerPairs.length > 0 && targetPairs.length > 0;
      const advice = `give each further column of '${table.qualifiedName}' one value with eq()`;
      return { ...path, ...this.#withoutKey(hasKeys ? advice : undefined) };
    }

    const endOf = (own: readonly Equality[], mapper: Mapper): Pick<JunctionEnd, "columns" | "keys"> => ({
      columns: own.map(({ key }) => table.column(key)),
      keys: own.map(({ parentKey }) => mapper.attribute(parentKey)),
    });
    const end = Junction.endOf(table, fixed, endOf(ownerPairs, this.#owner), endOf(targetPairs, this.#target));
    return { ...path, direction: "through", reference: undefined, end, isPlain: extra.length === 0 };
  }

  #lookup(conditions: readonly ExprNode[]): Lookup | undefined {
    const isOwners = (node: ExprNode): boolean => node.kind === "column" && node.source === "~owner";
    const rest = conditions.filter((condition) => keysOn(condition, "~owner").length === 0);
    const pairs = conditions
      .filter((condition) => !rest.includes(condition))
      .map((condition) => {
        if (condition.kind !== "binary" || condition.operator !== "=") return undefined;
        const { left, right }: BinaryNode = condition;
        const [own, remote] = isOwners(left) ? [left, right] : [right, left];
        const isPair = own.kind === "column" && isOwners(own) && remote.kind === "column" && !isOwners(remote);
        return isPair && !this.#owner.attribute(own.name).isDeferred
          ? { key: this.#owner.attribute(own.name), remote }
          : undefined;
      });
    if (pairs.length === 0 || pairs.includes(undefined)) return undefined;
    return { ownerKeys: pairs.map((pair) => pair!.key), remote: pairs.map((pair) => pair!.remote), rest };
  }
}
