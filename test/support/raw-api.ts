// Calls the API without the usual client, for odd bodies and for replies that are too large to parse.
import { PASSWORD } from './tocsin.ts';

function send({ url }, body, token) {
  const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
  return fetch(url, { method: 'POST', headers, body });
}

const bodyOf = (method, params) => JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });

export const post = async (server, body, token?) => (await send(server, body, token)).json();

/** Resolves with the whole reply, also if it is an error. */
export const call = (server, token, method, params) => post(server, bodyOf(method, params), token);

export async function logIn(server, username = 'Admin', password = PASSWORD) {
  return (await call(server, undefined, 'user.login', { username, password })).result;
}

/** How often a text occurs in a reply, which must be a complete result. */
export async function countInReply(server, token, method, params, text) {
  let count = 0;
  let start;
  let tail = '';
  for await (const chunk of (await send(server, bodyOf(method, params), token)).body) {
    const received = Buffer.from(chunk).toString('latin1');
    count += (tail.slice(1 - text.length) + received).split(text).length - 1;
    start ??= received.slice(0, 300);
    tail = (tail + received).slice(-100);
  }
  if (!start.includes('"result":') || !tail.endsWith('"id":1}')) throw new Error(`${method} replied ${start}`);
  return count;
}
