// Proves, for every field of every node in lib/schema/nodes.ts, that changing it changes a statement's cache key. A new
// kind or field fails here until it has a sample, and then until the key has it. The key is not public, so this test
// alone imports from lib/.
import { fileURLToPath } from "node:url";
import { index, integer, select, table, text } from "aludel";
import { sqlite } from "aludel/sqlite";
import { describe, expect, it } from "vitest";
import { BoundedCache } from "../../lib/bounded-cache.ts";
import { Walk } from "../../lib/compiler/cache-key.ts";
import { Planner } from "../../lib/compiler/planner.ts";
import { Cells } from "../../lib/schema/cells.ts";
import { DOUBLE, INTEGER, SqlType, TEXT } from "../../lib/schema/sql-type.ts";
import { nodeOf, sourceOf } from "../../lib/sql/brands.ts";
import { derivedColumn, layoutOf } from "../../lib/sql/query-columns.ts";
import ts from "typescript";

/** The fields of each interface in a file. */
function declaredIn(path: string) {
  const file = fileURLToPath(new URL(path, import.meta.url));
  const { statements } = ts.createSourceFile(file, ts.sys.readFile(file)!, ts.ScriptTarget.Latest, true);
  return new Map(
    statements
      .filter(ts.isInterfaceDeclaration)
      .map(({ name, members }) => [name.text, members.map((member) => member.name!.getText())]),
  );
}

const declared = new Map(["nodes", "write-nodes"].flatMap((file) => [...declaredIn(`../../lib/schema/${file}.ts`)]));

const EXEMPT = {
  "MergeNode.whyNoDelete": "only the builder reads it",
  "ValueNode.value": "a value, which is bound",
  "InPackedNode.value": "a value, which is bound",
  "ColumnNode.key": "is the key of the other fields",
  "ColumnNode.origin": "follows from info",
  "RowReader.read": "is known by its id",
  "RowLayout.checked": "is worked out from the nodes, for a plan",
  "GroupingSetsNode.expand": "is always the same function",
  "MergeNode.spell": "is always the same function",
  "MergeNode.returning": "is always undefined",
  "RowLayout.id": "is the key of the other fields",
};

const [left, right] = ["left", "right"].map((name) => table(name, { a: integer(), b: integer() }));
const indexed = table("indexed", { a: integer() }, (c) => [index(c.a).unique().where(c.a.gt(0))]);
const [a, b] = [nodeOf(left.c.a)!, nodeOf(left.c.b)!];
const [leftTable, rightTable] = [left, right].map((source) => sourceOf(source, "").from);

const flat = (...keys) => ({ keys, fields: keys.map((_, i) => i) });
const projecting = (node, shape = flat("x")) => ({ columns: [node], shape });
const selecting = (node, rest = {}) => ({ ...sample("SelectNode"), projection: projecting(node), ...rest });
const query = (node) => ({ kind: "text", text: { kind: "raw", strings: ["", ""], parts: [node], type: TEXT } });
const order = (operand) => ({ kind: "order", operand, descending: false });
const rows = (count) => ({ kind: "rows", count, cells: Cells.of([]) });
const within =
  (name: string, field: string, wrap = (node) => node) =>
  (node) =>
    place(name, { ...sample(name), [field]: wrap(node) });
const inList = (name: string, field: string) => within(name, field, (node) => [node]);

// Each field has two values. A sample takes the first of each.
const type = [INTEGER, DOUBLE];
const flag = [false, true];
const word = ["one", "two"];
const node = [a, b];
const nodes = [[a], [b]];
const optional = [undefined, a];
const queries = [query(a), query(b)];
const role = ["typed", "raw"];
const sources = [[leftTable], [rightTable]];
const joins = [[], [{ join: "cross", source: rightTable }]];
const projection = [projecting(a), projecting(b)];
const columns = [[a.info], [b.info]];
const set = [[{ column: a.info, value: a }], [{ column: b.info, value: a }]];
const orders = [[order(a)], [order(b)]];
const nulls = [undefined, "never"];
const spelled = { options: [[1], [2]], nulls, spell: [undefined, () => ""] };
const change = {
  orderBy: orders,
  limit: node,
  target: [leftTable, rightTable],
  from: sources,
  where: nodes,
  allRows: flag,
  returning: projection,
};

/** `kind` is the node's own. `in` puts what is not a node, or has a key of its own, where the walk finds it. */
const SAMPLES = {
  ColumnNode: {
    kind: "column",
    source: word,
    name: word,
    label: word,
    type,
    nullable: flag,
    info: [undefined, a.info],
    in: ({ source, info, ...rest }) => (info ? info.nodeIn(source) : derivedColumn(source, rest)),
  },
  ValueNode: { kind: "value", role, type },
  ParamNode: { kind: "param", name: word, role, nullable: flag, type },
  ConstantNode: { kind: "constant", constant: [false, null], type },
  BinaryNode: { kind: "binary", operator: ["<", "<="], left: node, right: node, type },
  LogicalNode: { kind: "logical", operator: ["AND", "OR"], operands: nodes, type },
  OperationNode: { kind: "operation", name: word, args: nodes, options: [[1], ["1"]], type },
  CallNode: { kind: "call", name: word, needs: [undefined, "lateral"], args: nodes, ...spelled, type },
  GroupingSetsNode: { kind: "groupingSets", keys: nodes, sets: [[[0], []], [[0]]], type },
  FrameNode: { unit: ["ROWS", "RANGE"], start: [0, 1], end: [0, 1], in: within("WindowNode", "frame") },
  WindowNode: {
    partitionBy: nodes,
    orderBy: [[], [order(a)]],
    frame: [undefined, { unit: "ROWS" }],
    in: within("AggregateNode", "window"),
  },
  AggregateNode: {
    kind: "aggregate",
    name: word,
    args: nodes,
    distinct: flag,
    filter: optional,
    window: [undefined, { partitionBy: [], orderBy: [] }],
    orderBy: orders,
    ...spelled,
    type,
  },
  CaseNode: { kind: "case", conditions: nodes, results: nodes, type },
  InListNode: { kind: "inList", operands: nodes, rows: [[[a, b]], [[a], [b]]], type },
  InPackedNode: { kind: "inPacked", operands: nodes, param: word, type },
  InQueryNode: { kind: "inQuery", operands: nodes, query: queries, type },
  SubqueryNode: { kind: "subquery", form: ["exists", "scalar"], query: queries, type },
  IdentifierNode: { kind: "identifier", names: [["a", "b"], ["a,b"]] },
  RawNode: {
    kind: "raw",
    strings: [
      ["a", "b"],
      ["ab", ""],
    ],
    parts: nodes,
    type,
  },
  RetypeNode: { kind: "retype", operand: node, nulls, type },
  ExcludedNode: { kind: "excluded", column: [a.info, b.info], type },
  OrderNode: { kind: "order", operand: node, descending: flag, nulls: ["first", "last"] },
  RowReader: { id: word, in: within("RecordShape", "reader") },
  RecordShape: {
    keys: [["x"], ["y"]],
    fields: [[0], [1]],
    source: word,
    reader: [undefined, { id: "" }],
    in: within("Projection", "shape"),
  },
  Projection: {
    columns: nodes,
    shape: [flat("x"), flat("y")],
    key: [undefined, "*"],
    in: within("SelectNode", "projection"),
  },
  RowLayout: {
    shape: [flat("x"), flat("y")],
    types: type,
    labels: word,
    required: sources,
    isSingle: [false, true],
    in({ shape, types, labels, required, isSingle }) {
      const layout = layoutOf(
        selecting(a, { projection: projecting({ ...a, type: types, label: labels }, shape), from: required }),
        isSingle,
      );
      return { kind: "retype", operand: a, type: new SqlType({ name: "nested", layout }) };
    },
  },
  TableNode: { kind: "table", name: word, table: [leftTable.table, rightTable.table], filter: node },
  DerivedNode: { kind: "derived", name: word, query: queries, lateral: flag, origin: word },
  CteDefinition: { name: word, query: queries, recursive: flag, in: within("CteNode", "definition") },
  CteNode: { kind: "cte", name: word, cteName: word, definition: [undefined, { name: "", query: query(a) }] },
  FunctionNode: { kind: "function", name: word, call: node, columns: nodes },
  JoinedNode: { kind: "joined", first: [leftTable, rightTable], joins },
  JoinNode: { join: ["inner", "left"], source: [leftTable, rightTable], on: node, in: inList("SelectNode", "joins") },
  LockNode: {
    strength: ["update", "share"],
    ifLocked: ["fail", "skip"],
    of: [[], ["left"]],
    in: within("SelectNode", "lock"),
  },
  SelectNode: {
    kind: "select",
    projection,
    distinct: flag,
    distinctOn: [[], [a]],
    from: sources,
    joins,
    where: nodes,
    groupBy: [[], [a]],
    having: nodes,
    orderBy: [[order(a)], [order(b)]],
    limit: node,
    offset: node,
    lock: [undefined, { strength: "update" }],
  },
  CompoundNode: {
    kind: "compound",
    operator: ["UNION", "UNION ALL"],
    queries: [queries, queries.toReversed()],
    projection,
  },
  TextNode: { kind: "text", text: queries.map((statement) => statement.text), explains: queries, projection },
  RowsNode: {
    kind: "rows",
    count: [1, 2],
    cells: [Cells.of([undefined, 1]), Cells.of([1, undefined])],
    expressions: [undefined, new Map([[0, a]])],
  },
  Assignment: { column: [a.info, b.info], value: node, in: inList("UpdateNode", "set") },
  ConflictNode: {
    target: columns,
    index: [undefined, nodeOf(indexed.c.a)!.info.table.indexes[0]],
    set,
    where: node,
    in: within("InsertNode", "conflict"),
  },
  InsertNode: {
    kind: "insert",
    target: change.target,
    columns,
    rows: [rows(1), rows(2)],
    conflict: [undefined, { target: [], set: [] }],
    returning: projection,
  },
  UpdateNode: { kind: "update", set, ...change },
  DeleteNode: { kind: "delete", ...change },
  MergeAction: { action: ["update", "insert"], condition: optional, set, in: inList("MergeNode", "actions") },
  MergeNode: {
    kind: "merge",
    target: change.target,
    source: change.target,
    on: node,
    actions: [[], [{ action: "delete", set: [] }]],
  },
};

function sample(name: string) {
  const { kind, in: _, ...fields } = SAMPLES[name];
  return { kind, ...Object.fromEntries(Object.entries(fields).map(([field, [first]]) => [field, first])) };
}

const place = (name: string, item) => SAMPLES[name].in?.(item) ?? item;
const keyOf = (name: string, changes = {}) => new Walk(place(name, { ...sample(name), ...changes })).key;

describe("the cache key", () => {
  const fields = [...declared].flatMap(([name, own]) =>
    own.filter((field) => field !== "kind").map((field) => [name, field]),
  );

  it.each(fields.filter((path) => !(path.join(".") in EXEMPT)))("has %s.%s", (name, field) => {
    expect(SAMPLES[name]?.[field], "Give the field two values in SAMPLES").toHaveLength(2);
    expect(keyOf(name, { [field]: SAMPLES[name][field][1] })).not.toBe(keyOf(name));
  });

  it("tells the kinds of node apart", () => {
    const kinds = [...declared.keys()].filter((name) => declared.get(name)!.includes("kind"));
    expect(new Set(kinds.map((name) => keyOf(name))).size).toBe(kinds.length);
  });

  it("exempts only fields that exist", () => {
    expect(fields.map((path) => path.join("."))).toEqual(expect.arrayContaining(Object.keys(EXEMPT)));
  });

  it("has everything about a type but what matters only to DDL", () => {
    const others = {
      name: "text",
      length: 1,
      values: ["a"],
      precision: 1,
      scale: 1,
      asString: true,
      exact: true,
      zoneless: true,
      wide: true,
      plain: { isInteger: true },
      storage: "julianDay",
      sqlName: "a",
      family: "a",
      custom: { id: 1 },
      layout: { id: "a" },
    };
    expect([...Object.keys(others), "requires"].sort()).toEqual(
      declaredIn("../../lib/schema/sql-type.ts").get("TypeSpec")!.sort(),
    );
    const ids = Object.entries(others).map(([field, value]) => new SqlType({ name: "native", [field]: value }).id);
    expect(new Set([...ids, new SqlType({ name: "native" }).id]).size).toBe(ids.length + 1);
  });
});

describe("the cache", () => {
  const notes = table("notes", { body: text() });

  it("has one plan for statements that differ only in values", () => {
    const planner = new Planner(sqlite(), 10);
    const bound = ["a", "b"].map((body) => planner.bind(select(notes).where(notes.c.body.eq(body)), undefined, "")[0]);
    expect(bound[0].plan).toBe(bound[1].plan);
    expect(bound.map(({ params }) => params)).toEqual([["a"], ["b"]]);
  });

  it.each([0, 10])("holds no more than %i plans", (size) => {
    const planner = new Planner(sqlite(), size);
    for (let i = 0; i < 100; i++) planner.bind(select({ [`key${i}`]: notes.c.body }).from(notes), undefined, "");
    expect(planner.cacheSize).toBe(size);
  });

  it("keeps what is in use, and reports what it drops", () => {
    const dropped = [];
    const cache = new BoundedCache(2, (value) => dropped.push(value));
    cache.set("busy", 0);
    for (let i = 1; i <= 3; i++) {
      expect(cache.get("busy")).toBe(0);
      cache.set(i, i);
    }
    expect(dropped).toEqual([1, 2]);
  });
});
