// A scripted stand-in for SQL Server on loopback. It speaks the protocol to the real tedious client and understands no
// SQL, apart from telling the client when a transaction begins and ends.
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { createEngine } from "aludel";
import { mssql } from "aludel/mssql";
import { expect, onTestFinished } from "vitest";
import { syntaxErrors } from "../support/t-sql-grammar.ts";
import { readBatch, readCall, readLogin } from "./tds-requests.ts";
import * as tds from "./tds-tokens.ts";

const [BATCH, CALL, ANSWER, ATTENTION, LOGIN, PRELOGIN] = [1, 3, 4, 6, 16, 18];
const [LAST, IGNORE] = [1, 2];
const PACKET_DATA = 4088;

export const PASSWORD = "p@ss/w%rd é";

async function* messages(socket: Socket) {
  let buffer = Buffer.alloc(0);
  let parts: Buffer[] = [];
  for await (const chunk of socket) {
    buffer = Buffer.concat([buffer, chunk]);
    for (let size; buffer.length >= 8 && buffer.length >= (size = buffer.readUInt16BE(2));) {
      const [type, status] = buffer;
      parts.push(buffer.subarray(8, size));
      buffer = buffer.subarray(size);
      if ((status & LAST) === 0) continue;
      yield { type, isIgnored: (status & IGNORE) !== 0, data: Buffer.concat(parts) };
      parts = [];
    }
  }
}

/** Sends tokens as one message, no faster than the client reads them. */
async function send(socket: Socket, tokens: Iterable<Buffer> | AsyncIterable<Buffer>) {
  const packet = (data: Buffer, status: number) => {
    const header = Buffer.from([ANSWER, status, (data.length + 8) >> 8, data.length + 8, 0, 0, 1, 0]);
    return new Promise((resolve) => socket.write(Buffer.concat([header, data]), resolve));
  };
  let pending = Buffer.alloc(0);
  for await (const token of tokens) {
    if (socket.destroyed) return;
    pending = Buffer.concat([pending, token]);
    for (; pending.length > PACKET_DATA; pending = pending.subarray(PACKET_DATA)) {
      await packet(pending.subarray(0, PACKET_DATA), 0);
    }
  }
  await packet(pending, LAST);
}

function transactionTokens({ sql, inTransaction }) {
  if (sql.endsWith("BEGIN TRANSACTION")) return [tds.BEGAN];
  if (sql === "COMMIT TRANSACTION") return [tds.COMMITTED];
  return inTransaction && sql.endsWith("ROLLBACK TRANSACTION") ? [tds.ROLLED_BACK] : [];
}

/**
 * Starts a peer that lasts until the end of the test, when the grammar checks all the SQL that it was sent.
 *
 * `script` is given each request and returns the tokens of its answer, or nothing for a plain success. Besides what was
 * sent, a request has `cancelled`, a promise of the client's attention, and `drop`, which cuts the connection.
 */
export async function startPeer(script: (request) => unknown = () => undefined) {
  const sockets = new Set<Socket>();
  const peer = {
    url: "",
    port: 0,
    logins: [],
    /** Without those that set up a connection. */
    requests: [],
    attentions: 0,
    sql: () => peer.requests.map(({ sql }) => sql),
    openConnections: () => sockets.size,
    dropAll: () => sockets.forEach((socket) => socket.destroy()),
    engine(dialectOptions?, engineOptions?) {
      const engine = createEngine(mssql(peer.url, dialectOptions), engineOptions);
      onTestFinished(() => engine.close());
      return engine;
    },
  };

  async function serve(socket: Socket) {
    let answering: Promise<void> | undefined;
    let attention = new AbortController();

    async function* answer(request, { signal }: AbortController) {
      if (!request.sql.startsWith("set ansi_nulls")) {
        peer.requests.push(request);
        const tokens = await script({ ...request, cancelled: once(signal, "abort"), drop: () => socket.destroy() });
        for (const token of (tokens as Iterable<Buffer>) ?? transactionTokens(request)) {
          if (signal.aborted) break;
          yield token;
        }
      }
      yield request.isBatch ? tds.DONE : tds.DONE_PROCEDURE;
    }

    for await (const { type, isIgnored, data } of messages(socket)) {
      if (isIgnored) await send(socket, [tds.DONE]);
      else if (type === PRELOGIN) await send(socket, [tds.PRELOGIN]);
      else if (type === LOGIN) {
        const login = readLogin(data);
        peer.logins.push(login);
        const refusal = tds.error(18456, `Login failed for user '${login.user}'.`, 14);
        await send(socket, [login.password === PASSWORD ? tds.LOGGED_IN : refusal, tds.DONE]);
      } else if (type === ATTENTION) {
        peer.attentions++;
        attention.abort();
        await answering;
        await send(socket, [tds.ATTENTION_ACKNOWLEDGED]);
      } else {
        const request = { [BATCH]: readBatch, [CALL]: readCall }[type](data);
        answering = send(socket, answer(request, (attention = new AbortController()))).catch(fail);
      }
    }
  }

  const failures: unknown[] = [];
  function fail(error) {
    // A connection that either side cuts is part of some tests.
    if (!/^(ECONNRESET|EPIPE|ERR_STREAM_PREMATURE_CLOSE)$/.test(error.code)) failures.push(error);
    peer.dropAll();
  }

  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    serve(socket).catch((error) => socket.destroyed || fail(error));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  peer.port = (server.address() as { port: number }).port;
  peer.url = `mssql://ann:${encodeURIComponent(PASSWORD)}@127.0.0.1:${peer.port}/shop?encrypt=false`;
  onTestFinished(() => {
    peer.dropAll();
    server.close();
    expect(failures).toEqual([]);
    for (const sql of new Set(peer.sql())) expect(syntaxErrors(sql), sql.slice(0, 2000)).toEqual([]);
  });
  return peer;
}
