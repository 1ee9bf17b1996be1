import { cast, insert, select, text, update } from "aludel";
import { posts, tags, users } from "../blog.ts";

insert(users).values({ name: "Ann" });
// @ts-expect-error: Property 'name' is missing
insert(users).values({ bossId: 1 });

insert(users).values([{ name: "Ann" }, { name: "Bea", bossId: 1 }]);
// @ts-expect-error: Property 'name' is missing
insert(users).values([{ name: "Ann" }, { bossId: 1 }]);

insert(users).values({ name: "Ann", bossId: 1 });
// @ts-expect-error: table 'users' has no column 'boss'
insert(users).values({ name: "Ann", boss: 1 });

// An unknown column is found in a variable too.
const forms = [{ name: "Ann", isAdmin: true }];
insert(users).values(forms.map(({ name }) => ({ name })));
// @ts-expect-error: table 'users' has no column 'isAdmin'
insert(users).values(forms);

update(users).set({ name: "Ann" });
// @ts-expect-error: table 'users' has no column 'nmae'
update(users).set({ nmae: "Ann" });

update(tags).set({ weight: 1 });
// @ts-expect-error: tags.twice is computed by the database and cannot be written
update(tags).set({ twice: 2 });

const upsert = insert(users).values({ name: "Ann" }).onConflict(users.c.name);
upsert.doUpdate((excluded) => ({ bossId: excluded.bossId }));
// @ts-expect-error: table 'users' has no column 'boss'
upsert.doUpdate((excluded) => ({ boss: excluded.bossId }));

insert(posts).values({ userId: 1, title: "a" }).onConflict(posts.c.id);
// @ts-expect-error: Type '"users"' is not assignable to type '"posts"'
insert(posts).values({ userId: 1, title: "a" }).onConflict(users.c.id);

update(users).set({ bossId: null });
// @ts-expect-error: Type 'null' is not assignable
update(users).set({ name: null });

update(posts).set({ price: "1.50" });
// @ts-expect-error: Type 'number' is not assignable
update(posts).set({ price: 1.5 });

update(posts).set({ userId: users.c.id });
// @ts-expect-error: posts.userId is NOT NULL, but its value can be null
update(posts).set({ userId: users.c.bossId });

update(posts).set({ title: users.c.name });
// @ts-expect-error: posts.title is text, but its value is integer
update(posts).set({ title: users.c.id });

insert(users).select(select({ name: posts.c.title }).from(posts));
// @ts-expect-error: the query must select 'name', which has no default
insert(users).select(select({ bossId: posts.c.id }).from(posts));

insert(users).select(select({ name: cast(posts.c.id, text()) }).from(posts));
// @ts-expect-error: users.name is text, but its value is integer
insert(users).select(select({ name: posts.c.id }).from(posts));

const titles = select({ name: posts.c.title }).from(users);
insert(users).select(titles.join(posts));
// @ts-expect-error: users.name is NOT NULL, but its value can be null
insert(users).select(titles.leftJoin(posts));
