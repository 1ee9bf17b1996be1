import { select, validators } from "aludel";
import type { Session } from "aludel/orm";
import { idFrom, valid } from "./input.ts";
import { Author, Book } from "./models.ts";
import { HttpError, type Reply } from "./replies.ts";
import { authors, books } from "./schema.ts";

interface Input {
  /** The second segment of the path. */
  readonly id: string | undefined;
  readonly query: URLSearchParams;
  readonly body: unknown;
}

const PAGE_SIZE = 20;

// A client sets these columns and no others.
const newAuthor = validators(authors, ["name"]).insert;
const newBook = validators(books, ["title", "price"]).insert;
const bookChanges = validators(books, ["authorId", "title", "price", "version"]).update;

function found<T>(object: T | null): T {
  if (object === null) throw new HttpError(404, "Not found");
  return object;
}

export const routes: Record<string, (session: Session, input: Input) => Promise<Reply> | Reply> = {
  "POST /authors"(session, { body }) {
    const author = new Author(valid(newAuthor, body));
    session.add(author);
    return { status: 201, body: author };
  },

  async "GET /authors/:id"(session, { id }) {
    const author = found(await session.get(Author.with({ books: true }), idFrom(id)));
    return { status: 200, body: { ...author, books: author.books } };
  },

  async "DELETE /authors/:id"(session, { id }) {
    session.delete(found(await session.get(Author, idFrom(id))));
    return { status: 204 };
  },

  async "POST /authors/:id/books"(session, { id, body }) {
    const author = found(await session.get(Author, idFrom(id)));
    // The book joins its author's session.
    return { status: 201, body: new Book({ ...valid(newBook, body), author }) };
  },

  async "GET /books"(session, { query }) {
    const [title, after] = [query.get("title"), query.get("after")];
    const page = await session.all(
      select(Book.with({ author: "joined" }))
        .where(title === null ? undefined : Book.c.title.contains(title, { ignoreCase: true }))
        .orderBy(Book.c.id)
        .after(after === null ? undefined : { id: idFrom(after) })
        .limit(PAGE_SIZE),
    );
    return { status: 200, body: page.map((book) => ({ ...book, author: book.author })) };
  },

  async "PATCH /books/:id"(session, { id, body }) {
    const book = found(await session.get(Book, idFrom(id)));
    // With a version among the changes, the commit fails unless the book still has that version.
    return { status: 200, body: Object.assign(book, valid(bookChanges, body)) };
  },
};
