import { remembered } from './signal.ts';

export const sessionToken = remembered('tocsin.session');

const TIMEOUT_MS = 120_000;
const SESSION_IS_OVER = /^(Session terminated|Not authorized)/;

/** Rejects with an error whose message is for people. */
export async function call<Result>(method: string, params: object = {}): Promise<Result> {
  const token = sessionToken.get();
  const response = await fetch('/api_jsonrpc.php', {
    method: 'POST',
    headers: { 'Content-Type': 'application/json', ...(token && { Authorization: `Bearer ${token}` }) },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => Promise.reject(new Error('The server does not answer.')));
  const { result, error } = (await response
    .json()
    .catch(() => ({ error: { data: `The server answered with status ${response.status}.` } }))) as {
    result: Result;
    error?: { data: string };
  };
  if (!error) return result;
  if (SESSION_IS_OVER.test(error.data) && token === sessionToken.get()) sessionToken.set('');
  throw new Error(error.data);
}

export function get<Row>(object: string, params: object = {}): Promise<Row[]> {
  return call(`${object}.get`, params);
}

export async function getOne<Row>(object: string, params: object, label = object): Promise<Row> {
  const [row] = await get<Row>(object, params);
  if (!row) throw new Error(`There is no such ${label}, or you lack the right to it.`);
  return row;
}

export async function countOf(object: string, params: object): Promise<number> {
  return Number(await call(`${object}.get`, { ...params, countOutput: true }));
}
