import { createEngine } from "aludel";
import { d1 } from "aludel/d1";
import { answer } from "./shop.js";

let db;

export default {
  fetch: ({ url }, { DB }) => answer(url, (db ??= createEngine(d1(DB))), () => d1(DB)),
};
