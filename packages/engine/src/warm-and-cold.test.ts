import { ConfigStore, editors } from '@tocsin/config';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InMemoryHistory } from './history/in-memory-history.ts';
import { Simulation } from './history/simulation.ts';
import { buildHostPlan } from './plans/host-plans.ts';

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

/** Raises a problem, whose details hold the value of every function. */
async function functionValues(simulation) {
  const changes = await simulation.process(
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
    const history = new InMemoryHistory();
    const start = (now) => new Simulation([buildHostPlan(config, 1)], history, config, now, history);
    const warm = start(START);
    for (const [index, sample] of steps.entries()) {
      warm.now += sample.advance;
      await warm.process([{ itemid: 1, clock: warm.now - sample.lateBy, ns: 0, value: String(sample.value) }]);
      if (index % 50 === 49) expect(await functionValues(warm)).toEqual(await functionValues(start(warm.now)));
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 20, endOnFailure: true });
});
