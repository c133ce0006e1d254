import { messageOf, StartupError } from '@tocsin/telemetry';
import { parseUrl } from './urls.ts';

export interface ClientOptions {
  readonly api: string;
  readonly adminPassword?: string;
  readonly apiToken?: string;
}

export type Call = <Result>(method: string, params: object) => Promise<Result>;

const TIMEOUT_MS = 300_000;

/** Signs in to a server for the length of `work`. */
export async function withApi<T>(options: ClientOptions, work: (call: Call) => Promise<T>): Promise<T> {
  const url = parseUrl('--api', options.api, ['http', 'https']);
  if (!url.pathname.endsWith('.php')) url.pathname = `${url.pathname.replace(/\/$/, '')}/api_jsonrpc.php`;
  if (options.apiToken !== undefined) return work(caller(url, options.apiToken));
  const password = options.adminPassword;
  if (password === undefined) throw new StartupError('set TOCSIN_ADMIN_PASSWORD or TOCSIN_API_TOKEN to sign in.');
  const call = caller(url, await caller(url)<string>('user.login', { username: 'Admin', password }));
  try {
    return await work(call);
  } finally {
    await call('user.logout', {}).catch(() => {});
  }
}

function caller({ origin, pathname }: URL, auth?: string): Call {
  return async <Result>(method: string, params: object) => {
    let reply: { result: Result; error?: { data: string } };
    try {
      const response = await fetch(origin + pathname, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json' },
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
    if (reply.error) throw new StartupError(reply.error.data);
    return reply.result;
  };
}
