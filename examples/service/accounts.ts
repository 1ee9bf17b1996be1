import { select } from "aludel";
import { assign, create, pick } from "aludel/orm";
import { hashPassword, isPassword, issueToken, signedIn } from "./auth.ts";
import { found, fromClient, numberFrom, type Routes } from "./input.ts";
import { Account, Article, normalEmail } from "./models.ts";
import { HttpError } from "./replies.ts";

/** What everyone may see of an account. */
const profile = pick(Account, {
  id: true,
  name: true,
  bio: true,
  articleCount: Account.articles.count(),
  followerCount: Account.followers.count(),
  articles: { $orderBy: Article.c.id.desc(), $limit: 3, id: true, title: true },
});

// An account is sent to its owner whole. Its password's hash is a hidden column, so it is in no JSON.
export const accountRoutes: Routes = {
  async "POST /accounts"(session, { body: { password, ...fields } }) {
    const passwordHash = await hashPassword(password);
    const data: typeof fields = { ...fields, passwordHash };
    const account = fromClient(() => create(Account, data, ["email", "name", "bio", "passwordHash"]));
    return { status: 201, body: { account, token: issueToken(session, account) } };
  },

  async "POST /logins"(session, { body: { email, password } }) {
    if (typeof email !== "string" || typeof password !== "string")
      throw new HttpError(422, "Give an email and a password");
    const account = await session.first(
      fromClient(() => select(Account).where(Account.c.email.eq(normalEmail(email)))),
    );
    if (!(await isPassword(password, account)) || account === null)
      throw new HttpError(401, "The email or the password is wrong");
    assign(account, { logins: Account.c.logins.add(1) });
    return { status: 201, body: { account, token: issueToken(session, account) } };
  },

  async "PATCH /me"(session, { token, body }) {
    const me = await signedIn(session, token);
    return { status: 200, body: fromClient(() => assign(me, body, ["email", "name", "bio"])) };
  },

  async "GET /accounts/:id"(session, { id }) {
    return {
      status: 200,
      body: found(await session.oneOrNone(select(profile).where(Account.c.id.eq(numberFrom(id))))),
    };
  },

  async "PUT /accounts/:id/follow"(session, { id, token }) {
    const me = await signedIn(session, token);
    // The lock makes two such requests at once take turns, so that the second finds the row of the first.
    found(await session.get(Account, numberFrom(id), { lock: "update" })).followers.add(me);
    return { status: 204 };
  },

  async "DELETE /accounts/:id/follow"(session, { id, token }) {
    const me = await signedIn(session, token);
    found(await session.get(Account, numberFrom(id))).followers.remove(me);
    return { status: 204 };
  },
};
