import { quoted } from '../syntax/print.ts';

/** Rewrites a call in today's syntax, from its item's `/host/key` and its old, unquoted parameters. */
type Conversion = (item: string, parameters: readonly string[]) => string;

const inSeconds = (time = ''): string => (/^-?\d+$/.test(time) && Number(time) !== 0 ? `${time}s` : time);
const quoteIfSet = (parameter: string | undefined): string => (parameter ? quoted(parameter) : '');

function call(name: string, ...parameters: (string | undefined)[]): string {
  return `${name}(${parameters.slice(0, parameters.findLastIndex(Boolean) + 1).join()})`;
}

function period(length: string | undefined, shift: string | undefined): string {
  return inSeconds(length) + (shift ? `:now-${inSeconds(shift)}` : '');
}

/** The old `last()` ignored a time in place of `#N`. */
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
const forNames = (names: string, convert: (name: string) => Conversion): Record<string, Conversion> =>
  Object.fromEntries(names.split(' ').map((name) => [name, convert(name)]));

export const OLD_FUNCTIONS: Readonly<Record<string, Conversion>> = {
  ...forNames('avg max min sum', aggregate),
  ...forNames('date dayofmonth dayofweek now time', (name) => () => call(name)),
  ...forNames('change logseverity', (name) => (item) => call(name, item)),
  ...forNames(
    'logeventid logsource',
    (name) =>
      (item, [pattern]) =>
        call(name, item, '', quoteIfSet(pattern)),
  ),
  ...forNames(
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
      quoteIfSet(operator === 'band' ? 'bitand' : operator),
      operator ? quoted(pattern ?? '') : quoteIfSet(pattern),
    ),
  delta: (item, parameters) => `(${aggregate('max')(item, parameters)}-${aggregate('min')(item, parameters)})`,
  diff: (item) => `(last(${item},#1)<>last(${item},#2))`,
  forecast: (item, [length, shift, time, fit, mode]) =>
    call('forecast', item, period(length, shift), inSeconds(time), quoteIfSet(fit), quoteIfSet(mode)),
  fuzzytime: (item, [time]) => call('fuzzytime', item, inSeconds(time)),
  iregexp: find('iregexp'),
  last: (item, [nth, shift]) => last(item, nth, shift),
  nodata: (item, [time, mode]) => call('nodata', item, inSeconds(time), quoteIfSet(mode)),
  percentile: (item, [length, shift, percent]) => call('percentile', item, period(length, shift), percent),
  prev: (item) => call('last', item, '#2'),
  regexp: find('regexp'),
  str: find('like'),
  strlen: (item, [nth, shift]) => call('length', last(item, nth, shift)),
  timeleft: (item, [length, shift, threshold, fit]) =>
    call('timeleft', item, period(length, shift), threshold, quoteIfSet(fit)),
  trenddelta: (item, [length, shift]) => `(trendmax(${item},${length}:${shift})-trendmin(${item},${length}:${shift}))`,
};
