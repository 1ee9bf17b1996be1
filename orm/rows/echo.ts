// `(doc.data ??= {}).k = 1` fills the object that was assigned, not the copy that the attribute holds. So the copy of an
// empty object or array takes over what happens to the original. It works one way, so that a shared constant stays empty.
import { UsageError } from "../../lib/errors.ts";
import { copyValue, hasSameContents, isContainer, PLAIN, setOwn, type Container } from "./contents.ts";

export function mayBeFilled(given: unknown): given is Container {
  if (!isContainer(given) || given[PLAIN] !== undefined || !Object.isExtensible(given)) return false;
  return Array.isArray(given) ? given.length === 0 : Object.keys(given).length === 0;
}

function echoItems(given: readonly unknown[], seen: readonly unknown[], view: unknown[]): void {
  const isAppended = seen.every((item, i) => i < given.length && hasSameContents(item, given[i]));
  if (!isAppended && !hasSameContents(view, seen))
    throw new UsageError(
      "An array was changed both through its object and through the variable that was assigned; use one of them",
    );
  if (!isAppended) view.length = 0;
  for (const item of given.slice(isAppended ? seen.length : 0)) view.push(copyValue(item));
}

function echoEntries(given: Container, seen: Container, view: Container): void {
  for (const key of Object.keys(seen)) if (!Object.hasOwn(given, key)) delete view[key];
  for (const [key, item] of Object.entries(given)) {
    const [before, own] = Object.hasOwn(seen, key) ? [seen[key], view[key]] : [];
    const isSameKind = (other: unknown): boolean => isContainer(other) && Array.isArray(other) === Array.isArray(item);
    if (Object.hasOwn(seen, key) && hasSameContents(item, before)) continue;
    if ([item, before, own].every(isSameKind)) echo(item as Container, before as Container, own as Container);
    else setOwn(view, key, copyValue(item));
  }
}

function echo(given: Container, seen: Container, view: Container): void {
  if (Array.isArray(given)) echoItems(given, seen as unknown as unknown[], view as unknown as unknown[]);
  else echoEntries(given, seen, view);
}

/** A function that does to `view` whatever has been done to `given` since it was last called. */
export function echoOf(given: Container, view: Container): () => void {
  let seen = copyValue(given) as Container;
  return () => {
    if (hasSameContents(given, seen)) return;
    const before = seen;
    seen = copyValue(given) as Container;
    echo(given, before, view);
  };
}
