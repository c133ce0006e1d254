import { type Access, verifyPassword } from '@tocsin/config';
import { InvalidInput, parseInput, schema, Status, type User } from '@tocsin/model';
import { hashSecret, Mutex, nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import type { Context } from './context.ts';
import { ApiError } from './errors.ts';
import { stringify, truth } from './get/options.ts';

const MAX_WAITING_LOGINS = 50;
/** After so many failures in a row, a name must rest: from one address, and from all of them. */
const MAX_FAILURES = { address: 5, anywhere: 50 };
const REST_MS = 30_000;
const MAX_REMEMBERED = 100_000;
const API_TOKEN_LENGTH = 64;

const credentials = z.object({
  username: schema.text(255).optional(),
  user: schema.text(255).optional(),
  password: schema.text(1024),
  userData: truth.default(false),
});

/** Who is calling. */
export class Logins {
  // Hashing shares a few threads with the disk buffer, which a flood of logins must not hold up.
  readonly #hashing = new Mutex();
  readonly #failures = new Map<string, { count: number; at: number }>();
  #waiting = 0;

  constructor(private readonly context: Context) {}

  async begin(params: unknown, address: string): Promise<string | object> {
    const { config, sessions, log } = this.context;
    const { user: older, username = older, password, userData } = parseInput(credentials, params);
    if (username === undefined) throw new InvalidInput('is required', ['username']);
    if (this.#waiting >= MAX_WAITING_LOGINS)
      throw new ApiError('application', 'Too many logins are in progress. Try again shortly.');
    this.#waiting++;
    const user = await this.#hashing
      .run(() => this.#verify(username, password, address))
      .finally(() => this.#waiting--);
    const access = user && config.accessOf(user.id);
    // What was typed as a name may be a password.
    log.info(
      { user: config.tables.user.idsWhere('username', username).length > 0 ? username : undefined, address },
      access?.isEnabled ? 'signed in' : 'a login was refused',
    );
    if (!access?.isEnabled)
      throw new ApiError('application', 'Incorrect user name or password, or the user is disabled.');
    const token = await sessions.begin({ userid: access.user.id, credential: hashSecret(access.user.passwordHash) });
    return userData ? describe(access, token) : token;
  }

  /** Clients log in again when they read exactly these two messages. `ready` is awaited before the configuration is read. */
  async identify(token: unknown, ready?: Promise<unknown>): Promise<Access> {
    const { config, sessions } = this.context;
    if (typeof token !== 'string' || token === '') throw new ApiError('params', 'Not authorized.');
    const [session] = await Promise.all([token.length === API_TOKEN_LENGTH ? undefined : sessions.find(token), ready]);
    if (token.length === API_TOKEN_LENGTH) return this.#byApiToken(token);
    const access = config.accessOf(session?.userid ?? 0);
    if (!access?.isEnabled || session!.credential !== hashSecret(access.user.passwordHash))
      throw new ApiError('params', 'Session terminated, re-login, please.');
    return access;
  }

  async check(params: unknown): Promise<object> {
    const { sessionid, token } = (params ?? {}) as { sessionid?: string; token?: unknown };
    return describe(await this.identify(sessionid ?? token), sessionid);
  }

  #byApiToken(token: string): Access {
    const { config } = this.context;
    const [row] = config.tables.token.where('secretHash', hashSecret(token));
    const access = row?.status === Status.enabled ? config.accessOf(row.userid) : undefined;
    if (!access?.isEnabled) throw new ApiError('params', 'Not authorized.');
    if (row!.expires_at !== 0 && row!.expires_at <= nowSeconds())
      throw new ApiError('application', 'API token expired.');
    return access;
  }

  async #verify(username: string, password: string, address: string): Promise<User | undefined> {
    const keys = Object.entries({
      [`${address} ${username}`]: MAX_FAILURES.address,
      [` ${username}`]: MAX_FAILURES.anywhere,
    });
    const isResting = keys.some(
      ([key, most]) =>
        (this.#failures.get(key)?.count ?? 0) >= most && Date.now() < this.#failures.get(key)!.at + REST_MS,
    );
    if (isResting)
      throw new ApiError(
        'application',
        `There have been too many failed logins. Try again in ${REST_MS / 1000} seconds.`,
      );
    const [user] = this.context.config.tables.user.where('username', username);
    const isRight = await verifyPassword(password, user?.passwordHash);
    for (const [key] of keys) {
      const count = (this.#failures.get(key)?.count ?? 0) + 1;
      this.#failures.delete(key);
      if (!isRight) this.#failures.set(key, { count, at: Date.now() });
      if (this.#failures.size > MAX_REMEMBERED) this.#failures.delete(this.#failures.keys().next().value!);
    }
    return isRight ? user : undefined;
  }
}

function describe({ user, type }: Access, sessionid: string | undefined): object {
  const { id, passwordHash: _, usrgrps: __, medias: ___, ...fields } = user;
  return { ...(stringify({ userid: id, ...fields, sessionid }) as object), type };
}
