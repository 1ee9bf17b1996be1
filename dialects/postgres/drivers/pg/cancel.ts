import type { Client } from "pg";

/** What pg has but does not declare. */
interface Wire extends NodeJS.EventEmitter {
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly stream: { destroy(error?: Error): void };
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
}

interface Internals {
  readonly constructor: new (config: object) => Internals;
  readonly connection: Wire;
  readonly host: string;
  readonly port: number;
  readonly processID: number;
  readonly secretKey: number;
}

/**
 * Sends the protocol's cancel request, by the same kind of socket as the client's and with the same TLS. It also finds
 * its way through a pooler. The server hangs up once it is done.
 */
export function requestCancel(client: Client, stream: unknown): Promise<void> {
  const { constructor: Class, host, port, processID, secretKey, connection } = client as unknown as Internals;
  const { ssl, sslNegotiation: sslnegotiation } = connection;
  return new Promise((resolve, reject) => {
    if (stream !== undefined && typeof stream !== "function")
      throw new Error("There is no way to make a second socket");
    const wire = new Class({ host, port, ssl, sslnegotiation, stream }).connection;
    let isSent = false;
    const end = (error?: Error): void => {
      clearTimeout(timer);
      wire.stream.destroy();
      if (error === undefined) resolve();
      else reject(error);
    };
    const timer = setTimeout(end, 5000, new Error("The cancel request timed out"));
    if (ssl && sslnegotiation !== "direct") wire.once("connect", () => wire.requestSsl());
    wire.once(ssl ? "sslconnect" : "connect", () => {
      isSent = true;
      wire.cancel(processID, secretKey);
    });
    wire.on("error", end);
    wire.once("end", () => end(isSent ? undefined : new Error("The server did not take the cancel request")));
    if (host.startsWith("/")) wire.connect(`${host}/.s.PGSQL.${port}`);
    else wire.connect(port, host);
  });
}
