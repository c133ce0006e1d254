/** What a number, or the name of a property, adds to an encoded record. */
const FIELD_BYTES = 8;

/** Roughly the size of an event, alert or state change once it is encoded. */
export function approximateBytes(value: unknown): number {
  if (typeof value === 'string') return FIELD_BYTES + value.length;
  let bytes = FIELD_BYTES;
  if (typeof value === 'object' && value !== null)
    for (const member of Object.values(value)) bytes += approximateBytes(member);
  return bytes;
}

/** The first records, up to the one that reaches `maxBytes`. */
export function firstBytes<T>(records: Iterable<T>, maxBytes: number): T[] {
  const taken: T[] = [];
  let bytes = 0;
  for (const record of records) {
    taken.push(record);
    bytes += approximateBytes(record);
    if (bytes >= maxBytes) break;
  }
  return taken;
}
