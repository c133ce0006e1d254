// Sends a value to a host of its own, waits for it in history and for the problem that it raises, and deletes the host.
import { randomUUID } from 'node:crypto';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const { API, TRAPPER, PASSWORD } = process.env;
const HEADER_BYTES = 13;
let session;

async function api(method, params) {
  const response = await fetch(API, {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', ...(session && { Authorization: `Bearer ${session}` }) },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  const { result, error } = await response.json();
  if (error) throw new Error(`${method}: ${error.data}`);
  return result;
}

const create = async (object, params) => Object.values(await api(`${object}.create`, params))[0][0];

async function send(row) {
  const body = Buffer.from(JSON.stringify({ request: 'sender data', data: [row] }));
  const header = Buffer.alloc(HEADER_BYTES);
  header.write('ZBXD\x01');
  header.writeUInt32LE(body.length, 5);
  const [host, port] = TRAPPER.split(':');
  const socket = connect(Number(port), host);
  socket.write(Buffer.concat([header, body]));
  const { info } = JSON.parse((await buffer(socket)).subarray(HEADER_BYTES));
  if (!info.startsWith('processed: 1;')) throw new Error(`the trapper answered: ${info}`);
}

// A server is ready without ClickHouse, which may still be starting, so an error is final only at the deadline.
async function awaitRow(what, method, params) {
  for (const deadline = Date.now() + 60_000; ; await sleep(250)) {
    const answer = await api(method, params).catch((error) => error);
    if (answer.length > 0) return console.log(`${what} is there`);
    if (Date.now() > deadline) throw new Error(`${what} did not appear within a minute. ${answer.message ?? ''}`);
  }
}

session = await api('user.login', { username: 'Admin', password: PASSWORD });
const host = `helm-test-${randomUUID()}`;
const groupid = await create('hostgroup', { name: host });
const hostid = await create('host', { host, groups: [{ groupid }] });
try {
  const itemid = await create('item', { hostid, name: 'Probe', key_: 'probe', type: 2, value_type: 3, history: '1h' });
  await create('trigger', { description: 'helm test', expression: `last(/${host}/probe)=42` });
  await send({ host, key: 'probe', value: '42' });
  await awaitRow('The value in history', 'history.get', { itemids: itemid, history: 3 });
  await awaitRow('The problem', 'problem.get', { hostids: hostid });
} finally {
  await api('host.delete', [hostid]);
  await api('hostgroup.delete', [groupid]);
  await api('user.logout', []);
}
