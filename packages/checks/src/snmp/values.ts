/** One object of a reply. `type` is its tag in BER. */
export interface Varbind {
  readonly oid: string;
  readonly type?: number;
  readonly value?: unknown;
}

const TYPES: Readonly<Record<number, string>> = {
  2: 'INTEGER',
  3: 'BITS',
  4: 'STRING',
  5: 'NULL',
  6: 'OID',
  64: 'IpAddress',
  65: 'Counter32',
  66: 'Gauge32',
  67: 'Timeticks',
  68: 'Opaque',
  70: 'Counter64',
};
const FIRST_EXCEPTION = 128;
/** What net-snmp wraps in an opaque value, by its second byte. */
const WRAPPED = { float: 0x78, double: 0x79 };

export const isMissing = ({ type = 0 }: Varbind): boolean => type >= FIRST_EXCEPTION;

const hex = (bytes: Buffer): string =>
  bytes
    .toString('hex')
    .toUpperCase()
    .replace(/..(?!$)/g, '$& ');
const unsigned = (bytes: Buffer): string => BigInt(`0x0${bytes.toString('hex')}`).toString();

/** The value as an item gets it, and the name that `snmpwalk` has for its type. */
export function readVarbind({ type = 0, value }: Varbind): { kind: string; text: string } {
  const kind = TYPES[type] ?? 'NULL';
  if (!Buffer.isBuffer(value))
    return { kind, text: `${kind === 'OID' ? '.' : ''}${(value as string | number | null) ?? ''}` };
  if (kind === 'Counter64') return { kind, text: unsigned(value) };
  if (kind === 'Opaque' && value[0] === 0x9f && value.length === 3 + value[2]!) {
    if (value[1] === WRAPPED.float && value[2] === 4)
      return { kind: 'Opaque: Float', text: value.readFloatBE(3).toFixed(6) };
    if (value[1] === WRAPPED.double && value[2] === 8)
      return { kind: 'Opaque: Double', text: String(value.readDoubleBE(3)) };
    return { kind: 'Opaque: UInt64', text: unsigned(value.subarray(3)) };
  }
  // Some devices end a text with a zero, as C does. Six bytes that do are more likely a hardware address.
  const text = (
    value.length === 6 ? value : value.subarray(0, value.at(-1) === 0 && value.length > 1 ? -1 : undefined)
  ).toString();
  const isText =
    kind === 'STRING' &&
    (value.length === 6 ? /^[ -~\s]*$/ : /^[^\p{Cc}\uFFFD]*$/u).test(text.replace(/[\t\r\n]/g, ''));
  return isText ? { kind, text } : { kind: 'Hex-STRING', text: hex(value) };
}

/** A line as `snmpwalk -On` prints it. */
export function walkLine(varbind: Varbind): string {
  const { kind, text } = readVarbind(varbind);
  return `.${varbind.oid} = ${kind === 'NULL' ? kind : `${kind}: ${kind === 'STRING' ? `"${text.replace(/["\\]/g, '\\$&')}"` : text}`}`;
}
