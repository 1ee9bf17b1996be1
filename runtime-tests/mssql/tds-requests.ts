// Reads what a client sends in TDS 7.4.

export function readLogin(data: Buffer) {
  const field = (at: number) => data.subarray(data.readUInt16LE(at)).subarray(0, 2 * data.readUInt16LE(at + 2));
  const unscrambled = field(44).map((byte) => ((byte ^ 0xa5) >> 4) | ((byte ^ 0xa5) << 4));
  const [user, password, application, database] = [field(40), unscrambled, field(48), field(68)].map((text) =>
    Buffer.from(text).toString("ucs2"),
  );
  return { user, password, application, database };
}

const inTransaction = (data: Buffer) => data.readBigUInt64LE(10) !== 0n;
const afterHeaders = (data: Buffer) => data.subarray(data.readUInt32LE(0));

export function readBatch(data: Buffer) {
  const sql = afterHeaders(data).toString("ucs2");
  return { isBatch: true, sql, declared: "", values: [], inTransaction: inTransaction(data) };
}

/** A call of sp_executesql. */
export function readCall(message: Buffer) {
  let rest = afterHeaders(message).subarray(6);
  const take = (count: number) => {
    const taken = rest.subarray(0, count);
    rest = rest.subarray(count);
    return taken;
  };
  const number = (size: number) => take(size).readUIntLE(0, size);

  function chunks() {
    if (take(8).readBigInt64LE() === -1n) return null;
    const parts: Buffer[] = [];
    for (let size; (size = number(4)) > 0;) parts.push(take(size));
    return Buffer.concat(parts);
  }

  function variable(encoding?: BufferEncoding) {
    const isUnlimited = number(2) === 0xffff;
    if (encoding) take(5);
    const size = isUnlimited ? 0 : number(2);
    const data = isUnlimited ? chunks() : size === 0xffff ? null : take(size);
    return data && (encoding ? data.toString(encoding) : new Uint8Array(data));
  }

  function fixed(read: (data: Buffer) => unknown) {
    take(1);
    const data = take(number(1));
    return data.length === 0 ? null : read(data);
  }

  const readers = {
    0x26: () => fixed((data) => (data.length === 8 ? data.readBigInt64LE() : data.readInt32LE())),
    0x68: () => fixed((data) => data[0] === 1),
    0x6d: () => fixed((data) => data.readDoubleLE()),
    0xa5: () => variable(),
    0xa7: () => variable("latin1"),
    0xe7: () => variable("ucs2"),
  };
  const all = [];
  while (rest.length > 0) {
    take(2 * number(1) + 1);
    all.push(readers[number(1)]());
  }
  const [sql, declared = "", ...values] = all;
  return { isBatch: false, sql, declared, values, inTransaction: inTransaction(message) };
}
