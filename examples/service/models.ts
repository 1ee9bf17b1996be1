import { many, mapped, one } from "aludel/orm";
import { authors, books } from "./schema.ts";

export class Author extends mapped(authors, { books: () => many(Book, { orderBy: books.c.id }) }) {}

export class Book extends mapped(books, { author: () => one(Author) }, { version: "version" }) {}
