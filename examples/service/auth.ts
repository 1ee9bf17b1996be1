import { createHash, randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import type { Session } from "aludel/orm";
import { Token, type Account } from "./models.ts";
import { HttpError } from "./replies.ts";

function stretch(password: string, salt: string): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password, salt, 32, (error, key) => (error ? reject(error) : resolve(key))),
  );
}

export async function hashPassword(password: unknown): Promise<string> {
  if (typeof password !== "string" || password.length < 8)
    throw new HttpError(422, "A password has at least 8 characters");
  const salt = randomBytes(16).toString("hex");
  return `${salt}:${(await stretch(password, salt)).toString("hex")}`;
}

/** It takes the same time when there is no account, so the time does not tell who has one. */
export async function isPassword(password: string, account: Account | null): Promise<boolean> {
  const [salt = "", hash] = account?.passwordHash.split(":") ?? [];
  const key = await stretch(password, salt);
  return hash !== undefined && timingSafeEqual(key, Buffer.from(hash, "hex"));
}

/** The database has only this of a token, so reading the table lets nobody in. */
const hashOf = (token: string): string => createHash("sha256").update(token).digest("hex");

export function issueToken(session: Session, account: Account): string {
  const token = randomBytes(32).toString("base64url");
  session.add(new Token({ hash: hashOf(token), account }));
  return token;
}

export async function signedIn(session: Session, token: string | undefined): Promise<Account> {
  const known = token === undefined ? null : await session.get(Token.with({ account: "joined" }), hashOf(token));
  if (known === null) throw new HttpError(401, "Log in first");
  return known.account;
}
