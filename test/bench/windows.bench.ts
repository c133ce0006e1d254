// Compares the cost of functions over one day and over five minutes, and times a sum over 10,000 items.

import { ConfigStore, editors } from '@tocsin/config';
import { AdHocEvaluator, buildHostPlan, InMemoryHistory, Simulation } from '@tocsin/engine';
import { EmbeddedDatabase, migrate, sql, Storage } from '@tocsin/storage';
import { temporaryFolder } from '../support/programs.ts';
import { range } from './load.ts';

const DAY = 86_400;
const MEASURED_VALUES = 200_000;
const now = Math.floor(Date.now() / 1000);

function configure(hosts, keys, expression) {
  const config = new ConfigStore();
  config.edit((transaction) => {
    const groups = [editors.hostgroup.create(transaction, { name: 'g' })];
    for (const host of range(hosts)) {
      const hostid = editors.host.create(transaction, { host: `h${host}`, groups });
      for (const key_ of keys) editors.item.create(transaction, { hostid, name: key_, key_, type: 2, value_type: 0 });
    }
    if (expression) editors.trigger.create(transaction, { description: 'it', expression });
  });
  return config;
}

/** One value a second, each through preprocessing, the cache and the trigger. The first day only fills the window. */
async function microsPerValue(call) {
  const config = configure(1, ['k'], `${call}<0`);
  const simulation = new Simulation([buildHostPlan(config, 1)], new InMemoryHistory(), config, now);
  async function feed(count) {
    for (let done = 0; done < count; done += 1000) {
      const samples = range(1000).map(() => ({
        itemid: 1,
        clock: ++simulation.now,
        ns: 0,
        value: (Math.random() * 100).toFixed(3),
      }));
      const start = performance.now();
      await simulation.process(samples);
      spent += performance.now() - start;
    }
  }
  let spent = 0;
  await feed(DAY);
  spent = 0;
  await feed(MEASURED_VALUES);
  return (1000 * spent) / MEASURED_VALUES;
}

const rows = {};
for (const call of ['avg(/h0/k,@)', 'min(/h0/k,@)', 'max(/h0/k,@)', 'count(/h0/k,@)', 'count(/h0/k,@,"gt",50)']) {
  const short = await microsPerValue(call.replace('@', '5m'));
  const long = await microsPerValue(call.replace('@', '1d'));
  rows[call] = { '5m, µs': short.toFixed(2), '1d, µs': long.toFixed(2), ratio: (long / short).toFixed(2) };
}
console.table(rows);

const HOSTS = 10_000;
const KEYS = ['load', 'b', 'c', 'd', 'e'];
const database = await EmbeddedDatabase.open(temporaryFolder());
await migrate(database);
// A value a minute for an hour, with the last ten minutes in parts of their own, as merging leaves them.
for (const [from, minutes] of [
  [10, 50],
  [5, 5],
  [1, 4],
  [0, 1],
]) {
  await database.execute(sql`
    INSERT INTO tocsin.history_float SELECT intDiv(number, ${minutes}) + 1, ${now} - 60 * (${from} + number % ${minutes}), 0, today() + 9, 1.5
    FROM numbers(${HOSTS * KEYS.length * minutes})`);
}
const evaluator = new AdHocEvaluator(new Storage(database), configure(HOSTS, KEYS), () => true);
const times = [];
for (const _ of range(11)) {
  const start = performance.now();
  const total = await evaluator.evaluate('sum(last_foreach(/*/load))', 'formula', [1]);
  times.push(Math.round(performance.now() - start));
  if (total !== 1.5 * HOSTS) throw new Error(`the sum is ${JSON.stringify(total)}`);
}
console.log(
  `sum(last_foreach(…)) over ${HOSTS} items: ${times[0]} ms at first, then a median of ${times.slice(1).sort((a, b) => a - b)[5]} ms`,
);
await database.close();
