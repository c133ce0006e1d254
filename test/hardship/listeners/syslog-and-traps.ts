import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { loopbackInterface } from '../../support/monitored-host.ts';
import { until } from '../../support/programs.ts';
import { SLOW_PATTERN, SLOW_TEXT, times, trapOf, turnOnListeners, udpFrom, valueCount } from './support.ts';

const LOG = 2;

async function syslogHost(server, host, address) {
  await turnOnListeners(server);
  return server.host(host, { syslog: { value_type: LOG } }, { interfaces: [loopbackInterface(1, 1, address)] });
}

async function trapHost(server, host, address, key) {
  await turnOnListeners(server);
  const interfaces = [{ ...loopbackInterface(2, 1, address), details: { version: 2, community: 'public' } }];
  const ids = await server.host(host, { [key]: { type: 17, value_type: LOG } }, { interfaces });
  return { hostid: ids.hostid, itemid: ids[key] };
}

async function sendOverTcp(server, localAddress, text) {
  const socket = connect({ host: '127.0.0.1', port: server.listeners.syslog, localAddress });
  await once(socket.resume().end(text), 'close');
}

const untilStored = (server, itemid, count) =>
  until(`${count} log values`, async () => (await valueCount(server, itemid, LOG)) === count, 120);

export const SYSLOG_AND_TRAPS = [
  {
    name: '500,000 syslog lines of one character, over twenty connections',
    isLong: true,
    prepare: (server) => syslogHost(server, 'chatty', '127.0.1.1'),
    async run(server, { hostid, syslog }) {
      await Promise.all(times(20, () => sendOverTcp(server, '127.0.1.1', 'a\n'.repeat(25_000))));
      await untilStored(server, syslog, 500_000);
      await server.api('host.delete', [hostid]);
    },
  },
  {
    name: 'syslog lines on which --syslog-exclude is slow',
    isCostly: true,
    prepare: (server) => syslogHost(server, 'noisy', '127.0.1.2'),
    async run(server, { syslog }) {
      await sendOverTcp(server, '127.0.1.2', `${`noisy: ${SLOW_TEXT}\n`.repeat(60)}noisy: left out\nlast\n`);
      await untilStored(server, syslog, 61);
    },
  },
  {
    name: 'traps on which the pattern of an item is slow, beside a host at the same address',
    prepare: async (server) => ({
      slow: await trapHost(server, 'slow pattern', '127.0.1.3', `snmptrap["aa${SLOW_PATTERN}"]`),
      quick: await trapHost(server, 'quick pattern', '127.0.1.3', 'snmptrap[aaa]'),
      device: await udpFrom('127.0.1.3'),
    }),
    async run(server, { slow, quick, device }) {
      for (let n = 0; n < 60; n++) await device.send(trapOf(SLOW_TEXT), server.listeners.traps);
      await untilStored(server, quick.itemid, 60);
      const error = async () => (await server.api('item.get', { itemids: slow.itemid }))[0].error;
      await until('the error', error);
      assert.match(await error(), /regular expression/);
    },
  },
  {
    name: 'a flood of traps and of syslog datagrams',
    isCostly: true,
    prepare: async (server) => ({
      traps: await trapHost(server, 'trap storm', '127.0.1.4', 'snmptrap[storm]'),
      lines: await syslogHost(server, 'syslog storm', '127.0.1.4'),
      device: await udpFrom('127.0.1.4'),
    }),
    async run(server, { traps, lines, device }) {
      const send = (text) =>
        Promise.all([device.send(trapOf(text), server.listeners.traps), device.send(text, server.listeners.syslog)]);
      for (let n = 0; n < 50_000; n++) await send('storm');
      // The kernel may drop any datagram, so this checks only that both listeners go on.
      await until('a message after the flood', async () => {
        await send('after the storm');
        const items = await server.api('item.get', { itemids: [traps.itemid, lines.syslog] });
        return items.every(({ lastvalue }) => lastvalue.includes('after the storm'));
      });
      await server.api('host.delete', [traps.hostid, lines.hostid]);
    },
  },
];
