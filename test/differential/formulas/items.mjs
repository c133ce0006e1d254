// The items, history and macros that a batch of formulas reads.

const HOUR = 3600;
const DAY = 24 * HOUR;

export const WORDS = [
  'up',
  'Down',
  'link down',
  ' pad ',
  'größe',
  '日本',
  'a"b',
  'c\\d',
  '12',
  '1.5',
  '-3',
  '2K',
  '1e2',
];
export const JSON_TEXT = '{"a":{"b":[1,2.5,"x"]},"name":"größe","none":null,"yes":true,"empty":"","size":"2K"}';
export const XML_TEXT = '<ups model="S 1"><load>41.5</load><note/><cell v="2"/><cell v="3">ok</cell></ups>';

export const MACROS = {
  '{$NUMBER}': '7',
  '{$FRACTION}': '-2.5',
  '{$SIZE}': '2K',
  '{$WORD}': 'Down',
  '{$PERIOD}': '1h',
  '{$NUMBER:"x"}': '9',
};

/** Days since the clocks last changed in the time zone of this process, or 0 in a zone without daylight saving. */
export function daysSinceClockChange() {
  const offsetAt = (daysAgo) => new Date(Date.now() - daysAgo * DAY * 1000).getTimezoneOffset();
  for (let days = 1; days < 300; days++) if (offsetAt(days) !== offsetAt(0)) return days;
  return 0;
}

/**
 * The servers evaluate at different moments. Periods and shifts are multiples of ten minutes, and each value stays
 * minutes away from such an age, so that both see it on the same side.
 */
function recentHistory(random, makeValue, max = 12) {
  const slots = new Set(random.list(1, max, () => random.integer(0, 20)));
  return [...slots].sort((a, b) => b - a).map((slot) => [slot * 600 + random.integer(60, 300), ...makeValue()]);
}

/** One value in the middle of each hour of the last days, and of the days around the last change of the clocks. */
function hourlyHistory(random, makeValue) {
  const sinceHalfPast = (Math.floor(Date.now() / 1000) + HOUR / 2) % HOUR;
  const change = daysSinceClockChange();
  const hours = Array.from({ length: 96 }, (_, hour) => [hour + 1, Math.max(0, change - 2) * 24 + hour + 1]).flat();
  const ages = [...new Set(hours)].sort((a, b) => b - a).map((hour) => hour * HOUR + sinceHalfPast);
  // Zabbix writes the trend of an hour only when a later value comes.
  return [...ages, 1].map((age) => [age, makeValue(random)]);
}

/** The cumulative counters of a histogram's buckets, which are all read at the same moments. */
function histogram(random) {
  const bounds = ['0.1', '1', '2.5', '+Inf'];
  const counts = bounds.map(() => 100_000);
  const readings = recentHistory(random, () => {
    let added = 0;
    return bounds.map((_, index) => (counts[index] += added += random.integer(0, 50)));
  });
  const historyOf = (index) => readings.map(([age, ...values]) => [age, values[index]]);
  return Object.fromEntries(bounds.map((bound, index) => [`b[${bound}]`, { type: 'uint', history: historyOf(index) }]));
}

export function generateItems(random) {
  const unsigned = () => [random.pick([0, 1, 2, 5, 12, 12, 255, 1024, random.integer(0, 100_000)])];
  const float = () => [random.pick([0, 1.5, -2.25, 12, 0.125, random.integer(-8000, 8000) / 8])];
  const word = () => [random.pick(WORDS)];
  const logEntry = () => [
    random.pick(WORDS),
    { source: random.pick(['kernel', 'App']), severity: random.integer(1, 9), eventid: random.integer(1, 500) },
  ];
  let count = 0;
  const counter = () => [(count = random.chance(0.1) ? 0 : count + random.integer(0, 900))];
  const item = (type, makeValue, more) => ({ type, history: recentHistory(random, makeValue), ...more });
  return {
    'n[u]': item('uint', unsigned, { tags: { side: 'in' } }),
    'n[f]': item('float', float, { tags: { side: 'out' } }),
    'n[counter]': item('uint', counter),
    'n[one]': { type: 'float', history: recentHistory(random, float, 1) },
    'n[empty]': { type: 'uint' },
    'n[broken]': item('uint', unsigned, { unsupported: true }),
    's[str]': item('str', word),
    's[text]': item('text', word),
    's[log]': item('log', logEntry),
    ...histogram(random),
    json: { type: 'text', history: [[300, JSON_TEXT]] },
    xml: { type: 'text', history: [[300, XML_TEXT]] },
    hourly: { type: 'float', history: hourlyHistory(random, () => random.integer(0, 4000) / 4) },
  };
}
