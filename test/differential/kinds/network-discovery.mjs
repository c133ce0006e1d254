// Macros in the messages about a device and its service, as they are discovered and lost. The device is a port of this
// process on 127.0.0.1, so both servers must run on this machine, and Zabbix needs StartDiscoverers above 0.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { exchange, frame } from '../../conformance/lib/target.mjs';
import { randomLines, templateOf, valuesIn } from './alerting/macros.mjs';
import { forAll, playOnBoth } from './alerting/runner.mjs';
import { messageTo, onlyIf } from './alerting/stage.mjs';

export { fewerLines as shrink, whyMessagesDiffer as deliberate } from './alerting/macros.mjs';
export const suite = 'scenarios';
export const batchSize = 30;
export const casesPerMinute = 30;
export const forBook = () => undefined;

/** How long a message that one server never sends holds up a batch. */
const PATIENCE_S = 90;
const Condition = { port: 9, status: 10, rule: 18, object: 21 };
const OBJECTS = { device: 1, service: 2 };
const STATUSES = { up: 0, down: 1, discovered: 2, lost: 3 };
/** The type of each check, and what a device says to pass it. */
const CHECKS = {
  ssh: [0, 'SSH-2.0-test\r\n'],
  smtp: [2, '220 test\r\n'],
  ftp: [3, '220 test\r\n'],
  http: [4, 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n'],
  pop: [5, '+OK\r\n'],
  nntp: [6, '200 test\r\n'],
  imap: [7, '* OK\r\n'],
  tcp: [8, ''],
};

export function generate(random, count) {
  return Array.from({ length: count }, () => {
    const lines = randomLines(random, 'discovery');
    const object = random.pick(Object.keys(OBJECTS));
    // Zabbix 7.0.9 raises no event for a service that is down or lost, so there is no message to compare with.
    const status = random.pick(object === 'service' ? ['up', 'discovered'] : Object.keys(STATUSES));
    return { source: 'discovery', lines, object, status, check: random.pick(Object.keys(CHECKS)) };
  });
}

export async function observeBoth(servers, cases) {
  const { data } = await exchange(servers.zabbix.trapper, frame({ request: 'zabbix.stats' }));
  if (data && !data.process['discovery worker']?.count) throw new Error('Zabbix needs StartDiscoverers above 0');
  return playOnBoth(servers, cases, play);
}

async function startDevice({ check }) {
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .resume()
      .end(CHECKS[check][1]),
  ).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, port: String(server.address().port) };
}

async function play(stage, cases) {
  const messageOf = async (subject) => (await stage.untilMessage(subject, PATIENCE_S).catch(() => undefined))?.message;
  const devices = await forAll(cases, startDevice);
  const druleids = await forAll(cases, async ({ id, lines, object, status, check }, index) => {
    const dchecks = [{ type: CHECKS[check][0], ports: devices[index].port }];
    const ofPort = object === 'service' ? [[Condition.port, 0, devices[index].port]] : [];
    const druleid = await stage.create('drule', { name: id, iprange: '127.0.0.1', delay: '5s', status: 1, dchecks });
    const ofRule = [Condition.rule, 0, druleid];
    const createAction = (name, message, ...conditions) =>
      stage.create('action', {
        name,
        eventsource: 1,
        status: 0,
        filter: onlyIf(ofRule, ...conditions),
        operations: [messageTo(stage.userid, name, message)],
      });
    await Promise.all([
      createAction(
        id,
        templateOf(lines),
        [Condition.object, 0, OBJECTS[object]],
        [Condition.status, 0, STATUSES[status]],
        ...ofPort,
      ),
      createAction(`${id} is up`, '', [Condition.object, 0, OBJECTS.device], [Condition.status, 0, STATUSES.up]),
    ]);
    return druleid;
  });
  await stage.applied();
  await forAll(druleids, (druleid) => stage.update('drule', { druleid, status: 0 }));
  await forAll(cases, ({ id }) => messageOf(`${id} is up`));
  for (const { server } of devices) server.close();
  return forAll(cases, async ({ id, lines, status }, index) => {
    const message = await messageOf(id);
    if (message === undefined) return { [status]: 'none' };
    const values = valuesIn(message.replaceAll(new RegExp(`^${devices[index].port}$`, 'gm'), '<port>'), lines, status);
    // Whether 127.0.0.1 has a name depends on the resolver that a server uses, so the name is not compared.
    return Object.fromEntries(Object.entries(values).filter(([label]) => !label.includes('DEVICE.DNS')));
  });
}
