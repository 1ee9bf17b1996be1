/** Whether the record's own keys are just these, in this order. Unlike `Object.keys`, it makes no array. */
export function hasKeys(record: object, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in record)
    if (key !== keys[count++] || !Object.prototype.hasOwnProperty.call(record, key)) return false;
  return count === keys.length;
}
