import { verifyPassword } from '@tocsin/config';
import { InvalidInput, parseInput, schema } from '@tocsin/model';
import { Mutex } from '@tocsin/telemetry';
import { z } from 'zod';
import type { Caller, Context } from './context.ts';
import { ApiError } from './errors.ts';
import { truth } from './get/options.ts';

const MAX_WAITING_LOGINS = 50;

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
  #waiting = 0;

  constructor(private readonly context: Context) {}

  async begin(params: unknown): Promise<string | object> {
    const { user: older, username = older, password, userData } = parseInput(credentials, params);
    if (username === undefined) throw new InvalidInput('is required', ['username']);
    if (this.#waiting >= MAX_WAITING_LOGINS)
      throw new ApiError('application', 'Too many logins are in progress. Try again shortly.');
    const [user] = this.context.config.tables.user.where('username', username);
    this.#waiting++;
    const isRight = await this.#hashing
      .run(() => verifyPassword(password, user?.passwordHash))
      .finally(() => this.#waiting--);
    if (!user || !isRight) throw new ApiError('application', 'Incorrect user name or password.');
    const token = await this.context.sessions.begin({ userid: user.id });
    return userData ? describe({ user, token }) : token;
  }

  /** Clients log in again when they read exactly these two messages. */
  async identify(token: unknown): Promise<Caller> {
    if (typeof token !== 'string' || token === '') throw new ApiError('params', 'Not authorized.');
    const session = await this.context.sessions.find(token);
    const user = session && this.context.config.tables.user.find(session.userid);
    if (!user) throw new ApiError('params', 'Session terminated, re-login, please.');
    return { user, token };
  }

  async check(params: unknown): Promise<object> {
    const { sessionid, token } = (params ?? {}) as { sessionid?: unknown; token?: unknown };
    return describe(await this.identify(sessionid ?? token));
  }
}

function describe({ user, token }: Caller): object {
  return { userid: String(user.id), username: user.username, sessionid: token };
}
