import { callOnce } from "../child.ts";
import { number, ratio, table, verdict } from "../markdown.ts";
import { chunks } from "../statistics.ts";

const probe = (name: string, ...args: unknown[]) => callOnce(new URL("probes.ts", import.meta.url), name, ...args);

/** What "the same" and "bounded" mean here: a ratio of times, and megabytes gained in the second half of the work. */
const SAME = 1.25;
const BOUNDED = 5;

export async function measure() {
  return {
    flushMicroseconds: await probe("flushOneChange"),
    bytesForEach: {
      row: await probe("bytesForEach", "aludel", false),
      aludel: await probe("bytesForEach", "aludel", true),
      "mikro-orm": await probe("bytesForEach", "mikro-orm", true),
    },
    statementsHeapBytes: await probe("distinctStatements"),
    streamHeapBytes: await probe("streamEntities"),
  };
}

function heapRow(title: string, bytes: number[]) {
  // Peaks are compared, because the heap rises and falls as tables are swept and resized.
  const [first, second] = chunks(bytes, bytes.length / 2).map((half) => Math.max(...half) / 1e6);
  const figure = `At most ${number(first, 1)} MB in the first 500,000, and ${number(second, 1)} MB in the second`;
  return [title, figure, `${BOUNDED} MB more: ${verdict(second - first, BOUNDED)}`];
}

export function render({ flushMicroseconds: flush, bytesForEach: bytes, statementsHeapBytes, streamHeapBytes }) {
  const slowdown = flush[100_000] / flush[100];
  return table(
    ["Measure", "Figure", "Target"],
    [
      [
        "Flushing one change",
        `${number(flush[100], 1)} µs among 100 objects; ${ratio(slowdown)} times that among 100,000`,
        `${SAME} times: ${verdict(slowdown, SAME)}`,
      ],
      [
        "Heap for an entity of 10 columns",
        `${number(bytes.aludel)} bytes; MikroORM ${number(bytes["mikro-orm"])}; a plain row ${number(bytes.row)}`,
        "–",
      ],
      heapRow("Heap under distinct statements", statementsHeapBytes),
      heapRow("Heap while streaming entities", streamHeapBytes),
    ],
  );
}
