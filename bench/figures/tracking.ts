// The two ways to see assignments to an object whose columns show in spread, Object.keys and JSON.stringify.
import { callOnce } from "../child.ts";
import { number, table } from "../markdown.ts";
import { item } from "../speed/dataset.ts";
import { median, times } from "../statistics.ts";

const VALUES = Symbol("values");
let changes = 0;

const handler = {
  set(values, key, value) {
    changes++;
    values[key] = value;
    return true;
  },
};

// The functions are shared, so that all objects have one hidden class.
const accessors = Object.keys(item(0)).map((key) => ({
  key,
  descriptor: {
    enumerable: true,
    get() {
      return this[VALUES][key];
    },
    set(value) {
      handler.set(this[VALUES], key, value);
    },
  },
}));

const WAYS = {
  "A plain object, untracked": (values) => values,
  "A Proxy with a `set` trap": (values) => new Proxy(values, handler),
  "Own accessors"(values) {
    const object = Object.defineProperty({}, VALUES, { value: values });
    for (const { key, descriptor } of accessors) Object.defineProperty(object, key, descriptor);
    return object;
  },
};

export function timeWay(name: string) {
  const rows = times(10_000, item);
  let objects;
  const steps = {
    make: () => (objects = rows.map(WAYS[name])),
    read: () => objects.reduce((sum, object) => sum + object.views, 0),
    write: () => objects.forEach((object, i) => (object.shelf = i)),
    stringify: () => JSON.stringify(objects),
  };
  function nanoseconds(step) {
    const start = performance.now();
    step();
    return ((performance.now() - start) * 1e6) / rows.length;
  }
  const figures = Object.entries(steps).map(([key, step]) => [key, median(times(25, () => nanoseconds(step)))]);
  if (objects[0] !== rows[0] && changes === 0) throw new Error(`${name} saw no assignment`);
  return Object.fromEntries(figures);
}

export async function measure() {
  const all = {};
  for (const name of Object.keys(WAYS)) all[name] = await callOnce(new URL(import.meta.url), "timeWay", name);
  return all;
}

export function render(all) {
  return table(
    ["Nanoseconds, for 10 columns", "To wrap a row", "To read one", "To write one", "`JSON.stringify`"],
    Object.entries(all).map(([name, steps]) => [name, ...Object.values(steps).map((ns) => number(ns))]),
  );
}
