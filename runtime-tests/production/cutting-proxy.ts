import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";
import { urlOn } from "./own-servers.ts";

/**
 * A URL that leads to the server through a proxy on loopback. The first connection to send `text` is cut: "before" the
 * server gets it, or "after" it has answered, which the client never hears. With "never", it goes silent instead.
 */
export async function cuttingAt(url: string, text: string, when: "before" | "after" | "never") {
  let hasCut = false;
  const proxy = createServer((client) => {
    const server = connect(Number(new URL(url).port), "127.0.0.1");
    const cut = () => [client, server].forEach((socket) => socket.destroy());
    let isDoomed = false;
    client.on("data", (data) => {
      if (!hasCut && data.includes(text)) isDoomed = hasCut = true;
      if (isDoomed && when === "before") cut();
      else server.write(data);
    });
    server.on("data", (data) => (!isDoomed ? client.write(data) : when !== "never" && cut()));
    for (const socket of [client, server]) socket.setNoDelay().on("error", cut).on("close", cut);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(() => void proxy.close());
  return urlOn(url, { port: proxy.address().port });
}
