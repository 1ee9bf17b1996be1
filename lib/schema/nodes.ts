import type { Feature } from "../../types/features.ts";
import type { SqlType } from "./sql-type.ts";
import type { ColumnInfo, TableInfo } from "./table-info.ts";
import type { WriteNode } from "./write-nodes.ts";

// A statement is a tree of these plain, immutable nodes. Every field that affects SQL or decoding must be part of
// the cache key (compiler/cache-key.ts); runtime-tests/unit/cache-key.test.ts reads this file to check that.

// ---- Expressions ----

export interface ColumnNode {
  readonly kind: "column";
  /** Stands for all the other fields in a cache key. */
  readonly key: string;
  /** The name in scope of the table, alias, subquery or CTE. */
  readonly source: string;
  /** The table behind that name, or "" for a query. */
  readonly origin: string;
  readonly name: string;
  /** What messages call the column. */
  readonly label: string;
  readonly type: SqlType;
  readonly nullable: boolean;
  readonly info: ColumnInfo | undefined;
}

/**
 * What tells the database the type of a bound value: the column that it is assigned to, the expression that it is
 * compared with, nothing (so the compiler must say it), or the user's own SQL text.
 */
export type BindRole = "assigned" | "compared" | "typed" | "raw";

export interface ValueNode {
  readonly kind: "value";
  /** In canonical form (schema/canonical.ts), or a function that gives one each time that the statement runs. */
  readonly value: unknown;
  readonly role: BindRole;
  readonly type: SqlType;
}

export interface ParamNode {
  readonly kind: "param";
  readonly name: string;
  readonly role: BindRole;
  readonly nullable: boolean;
  readonly type: SqlType;
}

export interface ConstantNode {
  readonly kind: "constant";
  readonly constant: boolean | null;
  readonly type: SqlType;
}

export type ComparisonOperator = "=" | "<>" | "<" | "<=" | ">" | ">=";
export type ArithmeticOperator = "+" | "-" | "*";

export interface BinaryNode {
  readonly kind: "binary";
  readonly operator: ComparisonOperator | ArithmeticOperator;
  readonly left: ExprNode;
  readonly right: ExprNode;
  readonly type: SqlType;
}

export interface LogicalNode {
  readonly kind: "logical";
  readonly operator: "AND" | "OR";
  /** Empty if every condition was skipped. */
  readonly operands: readonly ExprNode[];
  readonly type: SqlType;
}

export type PredicateName =
  "not" | "isNull" | "isNotNull" | "isDistinctFrom" | "isNotDistinctFrom" | "between" | "like" | "ilike";

export type FunctionName =
  | "negate"
  | "divide"
  | "modulo"
  | "abs"
  | "round"
  | "floor"
  | "ceil"
  | "lower"
  | "upper"
  | "trim"
  | "length"
  | "concat"
  | "substring"
  | "replace"
  | "escapeLike"
  | "coalesce"
  | "nullIf"
  | "cast"
  | "now"
  | "currentDate"
  | "extract"
  | "dateAdd"
  | "dateTruncate"
  | "jsonGet"
  | "jsonText"
  | "jsonNumber"
  | "jsonBoolean";

/** An operator or function whose spelling is up to the dialect. */
export interface OperationNode {
  readonly kind: "operation";
  readonly name: PredicateName | FunctionName;
  readonly args: readonly ExprNode[];
  /** Part of the SQL text: a unit, a number of digits or a JSON path. */
  readonly options: readonly (string | number)[];
  readonly type: SqlType;
}

/**
 * When an expression is null, if its type has a say in that: only "withOperands"; also "onFailure" of a database that
 * answers so instead of raising an error; or "never", as the user asserts. Otherwise its type has null in it.
 */
export type NullRule = "withOperands" | "onFailure" | "never";

/** Writes a node's SQL. It comes with the function that made the node, so that a bundle has only those that it uses. */
export type Speller = (compiler: never, node: never, ...more: never[]) => string;

/** A function that the user declared, or one that brings its own spelling. */
export interface CallNode {
  readonly kind: "call";
  readonly name: string;
  readonly needs: Feature | undefined;
  readonly args: readonly ExprNode[];
  readonly options?: OperationNode["options"] | undefined;
  readonly nulls?: NullRule | undefined;
  readonly spell?: Speller | undefined;
  readonly type: SqlType;
}

/** In GROUP BY, several ways of grouping at once. */
export interface GroupingSetsNode {
  readonly kind: "groupingSets";
  readonly keys: readonly ExprNode[];
  /** Each has positions among the keys. */
  readonly sets: readonly (readonly number[])[];
  /** The same query without grouping sets, for a database that has none. */
  readonly expand: (query: SelectNode) => SelectNode;
  readonly type: SqlType;
}

export interface FrameNode {
  readonly unit: "ROWS" | "RANGE";
  readonly start: number | "unbounded";
  readonly end: number | "unbounded";
}

export interface WindowNode {
  readonly partitionBy: readonly ExprNode[];
  readonly orderBy: readonly OrderNode[];
  readonly frame: FrameNode | undefined;
}

/** An aggregate or, with a window, a window function. */
export interface AggregateNode {
  readonly kind: "aggregate";
  readonly name: string;
  readonly args: readonly ExprNode[];
  readonly distinct: boolean;
  readonly filter: ExprNode | undefined;
  readonly window: WindowNode | undefined;
  /** The order in which it takes its rows. */
  readonly orderBy?: readonly OrderNode[] | undefined;
  readonly options?: OperationNode["options"] | undefined;
  readonly nulls?: NullRule | undefined;
  readonly spell?: Speller | undefined;
  readonly type: SqlType;
}

export interface CaseNode {
  readonly kind: "case";
  readonly conditions: readonly ExprNode[];
  /** One for each condition, and then that of ELSE. */
  readonly results: readonly ExprNode[];
  readonly type: SqlType;
}

/** `(a, b) IN ((1, 2), (3, 4))`, or the same with one operand. */
export interface InListNode {
  readonly kind: "inList";
  readonly operands: readonly ExprNode[];
  readonly rows: readonly (readonly ExprNode[])[];
  readonly type: SqlType;
}

/** IN with a list that travels as one bound value: a long list, or a parameter. */
export interface InPackedNode {
  readonly kind: "inPacked";
  readonly operands: readonly ExprNode[];
  /** An array of canonical values for each operand, unless the list is a parameter. */
  readonly value: unknown;
  readonly param: string | undefined;
  readonly type: SqlType;
}

export interface InQueryNode {
  readonly kind: "inQuery";
  readonly operands: readonly ExprNode[];
  readonly query: QueryNode;
  readonly type: SqlType;
}

export interface SubqueryNode {
  readonly kind: "subquery";
  readonly form: "exists" | "scalar" | "nested";
  readonly query: QueryNode;
  readonly type: SqlType;
}

export interface IdentifierNode {
  readonly kind: "identifier";
  readonly names: readonly string[];
}

export type RawPart = ExprNode | OrderNode | IdentifierNode | FromNode | QueryNode;

/** The user's SQL text, with one part between each two strings. */
export interface RawNode {
  readonly kind: "raw";
  readonly strings: readonly string[];
  readonly parts: readonly RawPart[];
  readonly type: SqlType;
}

/** The operand's SQL under another type. */
export interface RetypeNode {
  readonly kind: "retype";
  readonly operand: ExprNode;
  readonly nulls?: NullRule | undefined;
  readonly type: SqlType;
}

/** A column of the row that an upsert could not insert. */
export interface ExcludedNode {
  readonly kind: "excluded";
  readonly column: ColumnInfo;
  readonly type: SqlType;
}

export type ExprNode =
  | ColumnNode
  | ValueNode
  | ParamNode
  | ConstantNode
  | BinaryNode
  | LogicalNode
  | OperationNode
  | CallNode
  | GroupingSetsNode
  | AggregateNode
  | CaseNode
  | InListNode
  | InPackedNode
  | InQueryNode
  | SubqueryNode
  | RawNode
  | RetypeNode
  | ExcludedNode;

export interface OrderNode {
  readonly kind: "order";
  readonly operand: ExprNode;
  readonly descending: boolean;
  readonly nulls: "first" | "last" | undefined;
}

// ---- Selections ----

/** Turns the decoded columns of a selected source into something else, as the ORM does into an entity. */
export interface RowReader {
  /** Distinct for each reader; part of the cache key. */
  readonly id: string;
  /** `context` is what the statement was run with. */
  read(record: Record<string, unknown>, context: unknown): unknown;
}

/** An object in a result row. A field is the position of a column, or another object. */
export interface RecordShape {
  readonly keys: readonly string[];
  readonly fields: readonly (number | RecordShape)[];
  /** The source whose row this is. The object is null when an outer join finds no such row. */
  readonly source: string | undefined;
  readonly reader: RowReader | undefined;
}

/** What a statement returns: a flat list of columns, and how they form a row. */
export interface Projection {
  readonly columns: readonly ExprNode[];
  readonly shape: RecordShape;
  /** Stands for the other fields in a cache key, for the projection of a whole table. */
  readonly key: string | undefined;
}

/** All that decoding needs to know of a projection. It holds no values. */
export interface RowLayout {
  readonly id: string;
  readonly shape: RecordShape;
  readonly types: readonly SqlType[];
  /** What messages call each column. */
  readonly labels: readonly string[];
  /** The sources that are sure to have a row. */
  readonly required: readonly string[];
  /** Of `nested()`: its value is the only row, or null, instead of an array. */
  readonly isSingle: boolean;
  /** For each column, whether a null in it is an error (compiler/nulls.ts). */
  readonly checked?: readonly boolean[];
}

// ---- FROM ----

export interface TableNode {
  readonly kind: "table";
  /** The name in scope: the table's own or an alias. */
  readonly name: string;
  readonly table: TableInfo;
  /** A condition on the table's rows wherever it is used. */
  readonly filter: ExprNode | undefined;
}

export interface DerivedNode {
  readonly kind: "derived";
  readonly name: string;
  readonly query: QueryNode;
  readonly lateral: boolean;
  /** The table that the query stands in for: it has that table's columns under their SQL names. */
  readonly origin?: string | undefined;
}

export interface CteDefinition {
  readonly name: string;
  readonly query: StatementNode;
  readonly recursive: boolean;
}

export interface CteNode {
  readonly kind: "cte";
  readonly name: string;
  readonly cteName: string;
  /** Absent where a recursive CTE refers to itself. */
  readonly definition: CteDefinition | undefined;
}

/** Rows that a function makes. Its arguments may use the sources before it. */
export interface FunctionNode {
  readonly kind: "function";
  readonly name: string;
  /** Its spelling is also given the source's quoted name, and the compiled arguments. */
  readonly call: CallNode;
  readonly columns: readonly ColumnNode[];
}

/** Joined sources in parentheses, which act as one. */
export interface JoinedNode {
  readonly kind: "joined";
  readonly first: FromNode;
  readonly joins: readonly JoinNode[];
}

export type NamedFromNode = TableNode | DerivedNode | CteNode | FunctionNode;
export type FromNode = NamedFromNode | JoinedNode;

export type JoinKind = "inner" | "left" | "right" | "full" | "cross";

export interface JoinNode {
  readonly join: JoinKind;
  readonly source: FromNode;
  readonly on: ExprNode | undefined;
}

// ---- Statements ----

export interface LockNode {
  readonly strength: "update" | "share";
  readonly ifLocked: "fail" | "skip" | undefined;
  readonly of: readonly string[];
}

export interface SelectNode {
  readonly kind: "select";
  readonly projection: Projection;
  readonly distinct: boolean;
  readonly distinctOn: readonly ExprNode[];
  readonly from: readonly FromNode[];
  readonly joins: readonly JoinNode[];
  readonly where: readonly ExprNode[];
  readonly groupBy: readonly ExprNode[];
  readonly having: readonly ExprNode[];
  readonly orderBy: readonly OrderNode[];
  readonly limit: ExprNode | undefined;
  readonly offset: ExprNode | undefined;
  readonly lock: LockNode | undefined;
}

export type SetOperator = "UNION" | "UNION ALL" | "INTERSECT" | "INTERSECT ALL" | "EXCEPT" | "EXCEPT ALL";

export interface CompoundNode {
  readonly kind: "compound";
  readonly operator: SetOperator;
  /** Each with its columns in the same order. */
  readonly queries: readonly QueryNode[];
  /** The first query's shape, over columns that have the types of the combined result. */
  readonly projection: Projection;
}

/** SQL text as a whole statement. Its columns are found by name. */
export interface TextNode {
  readonly kind: "text";
  readonly text: RawNode;
  /** The text is a form of EXPLAIN, and this follows it. */
  readonly explains?: StatementNode | undefined;
  readonly projection: Projection | undefined;
}

export type QueryNode = SelectNode | CompoundNode | TextNode;

export type * from "./write-nodes.ts";

export type StatementNode = QueryNode | WriteNode;
