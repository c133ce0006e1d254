import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';
import type { Membership } from './membership.ts';

/** WIRE FORMAT: the failed logins in a row, and the last of them. */
export interface LoginFailures {
  readonly count: number;
  readonly lastAtMs: number;
  readonly lastAddress: string;
}

/** WIRE FORMAT: what servers tell each other about logins. The keys are hashes, which name counters. */
export type LoginNotice =
  | { readonly kind: 'failed'; readonly keys: readonly string[]; readonly address: string }
  | { readonly kind: 'succeeded'; readonly keys: readonly string[] }
  | { readonly kind: 'started' };

/** WIRE FORMAT: the reply to a notice. It is empty except for `started`. */
export type LoginCounters = readonly (readonly [key: string, failures: LoginFailures])[];

const SUBJECT = 'tocsin.logins';
/** A dead server stays a member for a while, and one of an older release does not answer. */
const WAIT_MS = 1000;

/** A client may reach a different server with each attempt to log in, so servers count the failures together. */
export class LoginChannel {
  constructor(
    private readonly bus: Bus,
    private readonly membership: Membership,
  ) {}

  /** Resolves with the replies, once the other servers have taken the notice. Never rejects. */
  async notify(notice: LoginNotice): Promise<LoginCounters> {
    const { id, servers } = this.membership;
    const maxMessages = servers.filter((server) => server.id !== id).length;
    const counters: LoginCounters[] = [];
    if (maxMessages === 0 || !this.bus.isConnected) return [];
    try {
      const options = { strategy: 'count', maxMessages, maxWait: WAIT_MS } as const;
      for await (const { data } of await this.bus.nats.requestMany(SUBJECT, encode([id, notice]), options))
        counters.push(decode<LoginCounters>(data));
    } catch {
      // This server's own count still holds.
    }
    return counters.flat();
  }

  /** Calls the listener when another server is heard for the first time, or again after it has lost its lease. */
  onServerJoin(listener: () => void): void {
    const currentIds = (): string[] => this.membership.servers.map(({ id }) => id);
    let known = currentIds();
    this.membership.onChange(() => {
      const before = known;
      known = currentIds();
      if (known.some((id) => !before.includes(id))) listener();
    });
  }

  onNotice(listener: (notice: LoginNotice) => LoginCounters): void {
    this.bus.onMessage(SUBJECT, (message) => {
      const [from, notice] = decode<[string, LoginNotice]>(message.data);
      if (from !== this.membership.id) message.respond(encode(listener(notice)));
    });
  }
}
