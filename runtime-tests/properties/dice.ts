// The random choices behind a query. Each has an id that does not depend on the choices in other parts of the query,
// so one can be changed while the rest stay: to its first and simplest outcome to shrink a failure, or to its next
// outcome to get a query that is nearly the same.
import fc from "fast-check";

/** Scatters two 32-bit numbers into one. */
function mix(a: number, b: number) {
  let x = Math.imul(a ^ Math.imul(b + 1, 0x9e3779b1), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 15), 0xc2b2ae35);
  return (x ^ (x >>> 16)) >>> 0;
}

export class Dice {
  /** The choices of shape that were made so far. */
  made: { id: number; outcome: number }[] = [];
  #part: number;
  #count = 0;
  #simplified: number[];
  #changed: number | undefined;
  #values: number;

  constructor({ seed, simplified = [], changed = undefined, values = 0 }) {
    this.#part = seed;
    this.#simplified = simplified;
    this.#changed = changed;
    this.#values = values;
  }

  #next() {
    return mix(this.#part, this.#count++);
  }

  below(limit: number) {
    const id = this.#next();
    const outcome = this.#simplified.includes(id) ? 0 : (id + Number(id === this.#changed)) % limit;
    this.made.push({ id, outcome });
    return outcome;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** A value to bind. Other `values` change these and nothing else. */
  value(items) {
    return items[mix(this.#next(), this.#values) % items.length];
  }

  /** Makes a part whose choices do not move those after it. */
  apart(make) {
    const [part, inner, count] = [this.#part, this.#next(), this.#count];
    [this.#part, this.#count] = [inner, 0];
    const result = make();
    [this.#part, this.#count] = [part, count];
    return result;
  }

  /** The part, one time in `n`. */
  oneIn(n: number, make = () => true) {
    return this.apart(() => (this.below(n) === n - 1 ? make() : undefined));
  }

  several(least: number, most: number, make) {
    return this.apart(() =>
      Array.from({ length: least + this.below(most - least + 1) }, (_, i) => this.apart(() => make(i))),
    );
  }
}

/** Settings for dice, which shrink by simplifying one of the choices that `build` makes after another. */
export class Throws extends fc.Arbitrary {
  #build;

  constructor(build) {
    super();
    this.#build = build;
  }

  generate(random) {
    return new fc.Value({ seed: random.nextInt(0, 2 ** 31 - 1), simplified: [] }, 0);
  }

  canShrinkWithoutContext() {
    return false;
  }

  shrink({ seed, simplified }, start) {
    const dice = new Dice({ seed, simplified });
    this.#build(dice);
    const simpler = dice.made.flatMap(({ id, outcome }, i) =>
      outcome === 0 || i < start ? [] : [new fc.Value({ seed, simplified: [...simplified, id] }, i)],
    );
    return fc.Stream.of(...simpler);
  }
}
