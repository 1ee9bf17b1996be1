// Never backwards: a loop over a stream can write, and later rows do not take its writes back.
import { integer, select, table } from "aludel";
import { mapped, one, Session } from "aludel/orm";
import { expect, it } from "vitest";
import { meeting } from "../../support/meeting.ts";
import { eachDatabaseWithSessions } from "../sessions.ts";
import { given, key, pointsTo } from "./fixtures.ts";

const polls = table("polls", { id: key(), tally: integer() });
const votes = table("votes", { id: key(), pollId: pointsTo(polls) });
class Poll extends mapped(polls) {}
class Vote extends mapped(votes, { poll: () => one(Poll) }) {}

/** Several batches of a stream. */
const VOTES = 1800;
const votesFor = (pollId: number) => Array.from({ length: VOTES }, (_, i) => ({ id: pollId * VOTES + i, pollId }));

eachDatabaseWithSessions((t) => {
  it("keeps a flushed value when a stream brings rows that were read before the flush", async () => {
    await given(t, [polls, { id: 1, tally: 0 }], [votes, ...votesFor(1)]);
    const session = t.session();
    for await (const { id, poll } of session.stream(select(Vote.with({ poll: "joined" })).orderBy(Vote.c.id))) {
      poll.tally++;
      if (id % 250 === 249) await session.flush();
    }
    await session.commit();
    expect(await t.rows(polls, "tally")).toEqual([VOTES]);
  });

  t.needs("server")("lets sessions write while their streams hold every connection of the pool", async () => {
    await given(t, [polls, { id: 1, tally: 0 }, { id: 2, tally: 0 }], [votes, ...votesFor(1), ...votesFor(2)]);
    const engine = t.engine({ acquireTimeout: 20_000 }, { pool: 2 });
    const bothStreaming = meeting(2);
    async function count(pollId: number) {
      await using session = new Session(engine);
      const poll = await session.get(Poll, pollId);
      for await (const vote of session.stream(select(Vote).where(Vote.c.pollId.eq(pollId)).orderBy(Vote.c.id))) {
        await bothStreaming();
        poll.tally++;
        if (vote.id % 600 === 0) await session.flush();
      }
      await session.commit();
    }
    await Promise.all([1, 2].map(count));
    expect(await t.rows(polls, "tally")).toEqual([VOTES, VOTES]);
  });
});
