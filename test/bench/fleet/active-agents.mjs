// Zabbix 7.0 agents in active mode. Like the real agent, each opens a new connection for every request.
import { randomBytes } from 'node:crypto';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { exchange, frame } from '../../conformance/lib/target.mjs';
import { answer, ITEMS_PER_HOST } from './linux-machine.mjs';

/** The agent's default BufferSend and RefreshActiveChecks. */
const ROUND_SECONDS = 5;
const HEARTBEAT_SECONDS = 60;
const START_SPREAD_SECONDS = 30;
const AGENT = { version: '7.0.9', variant: 1 };
const SECONDS_PER_UNIT = { s: 1, m: 60, h: 3600, d: 86_400 };

const now = () => Date.now() / 1000;
const toSeconds = (delay) => Number.parseInt(delay, 10) * (SECONDS_PER_UNIT[String(delay).at(-1)] ?? 1);

async function runAgent(index, trapper, totals) {
  const host = `fleet-${index}`;
  const session = randomBytes(16).toString('hex');
  const checks = new Map();
  let id = 0;
  let revision = 0;
  let heartbeatAt = 0;

  async function refreshChecks() {
    const request = { request: 'active checks', host, ...AGENT, session, config_revision: revision };
    const reply = await exchange(trapper, frame(request));
    revision = reply.config_revision ?? revision;
    for (const { key, itemid, delay } of reply.data ?? []) {
      const every = toSeconds(delay);
      const due = now() + Math.random() * Math.min(every, START_SPREAD_SECONDS);
      if (!checks.has(itemid)) checks.set(itemid, { key, itemid, every, due });
    }
  }

  function sendHeartbeat() {
    heartbeatAt = now() + HEARTBEAT_SECONDS;
    const [address, port] = trapper.split(':');
    connect(Number(port), address)
      .on('error', () => totals.failures++)
      .resume()
      .end(frame({ request: 'active check heartbeat', host, heartbeat_freq: HEARTBEAT_SECONDS, ...AGENT }));
  }

  async function sendValues() {
    const time = now();
    const data = [...checks.values()]
      .filter(({ due }) => due <= time)
      .map((check) => {
        const at = check.due;
        check.due += check.every;
        const ns = Math.floor(Math.random() * 1e9);
        return { itemid: check.itemid, value: answer(check.key, index, at), id: ++id, clock: Math.floor(at), ns };
      });
    if (data.length === 0) return;
    const { info } = await exchange(trapper, frame({ request: 'agent data', host, ...AGENT, session, data }));
    totals.values += Number(/processed: (\d+)/.exec(info)[1]);
  }

  for (;;) {
    try {
      if (now() >= heartbeatAt) sendHeartbeat();
      await refreshChecks();
      await sendValues();
    } catch {
      totals.failures++;
    }
    await sleep(ROUND_SECONDS * 1000);
  }
}

export default {
  template: 'Linux by Zabbix agent active',
  hosts: 2000,
  itemsPerHost: ITEMS_PER_HOST,
  hostFields: () => ({}),
  listen: async () => {},
  run(hosts, trapper, totals) {
    for (let index = 0; index < hosts; index++)
      setTimeout(() => void runAgent(index, trapper, totals), (index / hosts) * START_SPREAD_SECONDS * 1000);
  },
};
