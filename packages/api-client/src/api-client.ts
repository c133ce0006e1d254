import { messageOf, parseUrl, StartupError } from '@tocsin/runtime';
import { type ApiCall, ApiRefusal } from './api-call.ts';

export interface ClientOptions {
  readonly api: string;
  readonly user?: string;
  readonly adminPassword?: string;
  readonly apiToken?: string;
}

const TIMEOUT_MS = 300_000;
const SYSTEM_ERROR = -32_400;

/** Signs in to a server for the length of `work`. */
export async function withApi<T>(options: ClientOptions, work: (call: ApiCall) => Promise<T>): Promise<T> {
  const { user: username = 'Admin', adminPassword: password, apiToken } = options;
  const url = apiUrl('--api', options.api);
  if (apiToken !== undefined) return work(caller(url, apiToken));
  if (password === undefined) throw new StartupError('set TOCSIN_ADMIN_PASSWORD or TOCSIN_API_TOKEN to sign in.');
  const call = caller(url, await caller(url)<string>('user.login', { username, password }));
  try {
    return await work(call);
  } finally {
    await call('user.logout', {}).catch(() => {});
  }
}

export function apiUrl(flag: string, given: string): URL {
  const url = parseUrl(flag, given, ['http', 'https']);
  if (!url.pathname.endsWith('.php')) url.pathname = `${url.pathname.replace(/\/$/, '')}/api_jsonrpc.php`;
  return url;
}

/** Zabbix takes the token in a header from 6.4 on, and in the body only up to 7.0. */
export function caller({ origin, pathname }: URL, token?: string, place: 'header' | 'body' = 'header'): ApiCall {
  const [bearer, auth] = place === 'header' ? [token] : [undefined, token];
  return async <Result>(method: string, params: object) => {
    let reply: { result: Result; error?: { code: number; data: string } };
    try {
      const response = await fetch(origin + pathname, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', ...(bearer && { Authorization: `Bearer ${bearer}` }) },
        body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params, auth }),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      if (!response.ok) throw new Error(`it answered with status ${response.status}`);
      reply = (await response.json()) as typeof reply;
    } catch (error) {
      throw new StartupError(
        `cannot use the API at ${origin}${pathname}: ${messageOf((error as Error).cause ?? error)}.`,
      );
    }
    if (reply.error)
      throw reply.error.code === SYSTEM_ERROR ? new StartupError(reply.error.data) : new ApiRefusal(reply.error.data);
    return reply.result;
  };
}
