import { quoted } from '../syntax/print.ts';

/** Writes a call anew, from its item's `/host/key` and its old parameters, which are unquoted. */
type Conversion = (item: string, parameters: readonly string[]) => string;

const inSeconds = (time = ''): string => (/^-?\d+$/.test(time) && Number(time) !== 0 ? `${time}s` : time);
const text = (given: string | undefined): string => (given ? quoted(given) : '');

function call(name: string, ...parameters: (string | undefined)[]): string {
  return `${name}(${parameters.slice(0, parameters.findLastIndex(Boolean) + 1).join()})`;
}

function period(length: string | undefined, shift: string | undefined): string {
  return inSeconds(length) + (shift ? `:now-${inSeconds(shift)}` : '');
}

/** A time in the place of `#N` never meant anything. */
function last(item: string, nth = '', shift?: string): string {
  const count = /^#[1-9]|^\{/.test(nth) ? nth : '';
  return call('last', item, period(count || (shift ? '#1' : ''), shift));
}

const aggregate =
  (name: string): Conversion =>
  (item, [length, shift]) =>
    call(name, item, period(length, shift));
const find =
  (operator: string): Conversion =>
  (item, [pattern = '', length]) =>
    call('find', item, length === '0' ? '' : inSeconds(length), quoted(operator), quoted(pattern));
const each = (names: string, convert: (name: string) => Conversion): Record<string, Conversion> =>
  Object.fromEntries(names.split(' ').map((name) => [name, convert(name)]));

export const OLD_FUNCTIONS: Readonly<Record<string, Conversion>> = {
  ...each('avg max min sum', aggregate),
  ...each('date dayofmonth dayofweek now time', (name) => () => call(name)),
  ...each('change logseverity', (name) => (item) => call(name, item)),
  ...each(
    'logeventid logsource',
    (name) =>
      (item, [pattern]) =>
        call(name, item, '', text(pattern)),
  ),
  ...each(
    'trendavg trendcount trendmax trendmin trendsum',
    (name) =>
      (item, [length, shift]) =>
        call(name, item, `${length}:${shift}`),
  ),
  abschange: (item) => `abs(change(${item}))`,
  band: (item, [nth, mask, shift]) => call('bitand', last(item, nth, shift), mask),
  count: (item, [length, pattern, operator, shift]) =>
    call(
      'count',
      item,
      period(length, shift),
      text(operator === 'band' ? 'bitand' : operator),
      operator ? quoted(pattern ?? '') : text(pattern),
    ),
  delta: (item, given) => `(${aggregate('max')(item, given)}-${aggregate('min')(item, given)})`,
  diff: (item) => `(last(${item},#1)<>last(${item},#2))`,
  forecast: (item, [length, shift, time, fit, mode]) =>
    call('forecast', item, period(length, shift), inSeconds(time), text(fit), text(mode)),
  fuzzytime: (item, [time]) => call('fuzzytime', item, inSeconds(time)),
  iregexp: find('iregexp'),
  last: (item, [nth, shift]) => last(item, nth, shift),
  nodata: (item, [time, mode]) => call('nodata', item, inSeconds(time), text(mode)),
  percentile: (item, [length, shift, share]) => call('percentile', item, period(length, shift), share),
  prev: (item) => call('last', item, '#2'),
  regexp: find('regexp'),
  str: find('like'),
  strlen: (item, [nth, shift]) => call('length', last(item, nth, shift)),
  timeleft: (item, [length, shift, threshold, fit]) =>
    call('timeleft', item, period(length, shift), threshold, text(fit)),
  trenddelta: (item, [length, shift]) => `(trendmax(${item},${length}:${shift})-trendmin(${item},${length}:${shift}))`,
};
