// Agents of 7.0 that answer after 50 ms on one port, and agents that never answer on another.
import { createServer } from 'node:net';
import { frame } from '../conformance/lib/target.mjs';

const [live, dead] = process.argv.slice(2).map(Number);
const reply = frame({ version: '7.0.0', data: [{ value: '1' }] });
const listen = (port, answer) =>
  createServer((socket) => socket.on('error', () => {}).once('data', () => answer(socket))).listen(
    port,
    '127.0.0.1',
    8192,
  );

listen(live, (socket) => setTimeout(() => socket.end(reply), 50));
listen(dead, () => {}).on('listening', () => console.log('listening'));
