import { decode, decodeValueBlock, encode, SERVER_SOURCE, ValueBlockBuilder } from '@tocsin/bus';
import { ConfigStore, editors } from '@tocsin/config';
import { range } from '@tocsin/utils';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyStateChanges } from '../checkpoint.ts';
import { InMemoryHistory } from '../history/in-memory-history.ts';
import { Loader } from '../history/loader.ts';
import { emptyThreadMetrics } from '../messages.ts';
import { buildHostPlan } from '../plans/host-plans.ts';
import { CurrentWork } from '../thread/current-work.ts';
import { ThreadGuard } from '../thread/guard.ts';
import { ONLY_PARTITION } from '../partition-id.ts';
import { Partition } from '../thread/partition.ts';
import { ValueCache } from '../thread/value-cache.ts';
import { JobRunner } from './job-runner.ts';

const HOST = 1;
const NOW = Date.UTC(2025, 2, 12) / 1000;
const KEYS = ['master', 'change', 'doubled', 'changed', 'plain'];
const [MASTER, CHANGE, DOUBLED, , PLAIN] = KEYS.map((_, index) => index + 1);

const config = new ConfigStore();
config.edit((transaction) => {
  const groups = [editors.hostgroup.create(transaction, { name: 'g' })];
  const hostid = editors.host.create(transaction, { host: 'h', groups });
  const create = (key_, master_itemid, ...preprocessing) => {
    const source = master_itemid ? { type: 18, master_itemid } : { type: 2 };
    editors.item.create(transaction, { hostid, name: key_, key_, value_type: 3, preprocessing, ...source });
    // Every value makes an event, so one that is lost or repeated shows.
    editors.trigger.create(transaction, { description: key_, expression: `last(/h/${key_})>=0`, type: 1 });
  };
  create('master', 0, { type: 25, params: 'n=\n' });
  create('change', MASTER, { type: 9, params: '' });
  create('doubled', CHANGE, { type: 1, params: '2' });
  create('changed', CHANGE, { type: 19, params: '' });
  create('plain', 0);
});

const stored = (state) => decode(encode(state));

/** Drives a partition as its consumer does, but lets the test decide what is slow, what finishes and when it crashes. */
class Owner {
  history = new InMemoryHistory();
  batches = [];
  events = [];
  entries = [];
  checkpoint;
  isHistoryDown = false;

  constructor(readonly isSlow) {
    this.restart();
  }

  restart() {
    const metrics = emptyThreadMetrics();
    const guard = new ThreadGuard(new CurrentWork());
    guard.share.mustWait = this.isSlow;
    const thread = { cache: new ValueCache(2 ** 20, metrics), rows: this.history, metrics, guard, now: () => NOW };
    const checkpoint = this.checkpoint && stored(this.checkpoint);
    this.partition = new Partition(ONLY_PARTITION, thread, checkpoint?.snapshot);
    this.partition.applyPlans([[HOST, buildHostPlan(config, HOST)]], 0);
    this.partition.open(applyStateChanges(checkpoint?.published, this.entries));
    this.position = checkpoint?.snapshot.position ?? 0;
    this.snapshot = undefined;
    this.jobs = [];
  }

  async endRound() {
    const loader = new Loader(this.history, config, {});
    let result = this.partition.evaluate();
    while (result.requests.length > 0)
      result = this.partition.evaluate(this.isHistoryDown ? 'unavailable' : await loader.load(result.requests));
    const { changes, slowQueue } = result;
    if (changes.length === 0) return;
    this.entries.push(stored({ through: this.position, changes, resumePoints: slowQueue?.resumePoints }));
    this.events.push(...changes.filter(({ kind }) => kind === 'trigger'));
  }

  async read() {
    if (this.position === this.batches.length) return;
    const blocks = [decodeValueBlock(this.batches[this.position++])];
    this.partition.preprocess([{ sequence: this.position, source: SERVER_SOURCE, blocks }]);
    await this.endRound();
  }

  takeJob() {
    const job = this.partition.takeStepJob(HOST);
    if (job) this.jobs.push(structuredClone(job));
  }

  async finishJob(resultOf = (job) => ({ items: structuredClone(new JobRunner({}).run(job)) })) {
    const job = this.jobs.pop();
    if (!job) return;
    this.partition.finishStepJob(job.id, resultOf(job));
    await this.endRound();
  }

  async evaluateWaiting() {
    this.partition.evaluateWaiting(HOST);
    await this.endRound();
  }

  toggleHistory() {
    this.isHistoryDown = !this.isHistoryDown;
  }

  takeSnapshot() {
    this.snapshot = stored(this.partition.snapshot());
  }

  saveCheckpoint() {
    if (!this.snapshot) return;
    this.checkpoint = stored({ snapshot: this.snapshot, published: this.partition.publishedState() });
    this.entries = [];
  }

  async finish(resultOf) {
    this.isHistoryDown = false;
    while (this.position < this.batches.length) await this.read();
    while (this.partition.snapshot().slowQueue) {
      this.takeJob();
      await this.finishJob(resultOf);
      await this.evaluateWaiting();
    }
  }

  /** For each item's trigger, the clock and value of each of its events. */
  get eventsByTrigger() {
    return range(KEYS.length).map((index) =>
      this.events
        .filter(({ triggerid }) => triggerid === index + 1)
        .map(({ clock, itemValues }) => [clock, ...itemValues]),
    );
  }
}

const BATCHES = range(12).map((batch) => {
  const block = new ValueBlockBuilder();
  for (const n of range(3).map((row) => 3 * batch + row)) {
    block.add(MASTER, NOW - 100 + n, 0, `n=${Math.floor((n * n) / 5)}`);
    block.add(PLAIN, NOW - 100 + n, 0, String(n));
  }
  return block.encode(0);
});

async function run(isSlow, actions, resultOf) {
  const owner = Object.assign(new Owner(isSlow), { batches: BATCHES });
  for (const action of actions) await owner[action]();
  await owner.finish(resultOf);
  return owner;
}

test('whatever waits, and whenever history or the owner fails, each trigger sees each value once and in order', async () => {
  const { eventsByTrigger: expected } = await run(() => false, []);
  expect(expected[DOUBLED - 1]).toHaveLength(35);
  const often = ['read', 'takeJob', 'finishJob', 'evaluateWaiting'];
  const action = fc.constantFrom(...often, ...often, 'takeSnapshot', 'saveCheckpoint', 'restart', 'toggleHistory');
  const slowness = fc.infiniteStream(fc.nat(9).map((n) => n === 0));
  const property = fc.asyncProperty(
    fc.array(action, { maxLength: 150, size: 'max' }),
    slowness,
    async (actions, slow) => {
      expect((await run(() => slow.next().value, actions)).eventsByTrigger).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200, endOnFailure: true });
});

test('a value that stops a thread twice is quarantined, and those around it are not', async () => {
  const isPoison = ({ value }) => value === 'n=20';
  const resultOf = (job) =>
    job.items.some(({ values }) => values.some(isPoison))
      ? { threadLost: 'out of memory' }
      : { items: new JobRunner({}).run(job) };
  const { eventsByTrigger, entries } = await run(() => true, [], resultOf);
  const values = eventsByTrigger[MASTER - 1].map(([, value]) => value);
  expect(values).toEqual(range(36).flatMap((n) => (n === 10 ? [] : Math.floor((n * n) / 5))));
  expect(entries.flatMap(({ changes }) => changes)).toContainEqual({
    kind: 'item',
    itemid: MASTER,
    error: 'The value was quarantined, because it stopped a preprocessing thread twice: out of memory.',
  });
});
