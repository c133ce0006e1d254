import { createHash, randomBytes } from 'node:crypto';
import { type KV, Kvm } from '@nats-io/kv';
import type { Bus } from './bus.ts';
import { decode, encode } from './codec.ts';

/** STORED FORMAT: one login. */
interface Session {
  readonly userid: number;
  /** Derived from the user's password, so that changing the password ends the session. */
  readonly credential: string;
}

const LIFETIME_MS = 30 * 86_400_000;
const RENEW_AFTER_MS = 3_600_000;
const MAX_BYTES = 64 * 1024 * 1024;

/** Login sessions, shared by all servers. Only a token's hash is stored. A session ends after 30 days without use. */
export class Sessions {
  private constructor(
    private readonly bus: Bus,
    private readonly bucket: KV,
  ) {}

  /** While it is false, a call would only wait for its timeout. */
  get isReachable(): boolean {
    return this.bus.isConnected;
  }

  static async open(bus: Bus, replicas: number): Promise<Sessions> {
    // Without direct reads the stream's leader answers, so a session works on every server at once.
    const options = { history: 1, ttl: LIFETIME_MS, max_bytes: MAX_BYTES, replicas, allow_direct: false };
    return new Sessions(bus, await new Kvm(bus.js).create('tocsin_sessions', options));
  }

  /** Returns the new session's token. */
  async begin(session: Session): Promise<string> {
    const token = randomBytes(16).toString('hex');
    await this.bucket.put(keyOf(token), encode(session));
    return token;
  }

  async find(token: string): Promise<Session | undefined> {
    const entry = await this.bucket.get(keyOf(token));
    if (entry?.operation !== 'PUT') return undefined;
    if (Date.now() - entry.created.getTime() > RENEW_AFTER_MS) {
      // If this fails, another request has renewed the session or ended it.
      await this.bucket.update(entry.key, entry.value, entry.revision).catch(() => {});
    }
    return decode<Session>(entry.value);
  }

  end(token: string): Promise<void> {
    return this.bucket.delete(keyOf(token));
  }
}

function keyOf(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}
