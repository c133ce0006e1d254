// Zabbix 7.0 agents in passive mode: one connection for each check.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { frame } from '../../conformance/lib/target.mjs';
import { answer, ITEMS_PER_HOST } from './linux-machine.mjs';
import { addressOf, interfaceOf } from './loopback.mjs';

const PORT = 20_950;
const HEADER_BYTES = 13;
const AGENT_INTERFACE = 1;

function serve(socket, index, totals) {
  let received = Buffer.alloc(0);
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    received = Buffer.concat([received, chunk]);
    if (received.length < HEADER_BYTES || received.length < HEADER_BYTES + received.readUInt32LE(5)) return;
    const request = JSON.parse(received.subarray(HEADER_BYTES));
    const data = request.data.map(({ key }) => ({ value: answer(key, index, Date.now() / 1000) }));
    totals.values += data.length;
    socket.end(frame({ version: '7.0.9', variant: 1, data }));
  });
}

export default {
  template: 'Linux by Zabbix agent',
  hosts: 1000,
  itemsPerHost: ITEMS_PER_HOST,
  hostFields: (index) => interfaceOf(index, AGENT_INTERFACE, PORT),
  async listen(hosts, totals) {
    for (let index = 0; index < hosts; index++)
      await once(createServer((socket) => serve(socket, index, totals)).listen(PORT, addressOf(index)), 'listening');
  },
  run() {},
};
