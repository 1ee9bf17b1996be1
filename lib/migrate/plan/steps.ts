import type { ViewDescription } from "../../ddl/description.ts";
import { identify, type ReflectedView } from "../../reflect/snapshot.ts";
import type { Step } from "../files/sql-file.ts";

import type { Program } from "./alterer.ts";
import { labelOf, reverseChange, reverseRenames, type Rename, type SchemaChange } from "./change.ts";
import type { Mentions } from "./mentions.ts";
import { inViewOrder, withObstacles } from "./obstacles.ts";
import type { Preview } from "./preview.ts";
import { hasQuery, toChange } from "./to-change.ts";

/** Warns of triggers, routines and views that seem to use what is dropped or renamed. The database often does not. */
function brokenPrograms(
  change: SchemaChange,
  renames: readonly Rename[],
  programs: readonly Program[],
  mentions: Mentions,
): Step[] {
  const gone: Omit<Rename, "to">[] = [
    ...renames,
    ...change.dropped.tables.map((table) => ({ table })),
    ...change.tables.flatMap(({ before, dropped }) =>
      dropped.columns.map(({ name }) => ({ table: before, column: name })),
    ),
  ];
  const left = programs.filter(({ owner }) => !change.dropped.tables.some(({ name }) => name === owner));
  return gone.flatMap(({ table, column }) =>
    left
      .filter(({ owner, text }) =>
        column === undefined
          ? mentions(text, table.name)
          : (owner === table.name || mentions(text, table.name)) && mentions(text, column),
      )
      .map(({ label }) => ({
        note: `The ${label} seems to use ${labelOf(table, column)}, and is not changed: see that it still works.`,
        warns: true,
      })),
  );
}

/** A change without the views that it makes or remakes, and then a change of those alone. */
function viewsApart(change: SchemaChange): [SchemaChange, SchemaChange] {
  const { dropped, created } = change;
  const remade = dropped.views.filter((view) => created.views.some((other) => identify(other) === identify(view)));
  const gone = dropped.views.filter((view) => !remade.includes(view));
  const none = { schemas: [], extensions: [], enums: [], tables: [] };
  return [
    { ...change, dropped: { ...dropped, views: gone }, created: { ...created, views: [] } },
    {
      ...change,
      tables: [],
      enums: [],
      dropped: { ...none, views: remade },
      created: { ...none, views: created.views },
    },
  ];
}

/** The steps of a migration and of its reverse. */
export function planSteps(
  found: Preview,
  renames: readonly Rename[],
  cleared: readonly ViewDescription[],
  mentions: Mentions,
): { up: Step[]; down: Step[] } {
  const { snapshot, differences, alterer, staleViews } = found;

  const change = toChange(snapshot, differences);
  const changed = new Set(change.dropped.views.map(identify));
  const stays = (view: ReflectedView): boolean => !changed.has(identify(view));
  const kept = snapshot.views.filter(stays).filter(hasQuery);
  const write = (own: SchemaChange): Step[] => alterer.write(withObstacles(own, kept, alterer, mentions));
  const replace = (views: readonly ReflectedView[]): Step[] => {
    const ordered = inViewOrder(views.filter(hasQuery), mentions);
    return [...alterer.dropViews(ordered), ...alterer.createViews(ordered)];
  };
  const views = kept.map((view) => ({ label: `view ${labelOf(view)}`, text: view.query }));
  const reverse = reverseChange(change);
  const [beforeRenames, afterRenames] = alterer.viewsKeepOldNames ? viewsApart(reverse) : [reverse];
  return {
    up: [
      ...brokenPrograms(change, renames, alterer.programs, mentions),
      ...brokenPrograms(change, [], views, mentions),
      ...alterer.dropViews(cleared),
      ...alterer.rename(renames),
      ...replace(staleViews.map(({ after }) => after).filter(stays)),
      ...write(change),
    ],
    down: [
      ...write(beforeRenames),
      ...alterer.rename(reverseRenames(renames)),
      ...(afterRenames === undefined ? [] : write(afterRenames)),
      ...alterer.createViews(cleared),
      ...replace(staleViews.map(({ before }) => before)),
    ],
  };
}
