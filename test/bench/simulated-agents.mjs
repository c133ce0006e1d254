// Agents of 7.0 that answer after 50 ms on 250 addresses of loopback, and agents that never answer.
import { createServer } from 'node:net';
import { frame } from '../conformance/lib/target.mjs';

const [live, dead] = process.argv.slice(2).map(Number);
const reply = frame({ version: '7.0.0', data: [{ value: '1' }] });
const listen = (port, ip, answer) =>
  createServer((socket) => socket.on('error', () => {}).once('data', () => answer(socket))).listen(port, ip, 8192);

for (let last = 1; last <= 250; last++)
  listen(live, `127.0.1.${last}`, (socket) => setTimeout(() => socket.end(reply), 50));
listen(dead, '127.0.0.1', () => {}).on('listening', () => console.log('listening'));
