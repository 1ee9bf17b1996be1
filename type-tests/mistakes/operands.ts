import { cast, coalesce, date, integer, scalar, select, sum, text, tuple, when } from "aludel";
import { db, samples, users } from "../blog.ts";

const { int, float, money, text: words, uuid, state, day, at, doc, note } = samples.c;
declare const maybe: string | undefined;

int.eq(float);
// @ts-expect-error: integer cannot be compared with text; cast() one of them
int.eq(words);

// These are all strings in JavaScript, but not in SQL.
cast(uuid, text()).eq(words);
// @ts-expect-error: uuid cannot be compared with text
uuid.eq(words);

money.isDistinctFrom(int);
// @ts-expect-error: decimal cannot be compared with date
money.isDistinctFrom(day);

int.gt(1);
// @ts-expect-error: Argument of type 'string' is not assignable to parameter of type 'number'
int.gt("1");

state.eq("live");
// @ts-expect-error: Argument of type '"gone"' is not assignable to parameter of type
state.eq("gone");

note.isNotDistinctFrom(null);
// @ts-expect-error: a comparison with null is never true; use isNull()
note.eq(null);

words.eq(maybe ?? "");
// @ts-expect-error: Type 'undefined' is not assignable to type 'string'
words.eq(maybe);

const ids = select({ id: users.c.id }).from(users);
int.eq(scalar(ids));
// @ts-expect-error: a query is not a value; wrap it in scalar(), or use in()
int.eq(ids);

int.in([1]);
// @ts-expect-error: Type 'string' is not assignable to type 'number'
int.in(["1"]);

int.in(ids);
// @ts-expect-error: text cannot be compared with integer
words.in(ids);

int.in(select({ id: users.c.id }).from(users));
// @ts-expect-error: this query must select exactly one column
int.in(select(users));

scalar(ids);
// @ts-expect-error: this query must select exactly one column
scalar(select(users));

tuple(int, words).in([[1, "a"]]);
// @ts-expect-error: Type 'number' is not assignable to type 'string'
tuple(int, words).in([[1, 2]]);

int.between(1, float);
// @ts-expect-error: integer cannot be compared with text
int.between(1, words);

int.add(money);
// @ts-expect-error: integer cannot be combined with text
int.add(words);

words.concat(cast(int, text()));
// @ts-expect-error: text cannot be combined with integer
words.concat(int);

words.like("1%");
// @ts-expect-error: Property 'like' does not exist
int.like("1%");

sum(money);
// @ts-expect-error: Type '"text"' is not assignable
sum(words);

at.add(1, "hour");
// @ts-expect-error: Argument of type '"hour"' is not assignable
day.add(1, "hour");

doc.get("size");
// @ts-expect-error: Argument of type '"colour"' is not assignable
doc.get("colour");

select(samples).where(int.gt(0));
// @ts-expect-error: Type 'number' is not assignable to type 'boolean | null'
select(samples).where(int);

await db.all(select({ n: coalesce(int, 0) }).from(samples));
// @ts-expect-error: the alternatives of coalesce() are of different types
await db.all(select({ n: coalesce(int, "none") }).from(samples));

await db.all(select({ n: when(true, int).else(float) }).from(samples));
// @ts-expect-error: the alternatives of CASE are of different types
await db.all(select({ n: when(true, int).else(words) }).from(samples));

await db.all(select({ day: cast(at, date()) }).from(samples));
// @ts-expect-error: cast() cannot turn timestamp into integer
await db.all(select({ seconds: cast(at, integer()) }).from(samples));
