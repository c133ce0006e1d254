import { ZABBIX_VERSION } from '@tocsin/model';
import { messageOf, withTimeout } from '@tocsin/telemetry';
import type { Context, Methods } from './context.ts';
import { ApiError, asApiError, ERRORS } from './errors.ts';
import { Logins } from './login.ts';
import { methodsOf } from './methods.ts';

interface Request {
  readonly jsonrpc?: unknown;
  readonly method?: unknown;
  readonly params?: unknown;
  readonly auth?: unknown;
  readonly id?: unknown;
}

const MAX_BATCH = 1000;
const CATCH_UP_MS = 1000;

/** JSON-RPC 2.0 as Zabbix speaks it. */
export class Api {
  readonly #logins: Logins;
  readonly #methods: Methods;
  readonly #anonymous: Readonly<Record<string, (params: unknown) => unknown>>;

  constructor(private readonly context: Context) {
    this.#logins = new Logins(context);
    this.#methods = methodsOf(context);
    this.#anonymous = {
      'apiinfo.version': () => ZABBIX_VERSION,
      'user.login': (params) => this.#logins.begin(params),
      'user.checkauthentication': (params) => this.#logins.check(params),
    };
  }

  /** Undefined if the body holds only notifications, which get no reply. */
  async answer(body: string, bearer: string | undefined): Promise<unknown> {
    let parsed: unknown;
    try {
      parsed = JSON.parse(body);
    } catch (error) {
      return failure(null, new ApiError('parse', `The request is not valid JSON: ${messageOf(error)}.`));
    }
    if (!Array.isArray(parsed)) return this.#answerOne(parsed ?? {}, bearer);
    if (parsed.length === 0 || parsed.length > MAX_BATCH)
      return failure(null, new ApiError('request', `A batch holds 1 to ${MAX_BATCH} requests.`));
    const replies = [];
    for (const request of parsed) replies.push(await this.#answerOne(request ?? {}, bearer));
    return replies.some(Boolean) ? replies.filter(Boolean) : undefined;
  }

  async #answerOne(
    { jsonrpc, method, params, auth, id }: Request,
    bearer: string | undefined,
  ): Promise<object | undefined> {
    if (jsonrpc !== '2.0' || typeof method !== 'string') {
      return failure(id ?? null, new ApiError('request', 'A request needs "jsonrpc": "2.0" and a "method".'));
    }
    try {
      const result = await this.#call(method, params ?? {}, bearer ?? auth);
      return id === undefined ? undefined : { jsonrpc, result, id };
    } catch (error) {
      const refusal = asApiError(error);
      if (!refusal) this.context.log.error({ method, cause: messageOf(error) }, 'an API call failed');
      const cause = `The server could not finish the call: ${messageOf(error)}. A change may or may not have been made.`;
      return id === undefined ? undefined : failure(id, refusal ?? new ApiError('system', cause));
    }
  }

  async #call(method: string, params: unknown, token: unknown): Promise<unknown> {
    const name = method.toLowerCase();
    if (Object.hasOwn(this.#anonymous, name)) return this.#anonymous[name]!(params);
    if (!Object.hasOwn(this.#methods, name))
      throw new ApiError('method', `Tocsin has no method "${method.slice(0, 100)}".`);
    // Behind a load balancer, a client may read from this server what it has just written through another.
    const freshness = withTimeout(CATCH_UP_MS, 'catching up', this.context.config.journal.catchUp()).catch(() => {});
    const [caller] = await Promise.all([this.#logins.identify(token), freshness]);
    return this.#methods[name]!(params, caller);
  }
}

function failure(id: unknown, error: ApiError): object {
  return { jsonrpc: '2.0', error: { ...ERRORS[error.kind], data: error.message }, id };
}
