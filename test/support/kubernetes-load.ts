import { setTimeout as sleep } from 'node:timers/promises';
import { createHostsInBulk, range } from '../bench/load.ts';

const ROUND_MS = 500;
const MAX_COSTLY_PER_ROUND = 200;
const PROBLEM_EVERY = 5;
const ENGINE_SECONDS = ['preprocessing', 'evaluation'].map(
  (type) => `tocsin_process_busy_seconds_total{type="${type}"}`,
);

/**
 * A load for the autoscaler. In each round, every host gets one value of `count`, and as many of `costly` as keep the
 * engines as busy as wanted. So the load takes the same time on any machine, and leaves no backlog on a slow one.
 */
export class Load {
  /** How much of a thread all engines together are to use. */
  busyThreads = 0;
  /** For each item, the last value that was sent to every host. The values count up from 1. */
  readonly sent = { count: 0, costly: 0 };
  readonly #sending;
  #isStopped = false;
  #costlyPerRound = 0;
  #lastSample;

  /** Creates a host in each partition. `engines()` returns the servers and workers that run now. */
  static async start(server, partitions, engines) {
    server.groupid ??= await server.create('hostgroup', { name: 'Load' });
    const hosts = await createHostsInBulk(server, partitions);
    return new Load(server, await Promise.all(hosts.map((host) => addItems(server, host))), engines);
  }

  constructor(
    readonly server,
    readonly hosts,
    readonly engines,
  ) {
    this.#sending = this.#sendRounds();
  }

  /** The events that each host must have by now. */
  get events() {
    return range(this.sent.count + 1)
      .slice(PROBLEM_EVERY)
      .flatMap((value) => ['PROBLEM round', 'OK round'][value % PROBLEM_EVERY] ?? []);
  }

  stop() {
    this.#isStopped = true;
    return this.#sending;
  }

  async #sendRounds() {
    while (!this.#isStopped) {
      await this.#adjust();
      const keys = ['count', ...Array(Math.floor(this.#costlyPerRound)).fill('costly')];
      const values = keys.map((key) => ({ key, value: ++this.sent[key] }));
      const rows = this.hosts.flatMap(({ host }) => values.map((value) => ({ host, ...value })));
      const [{ failed }] = await Promise.all([this.server.send(...rows), sleep(ROUND_MS)]);
      if (failed > 0) throw new Error(`the trapper refused ${failed} values`);
    }
  }

  /** Goes by the time that the last round took, because the busy rate lags by seconds. */
  async #adjust() {
    if (this.busyThreads === 0) {
      this.#costlyPerRound = 0;
      return;
    }
    const before = this.#lastSample;
    const now = (this.#lastSample = { at: performance.now() / 1000, seconds: await this.#engineSeconds() });
    const isTooBusy = before && now.seconds - before.seconds > this.busyThreads * (now.at - before.at);
    const next = isTooBusy ? this.#costlyPerRound / 1.25 : this.#costlyPerRound * 1.25;
    this.#costlyPerRound = Math.min(MAX_COSTLY_PER_ROUND, Math.max(1, next));
  }

  async #engineSeconds() {
    // A worker may stop while it is asked.
    const all = await Promise.all(this.engines().map((engine) => engine.metrics().catch(() => ({}))));
    return all.flatMap((metrics) => ENGINE_SECONDS.map((name) => metrics[name] ?? 0)).reduce((sum, next) => sum + next);
  }
}

/** Returns the host with the ids of its items. `rise` is the difference between two values of `count`. */
async function addItems(server, { host, hostid }) {
  const create = (key, fields) => server.create('item', { hostid, name: key, key_: key, value_type: 3, ...fields });
  const count = await create('count', { type: 2 });
  const costly = await create('costly', { type: 2 });
  const rise = await create('rise', { type: 18, master_itemid: count, preprocessing: [{ type: 9 }] });
  // The cost is in a trigger. Costly steps would move to threads that the engine's busy rate leaves out.
  const forecasts = range(30).map((index) => `forecast(/${host}/costly,#30,${index + 1}s,"polynomial6")`);
  await server.api('trigger.create', [
    { description: 'round', expression: `mod(last(/${host}/count),${PROBLEM_EVERY})=0` },
    { description: 'never', expression: `abs(${forecasts.join('+')})<0` },
  ]);
  return { host, hostid, count, costly, rise };
}
