// Switches with 48 ports that answer SNMPv2c. The encoding is done here, because a library's agent cannot keep up.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { addressOf, interfaceOf } from './loopback.mjs';

const PORT = 20_961;
const PORTS_PER_SWITCH = 48;
const SNMP_INTERFACE = 2;
const BOOT = Date.now() / 1000 - 86_400;
const Tag = { integer: 2, string: 4, oid: 6, sequence: 0x30, counter: 0x41, gauge: 0x42, ticks: 0x43 };
const Pdu = { get: 0xa0, getNext: 0xa1, response: 0xa2, getBulk: 0xa5 };
const NO_SUCH_OBJECT = [0x80, 0];
const END_OF_MIB = [0x82, 0];

function encode(tag, bytes) {
  const length = bytes.length < 128 ? [bytes.length] : [0x82, bytes.length >> 8, bytes.length & 255];
  return [tag, ...length, ...bytes];
}

function number(tag, value) {
  const bytes = [];
  for (let rest = Math.floor(value) % 2 ** 32; rest > 0; rest = Math.floor(rest / 256)) bytes.unshift(rest % 256);
  return encode(tag, bytes.length === 0 || bytes[0] > 127 ? [0, ...bytes] : bytes);
}

/** The elements in a stretch of BER. */
function decode(bytes) {
  const elements = [];
  for (let at = 0; at < bytes.length;) {
    const lengthBytes = bytes[at + 1] > 127 ? bytes[at + 1] & 127 : 0;
    const start = at + 2 + lengthBytes;
    const end = start + (lengthBytes > 0 ? bytes.readUIntBE(at + 2, lengthBytes) : bytes[at + 1]);
    elements.push({ tag: bytes[at], content: bytes.subarray(start, end), whole: bytes.subarray(at, end) });
    at = end;
  }
  return elements;
}

const string = (text) => () => encode(Tag.string, Buffer.from(text));
const integer = (value) => () => number(Tag.integer, value);
const growing = (tag, perSecond) => () => number(tag, (Date.now() / 1000 - BOOT) * perSecond);
/** Every arc here is under 128, so an arc is a byte, and OIDs sort as their bytes do. */
const inMib2 = (suffix) => Buffer.from([0x2b, 6, 1, 2, 1, ...suffix.split('.').map(Number)]);

const portColumns = (port) => ({
  '2.2.1.1': integer(port),
  '2.2.1.2': string(`GigabitEthernet0/${port}`),
  '2.2.1.3': integer(6),
  '2.2.1.5': () => number(Tag.gauge, 1e9),
  '2.2.1.7': integer(1),
  '2.2.1.8': integer(1),
  '2.2.1.10': growing(Tag.counter, 100 * port),
  '2.2.1.13': growing(Tag.counter, 0),
  '2.2.1.14': growing(Tag.counter, 0),
  '2.2.1.16': growing(Tag.counter, 70 * port),
  '2.2.1.19': growing(Tag.counter, 0),
  '2.2.1.20': growing(Tag.counter, 0),
  '10.7.2.1.19': integer(3),
  '31.1.1.1.1': string(`Gi0/${port}`),
  '31.1.1.1.18': string(`desk ${port}`),
});

const OBJECTS = [
  ['1.1.0', string('A switch with 48 ports')],
  ['1.2.0', () => encode(Tag.oid, inMib2('1'))],
  ['1.3.0', growing(Tag.ticks, 100)],
  ['1.4.0', string('operations')],
  ['1.5.0', string('switch')],
  ['1.6.0', string('rack 1')],
  ['25.1.1.0', growing(Tag.ticks, 100)],
  ...Array.from({ length: PORTS_PER_SWITCH }, (_, index) => index + 1).flatMap((port) =>
    Object.entries(portColumns(port)).map(([column, read]) => [`${column}.${port}`, read]),
  ),
]
  .map(([suffix, read]) => ({ oid: inMib2(suffix), read }))
  .sort((a, b) => Buffer.compare(a.oid, b.oid));
const BY_OID = new Map(OBJECTS.map((object) => [object.oid.toString('hex'), object]));

const varbind = (oid, value) => encode(Tag.sequence, [...encode(Tag.oid, oid), ...value]);

function walk(oids, repetitions) {
  const firsts = oids.map((oid) => OBJECTS.findIndex((object) => Buffer.compare(object.oid, oid) > 0));
  return Array.from({ length: repetitions }).flatMap((_, step) =>
    firsts.flatMap((first, index) => {
      const object = first < 0 ? undefined : OBJECTS[first + step];
      return object ? varbind(object.oid, object.read()) : varbind(oids[index], END_OF_MIB);
    }),
  );
}

function respond(datagram, totals) {
  const [version, community, pdu] = decode(decode(datagram)[0].content);
  const [requestId, , repetitions, list] = decode(pdu.content);
  const oids = decode(list.content).map(({ content }) => decode(content)[0].content);
  if (pdu.tag === Pdu.get) totals.values += oids.length;
  const varbinds =
    pdu.tag === Pdu.get
      ? oids.flatMap((oid) => varbind(oid, BY_OID.get(oid.toString('hex'))?.read() ?? NO_SUCH_OBJECT))
      : walk(oids, pdu.tag === Pdu.getBulk ? repetitions.content.at(-1) : 1);
  const zero = number(Tag.integer, 0);
  const response = encode(Pdu.response, [...requestId.whole, ...zero, ...zero, ...encode(Tag.sequence, varbinds)]);
  return Buffer.from(encode(Tag.sequence, [...version.whole, ...community.whole, ...response]));
}

export default {
  template: 'Network Generic Device by SNMP',
  hosts: 200,
  itemsPerHost: 12 + PORTS_PER_SWITCH * 10,
  hostFields: (index) =>
    interfaceOf(index, SNMP_INTERFACE, PORT, { details: { version: 2, bulk: 1, community: 'public' } }),
  async listen(hosts, totals) {
    for (let index = 0; index < hosts; index++) {
      const socket = createSocket('udp4');
      socket.on('message', (datagram, from) => socket.send(respond(datagram, totals), from.port, from.address));
      await once(socket.bind(PORT, addressOf(index)), 'listening');
    }
  },
  run() {},
};
