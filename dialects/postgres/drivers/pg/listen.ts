import type { Client } from "pg";
import type { DriverListener } from "../../../../lib/engine/driver.ts";

/** Listens on a client that is not connected yet, and that the function returned ends. */
export async function listenOn(
  client: Client,
  channels: readonly string[],
  listener: DriverListener,
): Promise<() => Promise<void>> {
  let isOpen = false;
  let isChecking = false;
  const timer = setInterval(check, listener.checkEvery);

  function lose(error: unknown): void {
    if (!isOpen) return;
    isOpen = false;
    listener.onLost(error);
  }

  /** A server that has gone silent ends no socket. While a query waits for it, ending the client destroys that. */
  function check(): void {
    if (!isOpen) return;
    if (isChecking)
      return lose(Object.assign(new Error("The connection that listens no longer answers"), { code: "ETIMEDOUT" }));
    isChecking = true;
    client.query("SELECT 1").then(() => (isChecking = false), lose);
  }

  async function stop(): Promise<void> {
    isOpen = false;
    clearInterval(timer);
    await client.end();
  }

  client.on("error", lose);
  client.on("notification", ({ channel, payload = "" }) => listener.onNotification(channel, payload));
  try {
    await client.connect();
    await client.query(channels.map((channel) => `LISTEN ${client.escapeIdentifier(channel)}`).join("; "));
  } catch (error) {
    await stop();
    throw error;
  }
  isOpen = true;
  return stop;
}
