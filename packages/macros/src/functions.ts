import { formatTime, parseShift, startOf } from '@tocsin/model';
import { attempt, type Flags, regex, RegexError, substitute } from '@tocsin/regex';
import type { MacroCall } from './scan.ts';

/** Undefined where the value or the parameters do not suit it. */
type MacroFunction = (value: string, parameters: readonly string[], now: number) => string | undefined;

const MAX_LENGTH = 65_535;
const ENTITIES: Readonly<Record<string, string>> = {
  '&amp;': '&',
  '&lt;': '<',
  '&gt;': '>',
  '&quot;': '"',
  '&#39;': "'",
  '&apos;': "'",
};

function extracting(flags: Flags): MacroFunction {
  return (value, [pattern, output, excess]) => {
    if (!output || excess !== undefined) return undefined;
    const match = regex(pattern!, flags).exec(value);
    return match ? substitute(output, match) : '';
  };
}

function replaceAll(text: string, pattern: string, output: string): string {
  let [result, copied] = ['', 0];
  for (const match of pattern === '' ? [] : regex(pattern).matches(text)) {
    if (result.length > MAX_LENGTH) break;
    result += text.slice(copied, match.start) + substitute(output, match);
    copied = match.end;
  }
  return result + text.slice(copied);
}

/** `hh:mm:ss` is a time of today. */
function clockOf(value: string, now: number): number {
  const [, hours, minutes, seconds] = /^(\d\d):(\d\d):(\d\d)$/.exec(value)?.map(Number) ?? [];
  if (hours !== undefined) return new Date(startOf(now, 'd') * 1000).setHours(hours, minutes, seconds) / 1000;
  if (/^\d{1,10}$/.test(value)) return Number(value);
  return /^\d{4}-\d\d-\d\dT\d\d:\d\d/.test(value) ? Math.floor(Date.parse(value) / 1000) : NaN;
}

/** The characters that `a-z\n` lists. */
function charactersIn(list: string): string[] {
  const members =
    list.match(/\\.|./gsu)?.map((each) => ({ '\\n': '\n', '\\r': '\r', '\\t': '\t' })[each] ?? each) ?? [];
  const codeOf = (member: string): number => member.replace(/^\\(?=.)/su, '').codePointAt(0)!;
  const codes: number[] = [];
  for (let at = 0; at < members.length; at++) {
    const first = codeOf(members[at]!);
    const last = members[at + 1] === '-' && at + 2 < members.length ? codeOf(members[(at += 2)]!) : first;
    for (let code = first; code <= last && codes.length < MAX_LENGTH; code++) codes.push(code);
  }
  return codes.map((code) => String.fromCodePoint(code));
}

const percent = (byte: number): string => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;

const FUNCTIONS: Readonly<Record<string, MacroFunction>> = {
  regsub: extracting('m'),
  iregsub: extracting('im'),
  regrepl: (value, pairs) =>
    pairs.length % 2 === 0
      ? pairs.reduce(
          (text, pattern, place) => (place % 2 === 0 ? replaceAll(text, pattern, pairs[place + 1]!) : text),
          value,
        )
      : undefined,
  fmtnum(value, [digits = '']) {
    if (!/^\d+$/.test(digits) || Number(digits) > 20 || value.trim() === '' || !Number.isFinite(Number(value)))
      return undefined;
    return /^\d+$/.test(value) ? value : Number(value).toFixed(Number(digits));
  },
  fmttime(value, [format = '', shift = ''], now) {
    const clock = parseShift(`now${shift}`)?.(clockOf(value, now)) ?? NaN;
    return Number.isNaN(clock) ? undefined : formatTime(clock, format);
  },
  tr(value, [from = '', to = '']) {
    const replacements = charactersIn(to);
    const table = new Map(charactersIn(from).map((each, place) => [each, replacements[place] ?? replacements.at(-1)]));
    return to === '' ? undefined : Array.from(value, (each) => table.get(each) ?? each).join('');
  },
  btoa: (value) => Buffer.from(value).toString('base64'),
  lowercase: (value) => value.toLowerCase(),
  uppercase: (value) => value.toUpperCase(),
  htmlencode: (value) =>
    value.replace(/[&<>"']/g, (found) => Object.keys(ENTITIES).find((entity) => ENTITIES[entity] === found)!),
  htmldecode: (value) => value.replace(/&#?\w+;/g, (entity) => ENTITIES[entity] ?? entity),
  urlencode: (value) => value.replace(/[^\w.~-]+/g, (run) => Array.from(Buffer.from(run), percent).join('')),
  urldecode: (value) =>
    value
      .replaceAll('+', ' ')
      .replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString()),
};

export function applyMacroFunction({ name, parameters }: MacroCall, value: string, now: number): string | undefined {
  const result = Object.hasOwn(FUNCTIONS, name) ? attempt(() => FUNCTIONS[name]!(value, parameters, now)) : undefined;
  return result instanceof RegexError ? undefined : result;
}
