// Random formulas over the items of items.mjs.
import { daysSinceClockChange, WORDS } from './items.mjs';
import { call, number, quoted, text } from './tree.mjs';

const list = (words) => words.split(' ');

const OPERATORS = ['+', '-', '*', '/', '=', '<>', '<', '<=', '>', '>=', ' and ', ' or '];
const NUMBERS = list('0 1 2 3 7 10 12 255 0.5 2.5 1.25 .75 1e3 1K 5m {$NUMBER} {$FRACTION} {$SIZE} {$NUMBER:"x"}');
const MATH_OF_ONE = list(
  'abs acos asin atan cbrt ceil cos cosh cot degrees exp expm1 floor log log10 radians signum sin sinh sqrt tan',
);
const MATH_OF_TWO = list('atan2 mod power');
const BITWISE = list('bitand bitor bitxor bitlshift bitrshift');
const STATISTICS = list('avg min max sum kurtosis mad skewness stddevpop stddevsamp sumofsquares varpop varsamp');
const TRENDS = list('trendavg trendcount trendmax trendmin trendsum');
const FITS = list('linear linear polynomial2 exponential logarithmic power');
const FORECAST_MODES = list('value max min delta avg');
const MATCH_OPERATORS = list('eq ne gt ge lt le like bitand regexp iregexp');
const PATTERNS = [...list('12 0 1.5 -2.25 1K 4/6 1 down ^[a-z]+$ \\d\\d 5$ größe {$NUMBER} {$WORD}'), ''];
const NUMERIC_ITEMS = list('n[u] n[u] n[u] n[f] n[f] n[f] n[f] n[counter] n[counter] n[one] n[empty] n[broken]');
const TEXT_ITEMS = list('s[str] s[text] s[log]');
const JSON_PATHS = list(
  '$.a.b[1] $.a.b $.a $.name $.none $.yes $.empty $.size $.missing $.a.b.length() $..b[0] $.a.b[',
);
const XPATHS = list(
  '/ups/load/text() /ups/load /ups/note /ups/fan string(/ups/note) string(/ups/@model) sum(//@v) count(//cell) ' +
    '//cell/text() boolean(/ups/fan) /ups/note/text() /ups[',
);

export class Grammar {
  #daysSinceClockChange = daysSinceClockChange();

  /** A trigger must name its host, and cannot use foreach functions. */
  constructor(random, { isTrigger }) {
    this.random = random;
    this.isTrigger = isTrigger;
  }

  number(depth) {
    const { random } = this;
    if (depth === 0) return random.chance(0.45) ? number(random.pick(NUMBERS)) : number(...this.#ofItems());
    const operand = () => (random.chance(0.06) ? this.text(depth - 1) : this.number(random.integer(0, depth - 1)));
    const string = () => this.text(depth - 1);
    const operation = () => ['(', operand(), random.pick(OPERATORS), operand(), ')'];
    const forms = [
      operation,
      operation,
      operation,
      () => ['(', operand(), random.pick(OPERATORS), operand(), random.pick(OPERATORS), operand(), ')'],
      () => [random.pick(['(-', '(not ']), operand(), ')'],
      () => ['(', string(), random.pick(['=', '<>']), random.pick([string, operand])(), ')'],
      () => call(random.pick(MATH_OF_ONE), operand()),
      () => call(random.pick(MATH_OF_TWO), operand(), operand()),
      () => call(random.pick(['round', 'truncate']), operand(), this.#smallInteger()),
      () => call(random.pick(BITWISE), operand(), this.#smallInteger()),
      () => call('bitand', number(...call('bitnot', operand())), '255'),
      () => call(random.pick(list('avg min max sum')), ...random.list(1, 3, operand)),
      () => call('between', operand(), operand(), operand()),
      () => call('between', 'rand()', '0', '4294967295'),
      () => call('in', ...random.list(2, 4, random.pick([string, operand]))),
      () => call(random.pick(list('ascii length bitlength bytelength')), random.pick([string, string, operand])()),
    ];
    return number(...random.pick(forms)());
  }

  text(depth) {
    const { random } = this;
    if (depth === 0) return text(...this.#textOperand());
    const string = () => (random.chance(0.1) ? this.number(0) : this.text(random.integer(0, depth - 1)));
    const position = () => this.#smallInteger();
    const fallback = this.#maybe(() => '"none"');
    const forms = [
      () => call('concat', ...random.list(2, 3, string)),
      () => call(random.pick(list('left right repeat')), string(), position()),
      () => call('mid', string(), position(), position()),
      () => call('insert', string(), position(), position(), string()),
      () => call('replace', string(), quoted(random.pick(['n', 'ö', '', '1', ' '])), string()),
      () => call(random.pick(list('trim ltrim rtrim')), string(), this.#maybe(string)),
      () => call('char', String(random.integer(33, 130))),
      () => call('jsonpath', `last(${this.#item(['json'])})`, quoted(random.pick(JSON_PATHS)), fallback),
      () => call('xmlxpath', `last(${this.#item(['xml'])})`, quoted(random.pick(XPATHS)), fallback),
    ];
    return text(...random.pick(forms)());
  }

  /** A function whose result drifts with the moment of evaluation, so that it can only be compared roughly. */
  drifting() {
    const { random } = this;
    const forms = [
      () => call('rate', this.#item(['n[counter]', 'n[u]']), random.pick(['2h', '4h', '2h:now-1h'])),
      () =>
        call(
          'forecast',
          this.#item(['hourly']),
          '#20',
          '1d',
          quoted(random.pick(FITS)),
          quoted(random.pick(FORECAST_MODES)),
        ),
      () => call('timeleft', this.#item(['n[counter]']), '4h', '1M'),
      () => call('now'),
    ];
    return number(...random.pick(forms)());
  }

  #maybe(make) {
    return this.random.chance(0.5) ? make() : undefined;
  }

  #smallInteger() {
    return number(this.random.pick(list('0 1 1 1 2 2 2 3 3 4 9 1.5 -1 "2"')));
  }

  #quantile() {
    return this.random.pick(list('0 0.1 0.5 0.75 0.99 1'));
  }

  /** Pairs of an upper bound and a count. */
  #buckets() {
    const { random } = this;
    const bounds = [...random.list(1, 3, () => random.pick(list('-2 0.5 1 4 10'))), '"+Inf"'];
    return bounds.flatMap((bound, index) => [bound, String(index * 10 + random.integer(0, 15))]);
  }

  #item(keys) {
    return `/${this.isTrigger ? 'UNIQ' : ''}/${this.random.pick(keys)}`;
  }

  #shift() {
    return this.random.chance(0.25) ? `:now-${this.random.pick(list('10m 600s 30m 1h'))}` : '';
  }

  #time() {
    return this.random.pick(list('10m 30m 1h 2h 3h 7200 1d 1w {$PERIOD}'));
  }

  /** For `first`, in which Zabbix refuses a macro before a shift. */
  #shiftedTime() {
    return this.random.pick(list('10m 30m 1h 3h 1d')) + this.#shift();
  }

  #nth() {
    return `#${this.random.integer(1, 4)}${this.#shift()}`;
  }

  #period() {
    return this.random.chance(0.4) ? `#${this.random.integer(1, 9)}${this.#shift()}` : this.#time() + this.#shift();
  }

  /** A shift that ends on a whole hour: in the last days, or around the last change of the clocks. */
  #calendarShift(unit) {
    const { random } = this;
    const days = Math.max(1, random.pick([2, this.#daysSinceClockChange]) + random.integer(-2, 1));
    const byDay = [`now/d-${days}d`, `now-${days}d/d`, `now/w-${Math.floor(days / 7)}w`, `now/M-${days % 30}d`];
    const byMonth = [`now/M-${Math.floor(days / 30)}M`, `now/d-${Math.round(days / 30)}M`];
    const byHour = [`now/h-${days}d`, `now/h-${days * 24}h`, `now/d-${days}d+${random.integer(1, 5)}h`];
    return random.pick([...byDay, ...byMonth, ...(unit === 'h' ? [...byHour, ...byHour] : [])]);
  }

  #calendarPeriod() {
    const length = this.random.pick(list('1h 3h 24h 1d 2d 1w'));
    return `${length}:${this.#calendarShift(length.at(-1))}`;
  }

  #condition() {
    const { random } = this;
    if (random.chance(0.2)) return [];
    return [random.chance(0.15) ? '' : quoted(random.pick(MATCH_OPERATORS)), quoted(random.pick(PATTERNS))];
  }

  #textOperand() {
    const { random } = this;
    const forms = [
      () => [quoted(random.pick([...WORDS, '', '{$WORD}', '{$NUMBER}']))],
      () => [quoted(random.pick(WORDS))],
      () =>
        call(
          'last',
          this.#item(TEXT_ITEMS),
          this.#maybe(() => this.#nth()),
        ),
      () => call('first', this.#item(TEXT_ITEMS), this.#shiftedTime()),
    ];
    return random.pick(forms)();
  }

  #ofItems() {
    const { random } = this;
    const numeric = () => this.#item(NUMERIC_ITEMS);
    const any = () => this.#item([...NUMERIC_ITEMS, ...TEXT_ITEMS, ...TEXT_ITEMS]);
    const mode = (words) => this.#maybe(() => quoted(random.pick(list(words))));
    const hourly = this.#item(['hourly']);
    const log = this.#item(['s[log]']);
    const forms = [
      () =>
        call(
          'last',
          numeric(),
          this.#maybe(() => this.#nth()),
        ),
      () => call('first', numeric(), this.#shiftedTime()),
      () => call(random.pick(STATISTICS), numeric(), this.#period()),
      () => call(random.pick(STATISTICS), numeric(), this.#period()),
      () => call(random.pick(list('count countunique find')), any(), this.#period(), ...this.#condition()),
      () => call(random.pick(list('count countunique find')), any(), this.#period(), ...this.#condition()),
      () => call('change', any()),
      () => call('changecount', any(), this.#period(), mode('all inc dec')),
      () => call(random.pick(['monoinc', 'monodec']), numeric(), this.#period(), mode('weak strict')),
      () => call('percentile', numeric(), this.#period(), random.pick(list('0 25 50 66.6667 95 100'))),
      () => call('fuzzytime', numeric(), '1h'),
      () =>
        call(
          'logseverity',
          log,
          this.#maybe(() => this.#nth()),
        ),
      () =>
        call(random.pick(['logsource', 'logeventid']), log, this.#nth(), quoted(random.pick(['^k', 'app', '[12]']))),
      () => call(random.pick(list('sum count min first')), hourly, this.#calendarPeriod()),
      () => call('last', hourly, `#${random.integer(1, 3)}:${this.#calendarShift('h')}`),
      () => call(random.pick(['pi', 'e'])),
    ];
    // A trigger with a time or trend function also runs on a timer, which differs between the servers.
    const onlyInFormulas = [
      () => call(random.pick(list('date dayofmonth dayofweek'))),
      () => call(random.pick(TRENDS), hourly, this.#calendarPeriod()),
      () => call(random.pick(['baselinewma', 'baselinedev']), hourly, `2h:${this.#calendarShift('h')}`, '"d"', '2'),
      () => call('floor', 'time()/10000'),
      () => call('histogram_quantile', this.#quantile(), ...this.#buckets()),
      () => call('nodata', any(), this.#time()),
      () =>
        call(
          'trendstl',
          hourly,
          `48h:now/h-${random.integer(4, 30)}h`,
          '24h',
          random.pick(list('4h 6h 12h')),
          ...this.#deviations(),
        ),
      () => call('bucket_percentile', '//b[*]', this.#time(), random.pick(list('0 30 50 99.5 100'))),
      () => call('histogram_quantile', this.#quantile(), `bucket_rate_foreach(//b[*],${this.#time()})`),
      () => this.#foreach(),
      () => this.#foreach(),
      () => this.#foreach(),
    ];
    return random.pick(this.isTrigger ? forms : [...forms, ...onlyInFormulas])();
  }

  #deviations() {
    const { random } = this;
    return [random.pick(list('1 2 3')), quoted(random.pick(list('mad stddevpop stddevsamp')))].slice(
      0,
      random.integer(0, 2),
    );
  }

  #foreach() {
    const { random } = this;
    const filter = `//${random.pick(['n[*]', 'n[*]', 'n[*]', 's[*]', 'n[*]?[tag="side"]', 'n[*]?[tag<>"side:in"]'])}`;
    // Over text items, Zabbix's avg_foreach and its like give whatever lies in memory.
    const numericFilter = filter.replace('s[*]', 'n[*]');
    const lists = [
      () => call(`${random.pick(list('avg min max sum'))}_foreach`, numericFilter, this.#time()),
      () =>
        call(
          'last_foreach',
          filter,
          this.#maybe(() => this.#time()),
        ),
      () => call('count_foreach', filter, this.#time(), ...this.#condition()),
      () => call('exists_foreach', filter),
    ];
    const values = random.pick(lists)().join('');
    if (random.chance(0.05)) return call('item_count', filter);
    // Zabbix's API allows the other statistics only of last_foreach. Tocsin computes them of any list.
    const statistics = values.startsWith('last_') ? STATISTICS : list('avg min max sum');
    if (random.chance(0.6)) return call(random.pick(statistics), values);
    return call('count', values, ...this.#condition().map((part) => part || '"eq"'));
  }
}
