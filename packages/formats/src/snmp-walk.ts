import { MalformedDocument } from './errors.ts';

const ENTRY = /^\.?(\d[\d.]*) = (?:((?:Opaque: )?[A-Za-z][\w -]*): ?)?/gm;
const QUOTED = /"((?:[^"\\]|\\.)*)"/sy;

/** The values in the output of `snmpwalk -On`, by their OIDs without the leading dot. */
export function parseSnmpWalk(text: string): Map<string, string> {
  const values = new Map<string, string>();
  function entryFrom(at: number): RegExpExecArray | null {
    ENTRY.lastIndex = at;
    return ENTRY.exec(text);
  }
  let entry = entryFrom(0);
  if (text.slice(0, entry?.index).trim() !== '')
    throw new MalformedDocument('the value is not the output of an SNMP walk');
  while (entry) {
    const oid = entry[1]!;
    const type = entry[2];
    const start = entry.index + entry[0].length;
    QUOTED.lastIndex = start;
    const quoted = QUOTED.exec(text);
    entry = entryFrom(quoted ? QUOTED.lastIndex : start);
    values.set(
      oid,
      quoted ? quoted[1]!.replace(/\\(["\\])/g, '$1') : bareValue(type, text.slice(start, entry?.index).trim()),
    );
  }
  return values;
}

/** Strips the annotations that net-snmp adds, as in `up(1)` or `(4200) 0:00:42.00`. */
function bareValue(type: string | undefined, text: string): string {
  if (type === 'Hex-STRING' || type === 'BITS')
    return /^(?:[\dA-F]{2}(?:\s+|$))*/i.exec(text)![0].trim().replace(/\s+/g, ' ');
  return ((type === 'INTEGER' || type === 'Timeticks') && /\((-?\d+)\)/.exec(text)?.[1]) || text;
}
