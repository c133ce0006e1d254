import { isIP } from 'node:net';
import { Unreachable } from '@tocsin/protocol';
import { Mutex } from '@tocsin/runtime';
import { slices } from '@tocsin/utils';
import snmp from 'net-snmp';
import { portOf } from '../poller.ts';
import { isMissing, type Varbind } from './values.ts';

export interface SnmpPeer {
  readonly address: string;
  readonly port: string;
  readonly details: Readonly<Record<string, string>>;
}

export const MAX_COMBINED = 32;
const MAX_WALKED = 200_000;
const DEFAULT_REPETITIONS = 10;
const NO_SUCH_NAME = 2;
/** By Zabbix's codes. */
const AUTH = ['md5', 'sha', 'sha224', 'sha256', 'sha384', 'sha512'] as const;
const PRIVACY = ['des', 'aes', undefined, 'aes256b', undefined, 'aes256r'] as const;

export function snmpUser({
  securityname = '',
  securitylevel,
  authprotocol,
  authpassphrase,
  privprotocol,
  privpassphrase,
}: SnmpPeer['details']): snmp.User {
  const [level, privacy] = [Number(securitylevel ?? 0), PRIVACY[Number(privprotocol ?? 0)]];
  if (level === 2 && privacy !== 'aes' && !privacy?.startsWith('aes256'))
    throw new Error('Tocsin speaks SNMPv3 with AES128 and AES256, but not with DES or AES192');
  return {
    name: securityname,
    level: level + 1,
    ...(level >= 1 && {
      authProtocol: (snmp.AuthProtocols as unknown as Record<string, number>)[AUTH[Number(authprotocol ?? 0)]!],
      authKey: authpassphrase,
    }),
    ...(level === 2 && { privProtocol: snmp.PrivProtocols[privacy!], privKey: privpassphrase }),
  };
}

interface OidRequest {
  readonly oid: string;
  readonly resolve: (varbind: Varbind | Promise<Varbind>) => void;
}

/** A talk with one SNMP agent, one request at a time. Objects that are asked for together go in one. */
export class SnmpDevice {
  readonly #session: snmp.Session;
  readonly #turn = new Mutex();
  readonly #wishes: OidRequest[] = [];
  #silence: Unreachable | undefined;
  #fail: ((error: Error) => void) | undefined;

  constructor(
    private readonly peer: SnmpPeer,
    timeoutMs: number,
  ) {
    const { address, port, details } = peer;
    const options = {
      port: portOf(port),
      retries: 1,
      timeout: timeoutMs / 2,
      transport: isIP(address) === 6 ? ('udp6' as const) : ('udp4' as const),
    };
    this.#session =
      details.version === '3'
        ? snmp.createV3Session(address, snmpUser(details), {
            ...options,
            version: snmp.Version3,
            context: details.contextname,
          })
        : snmp.createSession(address, details.community, {
            ...options,
            version: details.version === '1' ? snmp.Version1 : snmp.Version2c,
          });
    this.#session.on('error', (error: Error) => this.#fail?.(error));
  }

  get(oid: string): Promise<Varbind> {
    return new Promise((resolve) => {
      this.#wishes.push({ oid, resolve });
      setImmediate(
        () =>
          void this.#turn.run(() =>
            this.#grant(this.#wishes.splice(0, this.peer.details.bulk === '0' ? 1 : MAX_COMBINED)),
          ),
      );
    });
  }

  /** All objects under an OID, or else the object itself. */
  async walk(root: string): Promise<Varbind[]> {
    const found = new Map<string, Varbind>();
    for (let last = root, isDone = false; !isDone;) {
      const some = await this.#turn.run(() => this.#next(last));
      isDone = some.length === 0;
      for (const varbind of some) {
        if ((isDone ||= isMissing(varbind) || !varbind.oid.startsWith(`${root}.`))) break;
        if (found.has(varbind.oid) || found.size === MAX_WALKED)
          throw new Error(`the walk goes in a circle, or has over ${MAX_WALKED} objects`);
        found.set((last = varbind.oid), varbind);
      }
    }
    return found.size > 0 ? [...found.values()] : [await this.get(root)].filter((each) => !isMissing(each));
  }

  close(): void {
    this.#session.close();
  }

  /** A request that is refused is halved, since it may be too large, or hold one object that the device lacks. */
  async #grant(wishes: readonly OidRequest[]): Promise<void> {
    if (wishes.length === 0) return;
    try {
      const varbinds = await this.#request((done) =>
        this.#session.get(
          wishes.map(({ oid }) => oid),
          done,
        ),
      );
      wishes.forEach(({ resolve }, place) => resolve(varbinds[place]!));
    } catch (error) {
      if (wishes.length > 1 && !(error instanceof Unreachable))
        for (const half of slices(wishes, Math.ceil(wishes.length / 2))) await this.#grant(half);
      else
        for (const { oid, resolve } of wishes)
          resolve(isNoSuchName(error) ? { oid, type: snmp.ObjectType.NoSuchObject } : Promise.reject(error));
    }
  }

  #next(oid: string): Promise<Varbind[]> {
    const { version, bulk, max_repetitions: most } = this.peer.details;
    const isBulk = version !== '1' && bulk !== '0';
    const reply = this.#request((done) =>
      isBulk
        ? this.#session.getBulk([oid], 0, Number(most) || DEFAULT_REPETITIONS, done)
        : this.#session.getNext([oid], done),
    );
    return reply.catch((error: unknown) => (isNoSuchName(error) ? [] : Promise.reject(error)));
  }

  /** Once the device has been silent, those who wait their turn need not find that out again. */
  #request(
    send: (done: (error: Error | null, varbinds?: (Varbind | Varbind[])[]) => void) => unknown,
  ): Promise<Varbind[]> {
    return new Promise((resolve, reject) => {
      if (this.#silence) return reject(this.#silence);
      this.#fail = (error) =>
        reject(
          error.name === 'RequestFailedError'
            ? error
            : (this.#silence = new Unreachable(
                error.name === 'RequestTimedOutError'
                  ? 'no answer; is the community or the user right?'
                  : error.message,
              )),
        );
      send((error, varbinds) => (error ? this.#fail!(error) : resolve(varbinds!.flat())));
    });
  }
}

const isNoSuchName = (error: unknown): boolean => (error as { status?: number }).status === NO_SUCH_NAME;
