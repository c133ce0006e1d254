import type { Sessions } from '@tocsin/bus';
import type { Access, ConfigStore } from '@tocsin/config';
import { Status, type User } from '@tocsin/model';
import { hashSecret, nowSeconds } from '@tocsin/runtime';
import type { Logger } from '@tocsin/telemetry';
import { AuthError } from './auth-error.ts';
import type { Lockout } from './lockout.ts';
import { passwordHashing } from './password-hashing.ts';
import { PasswordProvider } from './providers/password.ts';
import type { AuthProvider } from './providers/provider.ts';

/** A session token is shorter, so the length tells the two apart. */
const API_TOKEN_LENGTH = 64;

interface AuthenticatorDeps {
  readonly config: ConfigStore;
  readonly sessions: Sessions;
  readonly lockout: Lockout;
  readonly log: Logger;
}

/** Signs users in, and finds the user of a session or an API token. Every refusal is an AuthError. */
export class Authenticator {
  readonly #provider: AuthProvider;

  constructor(private readonly deps: AuthenticatorDeps) {
    this.#provider = new PasswordProvider(deps.config);
  }

  /** Checks the credentials, and starts a session. `address` is the client's IP address. */
  async login(username: string, password: string, address: string): Promise<{ access: Access; token: string }> {
    const { config, sessions, log } = this.deps;
    if (!sessions.isReachable) throw new AuthError('sessions unreachable');
    const user = await this.#checkCredentials(username, password, address);
    const access = user && config.accessOf(user.id);
    // An unknown username is not logged, because it may be a password typed into the wrong field.
    const isKnownUsername = config.tables.user.idsWhere('username', username).length > 0;
    log.info(
      { user: isKnownUsername ? username : undefined, address },
      access?.isEnabled ? 'signed in' : 'a login was refused',
    );
    if (!access?.isEnabled) throw new AuthError('invalid credentials');
    const token = await sessions.begin({ userid: access.user.id, credential: hashSecret(access.user.passwordHash) });
    return { access, token };
  }

  /**
   * Finds the user of a session token or an API token. The configuration is read only after `configIsCurrent`
   * resolves; the session is fetched in the meantime.
   */
  async identify(token: unknown, configIsCurrent?: Promise<unknown>): Promise<Access> {
    const { config, sessions } = this.deps;
    if (typeof token !== 'string' || token === '') throw new AuthError('invalid token');
    if (token.length === API_TOKEN_LENGTH) {
      await configIsCurrent;
      return this.#identifyApiToken(token);
    }
    if (!sessions.isReachable) throw new AuthError('sessions unreachable');
    const [session] = await Promise.all([sessions.find(token), configIsCurrent]);
    const access = config.accessOf(session?.userid ?? 0);
    if (!access?.isEnabled || session!.credential !== hashSecret(access.user.passwordHash))
      throw new AuthError('session ended');
    return access;
  }

  #identifyApiToken(token: string): Access {
    const { config } = this.deps;
    const [row] = config.tables.token.where('secretHash', hashSecret(token));
    if (row?.status !== Status.enabled) throw new AuthError('invalid token');
    const access = config.accessOf(row.userid);
    if (!access?.isEnabled) throw new AuthError('invalid token');
    if (row.expires_at !== 0 && row.expires_at <= nowSeconds()) throw new AuthError('token expired');
    return access;
  }

  async #checkCredentials(username: string, password: string, address: string): Promise<User | undefined> {
    const { lockout } = this.deps;
    await lockout.loaded;
    // The next login gets its turn at hashing while this one waits for the other servers.
    const { user, recorded } = await passwordHashing.run(address, async () => {
      if (lockout.isLocked(username, address)) throw new AuthError('locked out');
      const found = await this.#provider.authenticate(username, password);
      const recording = found ? lockout.recordSuccess(username, address) : lockout.recordFailure(username, address);
      return { user: found, recorded: recording };
    });
    await recorded;
    return user;
  }
}
