import { callOnce } from "../child.ts";
import { number, ratio, table, verdict } from "../markdown.ts";

const probe = (name: string, ...args: unknown[]) => callOnce(new URL("probes.ts", import.meta.url), name, ...args);

/** What "the same" and "bounded" mean here: a ratio of times, and megabytes gained after the first tenth of the work. */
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
  const [first, most] = [bytes[0], Math.max(...bytes)].map((value) => value / 1e6);
  const figure = `${number(first, 1)} MB after 100,000; at most ${number(most, 1)} MB up to 1,000,000`;
  return [title, figure, `Within ${BOUNDED} MB of the first: ${verdict(most - first, BOUNDED)}`];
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
