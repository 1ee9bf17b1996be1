import { createEngine } from "aludel";
import { postgres } from "aludel/postgres";
import { answer } from "./shop.js";

// One engine for all requests, though a socket can serve only one.
let db;

export default {
  fetch: ({ url }, { DATABASE_URL }) =>
    answer(url, (db ??= createEngine(postgres(DATABASE_URL))), () => postgres(DATABASE_URL)),
};
