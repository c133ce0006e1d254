import { messageOf, parseUrl, StartupError } from '@tocsin/runtime';
import { type ApiCall, ApiResponseError } from './api-call.ts';

export interface ClientOptions {
  readonly api: string;
  readonly user?: string;
  readonly adminPassword?: string;
  readonly apiToken?: string;
}

const TIMEOUT_MS = 300_000;
const SYSTEM_ERROR = -32_400;

/** Logs in to a server, runs `work`, and logs out. With an API token, there is no login. */
export async function withApi<T>(options: ClientOptions, work: (call: ApiCall) => Promise<T>): Promise<T> {
  const { user: username = 'Admin', adminPassword: password, apiToken } = options;
  const url = parseApiUrl('--api', options.api);
  if (apiToken !== undefined) return work(createApiCall(url, apiToken));
  if (password === undefined) throw new StartupError('set TOCSIN_ADMIN_PASSWORD or TOCSIN_API_TOKEN to sign in.');
  const session = await createApiCall(url)<string>('user.login', { username, password });
  const call = createApiCall(url, session);
  try {
    return await work(call);
  } finally {
    await call('user.logout', {}).catch(() => {});
  }
}

/** Appends `api_jsonrpc.php` unless the URL already names a script. `flag` is named in the error message. */
export function parseApiUrl(flag: string, text: string): URL {
  const url = parseUrl(flag, text, ['http', 'https']);
  if (!url.pathname.endsWith('.php')) url.pathname = `${url.pathname.replace(/\/$/, '')}/api_jsonrpc.php`;
  return url;
}

/** Zabbix accepts the token in a header since 6.4, and in the body only up to 7.0. */
export function createApiCall(
  { origin, pathname }: URL,
  token?: string,
  tokenIn: 'header' | 'body' = 'header',
): ApiCall {
  const bearer = tokenIn === 'header' ? token : undefined;
  const auth = tokenIn === 'body' ? token : undefined;
  return async <Result>(method: string, params: object) => {
    let reply: { result: Result; error?: { code: number; data: string } };
    try {
      const response = await fetch(origin + pathname, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json', ...(bearer && { Authorization: `Bearer ${bearer}` }) },
        body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params, auth }),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
      if (!response.ok) throw new Error(`the HTTP status is ${response.status}`);
      reply = (await response.json()) as typeof reply;
    } catch (error) {
      throw new StartupError(
        `cannot use the API at ${origin}${pathname}: ${messageOf((error as Error).cause ?? error)}.`,
      );
    }
    if (reply.error)
      throw reply.error.code === SYSTEM_ERROR
        ? new StartupError(reply.error.data)
        : new ApiResponseError(reply.error.data);
    return reply.result;
  };
}
