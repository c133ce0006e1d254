import { Authenticator } from '@tocsin/auth';
import type { Access } from '@tocsin/config';
import { ZABBIX_VERSION } from '@tocsin/model';
import { messageOf, withTimeout } from '@tocsin/runtime';
import { suggestion } from '@tocsin/utils';
import { type ApiContext, forUsers, type Methods } from './context.ts';
import { ApiError, asApiError, ERRORS } from './errors.ts';
import { createMethods } from './methods/index.ts';
import { checkAuthentication, login } from './methods/login.ts';

interface Request {
  readonly jsonrpc?: unknown;
  readonly method?: unknown;
  readonly params?: unknown;
  readonly auth?: unknown;
  readonly id?: unknown;
}

interface Client {
  readonly bearer: string | undefined;
  readonly address: string;
}

const MAX_BATCH = 1000;
const CATCH_UP_MS = 1000;

/** Zabbix's dialect of JSON-RPC 2.0: parses a request, authenticates the caller, and runs the method. */
export class Api {
  readonly #authenticator: Authenticator;
  readonly #methods: Methods;
  readonly #anonymous: Readonly<Record<string, (params: unknown, address: string) => unknown>>;

  constructor(private readonly context: ApiContext) {
    this.#authenticator = new Authenticator(context);
    this.#methods = {
      ...createMethods(context),
      'apiinfo.methods': forUsers((_, { access }) => this.#names().filter((name) => this.#isAllowed(name, access))),
    };
    this.#anonymous = {
      'apiinfo.version': () => ZABBIX_VERSION,
      'user.login': (params, address) => login(this.#authenticator, params, address),
      'user.checkauthentication': (params) => checkAuthentication(this.#authenticator, params),
    };
  }

  /** Handles a request or a batch. Resolves with undefined if the body holds only notifications, which get no reply. */
  async handle(body: string, sender: Client): Promise<unknown> {
    let parsed: unknown;
    try {
      parsed = JSON.parse(body);
    } catch (error) {
      return errorReply(null, new ApiError('parse', `The request is not valid JSON: ${messageOf(error)}.`));
    }
    // One catch-up serves a whole batch.
    let catchingUp: Promise<unknown> | undefined;
    const catchUp = (): Promise<unknown> => {
      catchingUp ??= this.#catchUp();
      return catchingUp;
    };
    const client = { ...sender, catchUp };
    if (!Array.isArray(parsed)) return this.#handleRequest(parsed ?? {}, client);
    if (parsed.length === 0 || parsed.length > MAX_BATCH)
      return errorReply(null, new ApiError('request', `A batch must have 1 to ${MAX_BATCH} requests.`));
    const replies = [];
    for (const request of parsed) replies.push(await this.#handleRequest(request ?? {}, client));
    return replies.some(Boolean) ? replies.filter(Boolean) : undefined;
  }

  async #handleRequest(
    { jsonrpc, method, params, auth, id }: Request,
    { bearer, address, catchUp }: Client & { catchUp: () => Promise<unknown> },
  ): Promise<object | undefined> {
    if (jsonrpc !== '2.0' || typeof method !== 'string') {
      return errorReply(id ?? null, new ApiError('request', 'A request needs "jsonrpc": "2.0" and a "method".'));
    }
    try {
      const result = await this.#call(method, params ?? {}, bearer ?? auth, address, catchUp);
      return id === undefined ? undefined : { jsonrpc, result, id };
    } catch (error) {
      const apiError = asApiError(error);
      if (!apiError) this.context.log.error({ method, cause: messageOf(error) }, 'an API call failed');
      const cause = `The server could not finish the call: ${messageOf(error)}. A change may or may not have been made.`;
      return id === undefined ? undefined : errorReply(id, apiError ?? new ApiError('system', cause));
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
    const access = await this.#authenticator.identify(token, catchUp());
    if (!this.#isAllowed(name, access)) throw new ApiError('params', `No permissions to call "${name}".`);
    const origin = { author: access.user.username, userid: access.user.id, address, cause: name };
    return this.#methods[name]!.run(params, { access, origin, token: token as string });
  }

  /** Behind a load balancer, a client may read from this server what it has just written through another. */
  #catchUp(): Promise<unknown> {
    const { config, alerting } = this.context;
    const catchUps = Promise.all([config.journal.catchUp(), alerting.isLeading || alerting.journal.catchUp()]);
    return withTimeout(CATCH_UP_MS, 'catching up', catchUps).catch(() => {});
  }

  #names(): string[] {
    return [...Object.keys(this.#anonymous), ...Object.keys(this.#methods)].sort();
  }

  #isAllowed(name: string, access: Access): boolean {
    return name === 'user.logout' || ((this.#methods[name]?.isOpenTo(access) ?? true) && access.mayCall(name));
  }
}

function errorReply(id: unknown, error: ApiError): object {
  return { jsonrpc: '2.0', error: { ...ERRORS[error.kind], data: error.message }, id };
}
