/** One object of an SNMP reply. `type` is its BER tag. */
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
/** The tags from here on are noSuchObject, noSuchInstance and endOfMibView. */
const FIRST_EXCEPTION = 128;
/** Net-SNMP agents wrap floats and 64-bit integers in an Opaque value: this tag, a type, a length, and the number. */
const WRAPPED_TAG = 0x9f;
const WRAPPED = { float: 0x78, double: 0x79 };
const MAC_ADDRESS_BYTES = 6;

export const isMissing = ({ type = 0 }: Varbind): boolean => type >= FIRST_EXCEPTION;

const hex = (bytes: Buffer): string =>
  bytes
    .toString('hex')
    .toUpperCase()
    .replace(/..(?!$)/g, '$& ');
const unsigned = (bytes: Buffer): string => BigInt(`0x0${bytes.toString('hex')}`).toString();

/** Returns the value as an item stores it, and its type as `snmpwalk` names it. */
export function readVarbind({ type = 0, value }: Varbind): { kind: string; text: string } {
  const kind = TYPES[type] ?? 'NULL';
  if (!Buffer.isBuffer(value))
    return { kind, text: `${kind === 'OID' ? '.' : ''}${(value as string | number | null) ?? ''}` };
  if (kind === 'Counter64') return { kind, text: unsigned(value) };
  if (kind === 'Opaque' && value[0] === WRAPPED_TAG && value.length === 3 + value[2]!) {
    if (value[1] === WRAPPED.float && value[2] === 4)
      return { kind: 'Opaque: Float', text: value.readFloatBE(3).toFixed(6) };
    if (value[1] === WRAPPED.double && value[2] === 8)
      return { kind: 'Opaque: Double', text: String(value.readDoubleBE(3)) };
    return { kind: 'Opaque: UInt64', text: unsigned(value.subarray(3)) };
  }
  // Some devices end a string with a zero byte, as C does. Six bytes that end in zero are more likely a MAC address.
  const mayBeMac = value.length === MAC_ADDRESS_BYTES;
  const hasTerminator = !mayBeMac && value.length > 1 && value.at(-1) === 0;
  const text = (hasTerminator ? value.subarray(0, -1) : value).toString();
  const printable = mayBeMac ? /^[ -~\s]*$/ : /^[^\p{Cc}\uFFFD]*$/u;
  const isText = kind === 'STRING' && printable.test(text.replace(/[\t\r\n]/g, ''));
  return isText ? { kind, text } : { kind: 'Hex-STRING', text: hex(value) };
}

/** Formats an object as `snmpwalk -On` prints it. */
export function formatWalkLine(varbind: Varbind): string {
  const { kind, text } = readVarbind(varbind);
  if (kind === 'NULL') return `.${varbind.oid} = NULL`;
  const value = kind === 'STRING' ? `"${text.replace(/["\\]/g, '\\$&')}"` : text;
  return `.${varbind.oid} = ${kind}: ${value}`;
}
