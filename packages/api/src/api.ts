import type { Access } from '@tocsin/config';
import { ZABBIX_VERSION } from '@tocsin/model';
import { messageOf, withTimeout } from '@tocsin/runtime';
import { suggestion } from '@tocsin/utils';
import { type Context, forUsers, type Methods } from './context.ts';
import { ApiError, asApiError, ERRORS } from './errors.ts';
import { Logins } from './login.ts';
import { methodsOf } from './methods/index.ts';

interface Request {
  readonly jsonrpc?: unknown;
  readonly method?: unknown;
  readonly params?: unknown;
  readonly auth?: unknown;
  readonly id?: unknown;
}

export interface Client {
  readonly bearer: string | undefined;
  readonly address: string;
}

const MAX_BATCH = 1000;
const CATCH_UP_MS = 1000;

/** JSON-RPC 2.0 as Zabbix speaks it. */
export class Api {
  readonly #logins: Logins;
  readonly #methods: Methods;
  readonly #anonymous: Readonly<Record<string, (params: unknown, address: string) => unknown>>;

  constructor(private readonly context: Context) {
    this.#logins = new Logins(context);
    this.#methods = {
      ...methodsOf(context),
      'apiinfo.methods': forUsers((_, { access }) => this.#names().filter((name) => this.#isAllowed(name, access))),
    };
    this.#anonymous = {
      'apiinfo.version': () => ZABBIX_VERSION,
      'user.login': (params, address) => this.#logins.begin(params, address),
      'user.checkauthentication': (params) => this.#logins.check(params),
    };
  }

  /** Undefined if the body holds only notifications, which get no reply. */
  async answer(body: string, sender: Client): Promise<unknown> {
    let parsed: unknown;
    try {
      parsed = JSON.parse(body);
    } catch (error) {
      return failure(null, new ApiError('parse', `The request is not valid JSON: ${messageOf(error)}.`));
    }
    let freshness: Promise<unknown> | undefined;
    const client = { ...sender, catchUp: () => (freshness ??= this.#catchUp()) };
    if (!Array.isArray(parsed)) return this.#answerOne(parsed ?? {}, client);
    if (parsed.length === 0 || parsed.length > MAX_BATCH)
      return failure(null, new ApiError('request', `A batch holds 1 to ${MAX_BATCH} requests.`));
    const replies = [];
    for (const request of parsed) replies.push(await this.#answerOne(request ?? {}, client));
    return replies.some(Boolean) ? replies.filter(Boolean) : undefined;
  }

  async #answerOne(
    { jsonrpc, method, params, auth, id }: Request,
    { bearer, address, catchUp }: Client & { catchUp: () => Promise<unknown> },
  ): Promise<object | undefined> {
    if (jsonrpc !== '2.0' || typeof method !== 'string') {
      return failure(id ?? null, new ApiError('request', 'A request needs "jsonrpc": "2.0" and a "method".'));
    }
    try {
      const result = await this.#call(method, params ?? {}, bearer ?? auth, address, catchUp);
      return id === undefined ? undefined : { jsonrpc, result, id };
    } catch (error) {
      const refusal = asApiError(error);
      if (!refusal) this.context.log.error({ method, cause: messageOf(error) }, 'an API call failed');
      const cause = `The server could not finish the call: ${messageOf(error)}. A change may or may not have been made.`;
      return id === undefined ? undefined : failure(id, refusal ?? new ApiError('system', cause));
    }
  }

  async #call(
    method: string,
    params: unknown,
    token: unknown,
    address: string,
    catchUp: () => Promise<unknown>,
  ): Promise<unknown> {
    const name = method.toLowerCase();
    if (Object.hasOwn(this.#anonymous, name)) return this.#anonymous[name]!(params, address);
    if (!Object.hasOwn(this.#methods, name))
      throw new ApiError(
        'method',
        `Tocsin has no method "${method.slice(0, 100)}"${suggestion(name, this.#names()) || '.'}`,
      );
    const access = await this.#logins.identify(token, catchUp());
    if (!this.#isAllowed(name, access)) throw new ApiError('params', `No permissions to call "${name}".`);
    const origin = { author: access.user.username, userid: access.user.id, address, cause: name };
    return this.#methods[name]!.run(params, { access, origin, token: token as string });
  }

  /** Behind a load balancer, a client may read from this server what it has just written through another. */
  #catchUp(): Promise<unknown> {
    const { config, alerting } = this.context;
    const readings = Promise.all([config.journal.catchUp(), alerting.isLeading || alerting.journal.catchUp()]);
    return withTimeout(CATCH_UP_MS, 'catching up', readings).catch(() => {});
  }

  #names(): string[] {
    return [...Object.keys(this.#anonymous), ...Object.keys(this.#methods)].sort();
  }

  #isAllowed(name: string, access: Access): boolean {
    return name === 'user.logout' || ((this.#methods[name]?.isOpenTo(access) ?? true) && access.mayCall(name));
  }
}

function failure(id: unknown, error: ApiError): object {
  return { jsonrpc: '2.0', error: { ...ERRORS[error.kind], data: error.message }, id };
}
