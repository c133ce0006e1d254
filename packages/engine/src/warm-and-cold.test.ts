import { ConfigStore, editors } from '@tocsin/config';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hostPlan } from './plans/host-plans.ts';
import { InMemoryHistory } from './history/in-memory-history.ts';
import { Simulation } from './history/simulation.ts';

const START = Date.UTC(2025, 2, 12) / 1000;
const CALLS = [
  'avg(@,1h)',
  'sum(@,#50)',
  'min(@,2h)',
  'max(@,30m:now-1h)',
  'count(@,3h,"gt",0)',
  'count(@,1h,"regexp","5")',
  'last(@,#3)',
  'stddevpop(@,20m)',
  'trendcount(@,3h:now/h+1h)',
];

const config = new ConfigStore();
config.edit((transaction) => {
  const hostid = editors.host.create(transaction, {
    host: 'h',
    groups: [editors.hostgroup.create(transaction, { name: 'g' })],
  });
  for (const key_ of ['k', 'ask'])
    editors.item.create(transaction, { hostid, name: key_, key_, type: 2, value_type: 0 });
  const expression = ['last(/h/ask)=1 and (1', ...CALLS.map((call) => call.replace('@', '/h/k')), '1)'].join(' or ');
  editors.trigger.create(transaction, { description: 'all', expression });
});

/** Makes a problem, to see the value of every function. */
async function ask(simulation) {
  const changes = await simulation.take(
    ['0', '1'].map((value, ns) => ({ itemid: 2, clock: simulation.now, ns: ns + 1, value })),
  );
  return changes.at(-1).evidence.functions;
}

test('a result is the same from a warm cache, and from a cold one after a restart', async () => {
  const value = fc.oneof(fc.double({ min: -1e3, max: 1e3, noNaN: true }), fc.constantFrom(0.1, 1e17, -1e17, 1e-9));
  const step = fc.record({
    value,
    advance: fc.integer({ min: 1, max: 90 }),
    lateBy: fc.oneof({ weight: 9, arbitrary: fc.constant(0) }, fc.nat(5000)),
  });
  const property = fc.asyncProperty(fc.array(step, { minLength: 300, maxLength: 400 }), async (steps) => {
    const past = new InMemoryHistory();
    const start = (now) => new Simulation([hostPlan(config, 1)], past, config, now, past);
    const warm = start(START);
    for (const [index, each] of steps.entries()) {
      warm.now += each.advance;
      await warm.take([{ itemid: 1, clock: warm.now - each.lateBy, ns: 0, value: String(each.value) }]);
      if (index % 50 === 49) expect(await ask(warm)).toEqual(await ask(start(warm.now)));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 20, endOnFailure: true });
});
