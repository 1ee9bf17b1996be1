// Histories that random play seldom reaches. A seed stands for a mapping, so a change to the generator must renew them.
import { it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { playTwice, withMapping } from "./histories.ts";

// What happens, the mapping's seed, the choices for the first rows, and the steps.
// prettier-ignore
const HISTORIES = [
  ["an expunged child comes back after its parent was loaded anew", 25, "00000000000", "expunge 0 3 0, secondWriter 0 0 9, expunge 2 0 0"],
  ["the database's cascade takes an end of a new pair", 58, "00000000000", "pair 0 1 0, delete 9 0 0"],
  ["a hidden member is loaded while its owner's collection is assigned", 165, "00100000060", "assignPairs 2 0 0, load 4 0 2"],
  ["a child is deleted after a rollback", 353, "00000020000", "delete 0 0 0, takeSlot 4 0 0, reorder 1 0 0, bulkUpdate 0 0 0, delete 5 0 0"],
  ["a joined subclass takes a key while its parent's changes", 3093, "00090020000", "rekey 0 0 0, rekey 0 0 0"],
  ["a pair comes back from the other side", 4314, "03060000000", "pair 0 0 0, bulkDelete 0 0 0, assignPairs 0 0 0, pair 0 0 0"],
  ["a child is given a parent that changes its key and is deleted", 4325, "00000000000", "rekey 11 0 0, move 3 4 0, delete 3 0 0"],
  ["one part of a key is assigned while the database changes the other", 4328, "00000000000", "move 0 3 0, move 3 1 5"],
  ["a child is replaced under a parent whose key changes", 5048, "00000000000", "rekey 11 1 0, orphan 0 0 0, delete 0 0 0, replace 3 0 0"],
  ["a new row is given a deleted parent that sets its key to null", 5141, "00000000000", "move 7 7 0, refresh 0 0 0, replace 9 0 0"],
  ["another row takes the key of a parent that was expunged", 9201, "00000000000", "expunge 2 9 0, rekey 2 0 0"],
  ["a row moves out of a cascade and takes the value of one that goes", 10036, "00000820000", "takeSlot 5 0 4, move 11 0 0"],
  ["a child rejoins an assigned collection and is deleted", 10114, "00200000000", "assignChildren 10 3 0, move 0 9 0, delete 2 0 0"],
  ["a row takes the key of its own deleted parent", 12025, "00000000000", "move 8 9 0, hide 0 0 0, replace 7 0 0"],
  ["a child rejoins an assigned collection through a narrower one", 60219, "00000700200", "assignChildren 1 0 0, move 0 0 11"],
  ["a member that was given its own parent again is rotated", 60036, "00000200000", "takeSlot 6 0 4, expunge 0 0 0, move 2 0 0, reorder 2 7 0"],
  ["a bulk write shows a newer version than the snapshot of a subclass's table", 70037, "00020000700", "takeSlot 0 0 9, refresh 0 0 0, secondWriter 2 0 0, bulkUpdate 8 0 0"],
  ["a child is given a key that shares a part with its parent's new one", 101097, "00000200000", "rekey 0 10 0, rekey 2 1 0, move 3 8 5"],
  ["a row takes its one-to-one back by key from another that was given that key", 102371, "00000000000", "add 3 0 2, move 6 0 5"],
  ["a streamed child comes back after its parent was loaded anew", 201069, "00200000000", "stream 0 0 0, expunge 1 1 0, expunge 2 0 0"],
  ["a child is first read in a savepoint, and both levels are rolled back", 500536, "00000000000", "rekey 0 0 0, savepoint 0 0 0, takeSlot 0 0 4, add 2 0 0"],
  ["a child leaves a parent that is about to get a generated key", 10, "00000000000", "add 0 0 0, add 0 0 0, move 0 6 0, move 3 4 0"],
  ["a child comes back to a parent whose view was loaded while it was away", 502367, "00000000000", "assignChildren 1 1 0, load 0 0 2, move 1 0 0"],
  ["a child with no parent is given a new one that a cascade drops", 503435, "00000000000", "delete 0 0 0, bulkUpdate 0 0 0, add 1 0 0, move 0 0 0, replace 0 0 0"],
  ["pairs are assigned while an expunged object still holds the owner", 600997, "00200000000", "add 3 0 0, pair 0 9 0, expunge 9 3 0, pair 0 3 0, assignPairs 0 2 0"],
  ["a child moves to a deleted parent whose unique value its own takes", 601672, "000a2000000", "delete 1 0 0, delete 2 0 0, takeSlot 2 0 2, rekey 1 4 0, move 10 9 0"],
  ["a window is loaded whole before a flush fails", 600175, "00a26002000", "add 0 0 0, add 0 0 0, window 7 0 0"],
  ["a collection is expired between two rollbacks", 600667, "000a2020200", "delete 0 0 0, savepoint 0 0 0, add 3 0 0, assignChildren 0 0 0, get 0 0 0, add 3 0 0, expire 0 0 0"],
  ["two constraints postpone one key", 50219, "00006000000", "bulkDelete 2 0 0, delete 2 0 0, replace 2 0 0, replace 2 0 0, replace 0 0 0, move 2 3 0"],
];

const stepOf = (text: string) => text.split(" ").map((word, i) => (i === 0 ? word : Number(word)));

eachDatabase(
  (t) => {
    it.each(HISTORIES)("keeps the laws when %s", (_, seed, rows, steps) =>
      withMapping(t.db, t.name, seed, {}, async (setting) => {
        const history = { rows: [...rows].map((digit) => parseInt(digit, 16)), steps: steps.split(", ").map(stepOf) };
        for (const loads of ["nothing", "some"]) await playTwice(setting, { ...history, loads });
      }),
    );
  },
  ["sqlite", "postgres", "mariadb"],
);
