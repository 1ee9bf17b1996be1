interface Entry<Value> {
  readonly value: Value;
  used: boolean;
}

/**
 * A map that holds at most `capacity` entries. When full it drops the oldest entry that has not been read since it
 * was last passed over, which comes close to least-recently-used and makes a hit cost no more than a lookup.
 */
export class BoundedCache<Key, Value> {
  readonly #entries = new Map<Key, Entry<Value>>();
  readonly capacity: number;
  readonly #onEvict: ((value: Value, key: Key) => void) | undefined;

  constructor(capacity: number, onEvict?: (value: Value, key: Key) => void) {
    this.capacity = capacity;
    this.#onEvict = onEvict;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    entry.used = true;
    return entry.value;
  }

  set(key: Key, value: Value): void {
    if (this.capacity === 0) return;
    if (this.#entries.size >= this.capacity) this.#evictOne();
    this.#entries.set(key, { value, used: false });
  }

  evict(key: Key): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#onEvict?.(entry.value, key);
  }

  #evictOne(): void {
    for (const [key, entry] of this.#entries) {
      if (!entry.used) return this.evict(key);
      entry.used = false;
      this.#entries.delete(key);
      this.#entries.set(key, entry);
    }
  }
}
