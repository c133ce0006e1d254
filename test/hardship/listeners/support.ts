import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { encodeFrame } from '@tocsin/protocol';
import { exchange } from '../../conformance/lib/target.mjs';
import { freePort } from '../../support/ports.ts';
import { onCleanUp, temporaryFolder, until } from '../../support/programs.ts';

export const MIB = 1024 * 1024;
export const SLOW_PATTERN = String.raw`(\w+\s?)+$`;
/** SLOW_PATTERN uses up its steps on this. */
export const SLOW_TEXT = `${'a'.repeat(40)}!`;

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
/** `unit` as often as it fits in `bytes`, with commas between. */
export const listOf = (unit, bytes) => `${unit},`.repeat(Math.floor(bytes / (unit.length + 1)) - 1) + unit;
export const senderData = (rows) => `{"request":"sender data","data":[${rows}]}`;
export const ask = (server, body, isCompressed = false) =>
  exchange(server.trapper, encodeFrame(body, isCompressed ? 3 : 1));
export const dropped = async (server, reason) =>
  (await server.metrics())[`tocsin_values_dropped_total{reason="${reason}"}`];
export const valueCount = async (server, itemids, history) =>
  Number(await server.api('history.get', { itemids, history, countOutput: true }));

/** The ports and the folder that are off by default, and the flags that turn them on. */
export async function optionalListeners() {
  const listeners = { syslog: await freePort(), traps: await freePort(), scripts: temporaryFolder() };
  const flags = [
    ['--syslog', `127.0.0.1:${listeners.syslog}`],
    ['--syslog-exclude', `noisy: ${SLOW_PATTERN}`],
    ['--snmp-traps', `127.0.0.1:${listeners.traps}`],
    ['--external-scripts', listeners.scripts],
  ];
  return { listeners, flags: flags.flat() };
}

/** Restarts the server with the optional listeners, unless it has them. Resolves when it sends alerts again. */
export async function turnOnListeners(server) {
  if (server.listeners) return;
  const { listeners, flags } = await optionalListeners();
  await server.stop();
  await Object.assign(server, { listeners, args: [...server.args, ...flags] }).ready();
  await server.send({ host: 'healthy', key: 'k', value: '999999999' });
  const alerts = () => server.api('alert.get', { filter: { subject: '999999999', status: 1 } });
  await until('an alert', async () => (await alerts()).length > 0);
}

/** A mock agent that answers every request with the bytes that `reply` returns. Resolves with its port. */
export async function startMockAgent(reply) {
  const agent = createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end(reply())));
  await once(agent.listen(0, '127.0.0.1'), 'listening');
  onCleanUp(() => void agent.close());
  return agent.address().port;
}

/** A UDP socket at this loopback address. `send` resolves when the datagram has left. */
export async function udpFrom(address) {
  const socket = createSocket('udp4');
  await once(socket.bind(0, address), 'listening');
  onCleanUp(() => void socket.close());
  const send = (bytes, port) => new Promise((resolve) => socket.send(bytes, port, '127.0.0.1', resolve));
  return { socket, send };
}

/** One element of BER, the encoding of SNMP. */
export function ber(tag, ...contents) {
  const content = Buffer.concat(contents.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from([tag, 0x82, content.length >> 8, content.length & 0xff]), content]);
}

/** An SNMPv2c message for the community `public`, with one string under `.1.3.6.1.4.1.9999.1.INDEX`. */
export function snmpMessage(pduTag, requestId, index, text) {
  const indexBytes = [0x81, 0x80 | (index >> 14), 0x80 | ((index >> 7) & 0x7f), index & 0x7f];
  const varbind = ber(0x30, ber(6, [0x2b, 6, 1, 4, 1, 0xce, 0x0f, 1, ...indexBytes]), ber(4, text));
  const pdu = ber(pduTag, ber(2, requestId), ber(2, [0]), ber(2, [0]), ber(0x30, varbind));
  return ber(0x30, ber(2, [1]), ber(4, 'public'), pdu);
}

export const trapOf = (text) => snmpMessage(0xa7, [1], 0, text);
