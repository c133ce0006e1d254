import { Authenticator, Lockout } from '@tocsin/auth';
import type { Access } from '@tocsin/config';
import { ZABBIX_VERSION } from '@tocsin/model';
import { FairQueue, messageOf } from '@tocsin/runtime';
import { suggestion } from '@tocsin/utils';
import { type ApiContext, forUsers, type Methods } from './context.ts';
import { ApiError, asApiError, errorReply, serverIsBusy } from './errors.ts';
import { createMethods } from './methods/index.ts';
import { checkAuthentication, login } from './methods/login.ts';
import { withAuditedPasswords } from './password-reads.ts';
import { SMALL_BODY_BYTES } from './request/arriving-bodies.ts';
import { Body } from './request/body.ts';
import { JsonText } from './request/json-text.ts';
import type { Work } from './request/work.ts';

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
  /** The client wants no passwords in its replies, whatever the user's role allows. */
  readonly hidesPasswords: boolean;
}

/** What the calls of one HTTP request share. */
interface Exchange extends Client {
  readonly work: Work;
  readonly reply: JsonText;
  /** One catch-up serves a whole batch. */
  catchingUp?: Promise<unknown>;
}

/** The reply to one call, without its envelope. */
type Outcome = { readonly result: unknown } | ApiError;

const MIB = 1024 * 1024;
const MAX_BATCH = 1000;

/** Zabbix's dialect of JSON-RPC 2.0: parses a request, authenticates the caller, and runs the method. */
export class Api {
  readonly #authenticator: Authenticator;
  readonly #methods: Methods;
  readonly #anonymous: Readonly<Record<string, (params: unknown, address: string) => unknown>>;
  /** By user, and weighted by bytes. A parsed body takes several times the memory of its text. */
  readonly #largeBodies = new FairQueue<number>({
    capacity: 48 * MIB,
    capacityPerOwner: 40 * MIB,
    maxWaitingPerOwner: 1000,
    whenFull: serverIsBusy,
  });

  constructor(private readonly context: ApiContext) {
    const lockout = new Lockout(context.config, context.logins);
    this.#authenticator = new Authenticator({ ...context, lockout });
    this.#methods = {
      ...createMethods(context, lockout),
      'apiinfo.methods': forUsers((_, { access }) => this.#names().filter((name) => this.#isAllowed(name, access))),
    };
    this.#anonymous = {
      'apiinfo.version': () => ZABBIX_VERSION,
      'user.login': (params, address) => login(this.#authenticator, params, address),
      'user.checkauthentication': (params, address) => checkAuthentication(this.#authenticator, params, address),
    };
  }

  /** Handles a request or a batch. The reply is empty if the body holds only notifications. */
  async handle(bytes: Buffer, client: Client, work: Work): Promise<JsonText> {
    const exchange: Exchange = { ...client, work, reply: new JsonText(work) };
    let body: Body | undefined;
    let leaveQueue: (() => void) | undefined;
    try {
      await work.takeTurn();
      body = await Body.outline(bytes);
      if (bytes.length > SMALL_BODY_BYTES) {
        const { user } = await this.#identifySender(body, exchange);
        leaveQueue = await this.#largeBodies.acquire(user.id, undefined, bytes.length);
      }
      const parsed = await body.parse();
      await (Array.isArray(parsed) ? this.#handleBatch(parsed, exchange) : this.#handleRequest(parsed ?? {}, exchange));
    } catch (error) {
      const apiError = this.#toApiError(error, undefined);
      const id = ['parse', 'request'].includes(apiError.kind) ? undefined : body?.callFields.id;
      exchange.reply.write(JSON.stringify(errorReply(id ?? null, apiError)));
    } finally {
      leaveQueue?.();
    }
    return exchange.reply;
  }

  /** Only a user's large body is parsed. */
  #identifySender({ callFields }: Body, { bearer }: Client): Promise<Access> {
    const token = bearer ?? callFields.auth;
    if (token === undefined)
      throw new ApiError(
        'params',
        `Not authorized. Without a token, a request may have at most ${SMALL_BODY_BYTES} bytes.`,
      );
    return this.#authenticator.identify(token, this.#catchUp());
  }

  async #handleBatch(requests: readonly (Request | null)[], exchange: Exchange): Promise<void> {
    if (requests.length === 0 || requests.length > MAX_BATCH)
      throw new ApiError('request', `A batch must have 1 to ${MAX_BATCH} requests.`);
    let separator = '[';
    for (const request of requests) if (await this.#handleRequest(request ?? {}, exchange, separator)) separator = ',';
    if (separator === ',') exchange.reply.write(']');
  }

  /** Writes `prefix` and the reply. Resolves with false for a notification, which gets no reply. */
  async #handleRequest(request: Request, exchange: Exchange, prefix = ''): Promise<boolean> {
    const { jsonrpc, method, id } = request;
    const { work, reply } = exchange;
    const isValid = jsonrpc === '2.0' && typeof method === 'string';
    const bytesBefore = work.replyBytes;
    const outcome: Outcome = isValid
      ? await this.#call(method, request, exchange).then(
          (result) => ({ result }),
          (error: unknown) => this.#toApiError(error, method),
        )
      : new ApiError('request', 'A request needs "jsonrpc": "2.0" and a "method".');
    const isNotification = isValid && id === undefined;
    // Whatever the method has written is dropped.
    if (isNotification || outcome instanceof ApiError) work.replyBytes = bytesBefore;
    if (isNotification) return false;
    if (outcome instanceof ApiError) {
      reply.write(prefix + JSON.stringify(errorReply(id ?? null, outcome)));
    } else {
      reply.write(`${prefix}{"jsonrpc":"2.0","result":`);
      await reply.writeValue(outcome.result);
      reply.write(`,"id":${JSON.stringify(id)}}`);
    }
    return true;
  }

  async #call(method: string, request: Request, exchange: Exchange): Promise<unknown> {
    const { address, work } = exchange;
    const name = method.toLowerCase();
    const params = request.params ?? {};
    const token = exchange.bearer ?? request.auth;
    await work.takeTurn();
    if (Object.hasOwn(this.#anonymous, name)) {
      // The user may have been created, or the password changed, through another server.
      if (name !== 'apiinfo.version') await (exchange.catchingUp ??= this.#catchUp());
      return this.#anonymous[name]!(params, address);
    }
    if (!Object.hasOwn(this.#methods, name))
      throw new ApiError(
        'method',
        `Tocsin has no method "${method.slice(0, 100)}"${suggestion(name, this.#names()) || '.'}`,
      );
    exchange.catchingUp ??= this.#catchUp();
    const access = await this.#authenticator.identify(token, exchange.catchingUp);
    if (!this.#isAllowed(name, access)) throw new ApiError('params', `No permissions to call "${name}".`);
    work.userid = access.user.id;
    // In a batch, the earlier replies count too. They are checked before the call, which may be a write.
    await work.checkReplySize();
    // Nothing is awaited between this check and the method, or calls that wake together would all pass it.
    if (work.isTurnOver) await work.takeTurn();
    const origin = { author: access.user.username, userid: access.user.id, address, cause: name };
    const storage = this.context.storage.forUser(work);
    const run = (callerAccess: Access): unknown =>
      this.#methods[name]!.run(params, { access: callerAccess, origin, token: token as string, work, storage });
    const { config } = this.context;
    const showsPasswords =
      name.includes('.get') && !exchange.hidesPasswords && config.accessOf(access.user.id)?.mayReadPasswords;
    return showsPasswords ? withAuditedPasswords(config, origin, run) : run(access);
  }

  #toApiError(error: unknown, method: string | undefined): ApiError {
    const apiError = asApiError(error);
    if (apiError) return apiError;
    this.context.log.error({ method, cause: messageOf(error) }, 'an API call failed');
    const reason = this.context.sessions.isReachable ? messageOf(error) : `it cannot reach NATS (${messageOf(error)})`;
    const cause = `The server could not finish the call: ${reason}. A change may or may not have been made.`;
    return new ApiError('system', cause);
  }

  /** Behind a load balancer, a client may read from this server what it has just written through another. */
  #catchUp(): Promise<unknown> {
    const { config, alerting } = this.context;
    // The leader is no exception: any server writes acknowledgements to the status journal.
    return Promise.all([config.journal.catchUpForReader(), alerting.journal.catchUpForReader()]);
  }

  #names(): string[] {
    return [...Object.keys(this.#anonymous), ...Object.keys(this.#methods)].sort();
  }

  #isAllowed(name: string, access: Access): boolean {
    return name === 'user.logout' || ((this.#methods[name]?.isOpenTo(access) ?? true) && access.mayCall(name));
  }
}
