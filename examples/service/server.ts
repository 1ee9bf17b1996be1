import { createServer, type IncomingMessage } from "node:http";
import { createEngine } from "aludel";
import { migrations } from "aludel/migrate";
import { SessionFactory } from "aludel/orm";
import { dialectFor } from "aludel/url";
import { accountRoutes } from "./accounts.ts";
import { articleRoutes } from "./articles.ts";
import { readBody } from "./input.ts";
import { listRoutes } from "./lists.ts";
import { HttpError, replyToError, type Reply } from "./replies.ts";

const { DATABASE_URL = "sqlite:blog.db", PORT = "3000" } = process.env;
const routes = { ...accountRoutes, ...articleRoutes, ...listRoutes };

const db = createEngine(await dialectFor(DATABASE_URL));
// A route does nothing outside its session, so it is safe to run again after a deadlock or a lost connection.
const sessions = new SessionFactory(db, { retries: 3 });
await migrations(db, new URL(`migrations/${db.dialect.name.toLowerCase()}`, import.meta.url)).up();

async function handle(request: IncomingMessage): Promise<Reply> {
  const { pathname, searchParams } = new URL(`http://localhost${request.url}`);
  const segments = pathname.split("/");
  const route = routes[`${request.method} ${segments.map((segment, i) => (i === 2 ? ":id" : segment)).join("/")}`];
  if (route === undefined) throw new HttpError(404, "Not found");
  const token = /^Bearer (.+)$/.exec(request.headers.authorization ?? "")?.[1];
  const input = { id: segments[2], query: searchParams, body: await readBody(request), token };
  // It commits before the reply is written, so a success has been saved, and new objects have their ids.
  return sessions.run((session) => route(session, input));
}

const server = createServer(async (request, response) => {
  const { status, body } = await handle(request).catch((error: unknown) => {
    const reply = replyToError(error);
    if (reply.status >= 500) console.error(error);
    return reply;
  });
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
});

server.listen(Number(PORT), "127.0.0.1", () => {
  const address = server.address();
  if (typeof address === "object") console.log(`Listening on http://127.0.0.1:${address?.port}`);
});

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => server.close(() => db.close()));
