import { DocumentError, type Json, parseSnmpWalk, printJson } from '@tocsin/formats';
import { quote } from '@tocsin/model';
import { countWork, getOrCreate, slices, trimCharacters } from '@tocsin/utils';
import { memoizeParser } from '../parse-cache.ts';
import { Failure, splitFirstLine, type StepKind, textStep } from '../step.ts';

const walkOf = memoizeParser(parseSnmpWalk);
const UNKNOWN_FORMAT = new Failure(
  'the format must be 0 (unchanged), 1 (UTF-8), 2 (MAC address) or 3 (integer from BITS)',
);

function fromHex(format: (bytes: Buffer) => string): (text: string) => string {
  return (text) => {
    if (!/^\s*(?:[\dA-F]{2}\s*)*$/i.test(text)) throw new DocumentError(`${quote(text)} is not a Hex-STRING`);
    return format(Buffer.from(text.replace(/\s/g, ''), 'hex'));
  };
}

const FORMATS = new Map<string, (text: string) => string>([
  ['0', (text) => text],
  ['1', fromHex((bytes) => trimCharacters(bytes.toString(), '\0', 'end'))],
  ['2', fromHex((bytes) => bytes.toString('hex').toUpperCase().replace(/..\B/g, '$&:'))],
  ['3', fromHex((bytes) => String(BigInt(`0x0${bytes.subarray(0, 8).reverse().toString('hex')}`)))],
]);

const normalizeOid = (oid: string): string => oid.trim().replace(/^\.|\.$/g, '');

export const snmpGetValue: StepKind = {
  label: 'SNMP get value',
  compile: ({ params }) => (FORMATS.has(params) ? textStep(FORMATS.get(params)!) : UNKNOWN_FORMAT),
};

export const snmpWalkValue: StepKind = {
  label: 'SNMP walk value',
  compile({ params }) {
    const [oidText, code] = splitFirstLine(params);
    const oid = normalizeOid(oidText);
    const format = FORMATS.get(code || '0');
    if (!format) return UNKNOWN_FORMAT;
    if (oid === '') return new Failure('the OID cannot be empty');
    return textStep((text) => {
      const value = walkOf(text).get(oid);
      return value === undefined ? new Failure(`the walk has no value for ${oid}`) : format(value);
    });
  },
};

export const snmpWalkToJson: StepKind = {
  label: 'SNMP walk to JSON',
  compile({ params }) {
    const triples = [...slices(params.split('\n'), 3)];
    const columns = triples.map(([name = '', oid = '', code = '']) => ({
      name,
      prefix: `${normalizeOid(oid)}.`,
      format: FORMATS.get(code),
    }));
    if (columns.some(({ name, prefix, format }) => name === '' || prefix === '.' || !format)) {
      return new Failure('each field needs three lines: its name, its OID and its format, from 0 to 3');
    }
    return textStep((text) => {
      const rows = new Map<string, Map<string, Json>>();
      for (const [oid, value] of walkOf(text)) {
        countWork(columns.length);
        for (const { name, prefix, format } of columns.filter((column) => oid.startsWith(column.prefix))) {
          const index = oid.slice(prefix.length);
          getOrCreate(rows, index, () => new Map<string, Json>([['{#SNMPINDEX}', index]])).set(
            name,
            value === 'NULL' ? null : format!(value),
          );
        }
      }
      return printJson([...rows.values()]);
    });
  },
};
