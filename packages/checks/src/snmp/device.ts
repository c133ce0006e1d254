import { isIP } from 'node:net';
import { UnreachableError } from '@tocsin/protocol';
import { Mutex } from '@tocsin/runtime';
import { slices } from '@tocsin/utils';
import snmp from 'net-snmp';
import { parsePort } from '../poller.ts';
import { isMissing, type Varbind } from './values.ts';

interface SnmpPeer {
  readonly address: string;
  readonly port: string;
  readonly details: Readonly<Record<string, string>>;
}

/** The most OIDs in one GET request. */
export const MAX_COMBINED_OIDS = 32;
const MAX_WALKED = 200_000;
/** For the OIDs and values of a walk, and for the text that an item makes of its walks. */
const MAX_WALK_BYTES = 64 * 1024 * 1024;
const DEFAULT_REPETITIONS = 10;
const NO_SUCH_NAME = 2;
/** Indexed by Zabbix's codes for the authentication and privacy protocols. */
const AUTH = ['md5', 'sha', 'sha224', 'sha256', 'sha384', 'sha512'] as const;
const PRIVACY = ['des', 'aes', undefined, 'aes256b', undefined, 'aes256r'] as const;

const SecurityLevel = { noAuthNoPriv: 0, authNoPriv: 1, authPriv: 2 };

/** Converts the SNMPv3 details of an interface to a user of net-snmp. */
export function snmpUser({
  securityname = '',
  securitylevel,
  authprotocol,
  authpassphrase,
  privprotocol,
  privpassphrase,
}: SnmpPeer['details']): snmp.User {
  const level = Number(securitylevel ?? 0);
  const privacy = PRIVACY[Number(privprotocol ?? 0)];
  if (level === SecurityLevel.authPriv && privacy !== 'aes' && !privacy?.startsWith('aes256'))
    throw new Error('Tocsin supports SNMPv3 with AES128 and AES256, but not with DES or AES192');
  return {
    name: securityname,
    // net-snmp counts the levels from 1.
    level: level + 1,
    ...(level >= SecurityLevel.authNoPriv && {
      authProtocol: (snmp.AuthProtocols as unknown as Record<string, number>)[AUTH[Number(authprotocol ?? 0)]!],
      authKey: authpassphrase,
    }),
    ...(level === SecurityLevel.authPriv && { privProtocol: snmp.PrivProtocols[privacy!], privKey: privpassphrase }),
  };
}

export function checkWalkSize(bytes: number): void {
  if (bytes > MAX_WALK_BYTES) throw new Error(`the walk is larger than ${MAX_WALK_BYTES} bytes`);
}

interface OidRequest {
  readonly oid: string;
  readonly resolve: (varbind: Varbind | Promise<Varbind>) => void;
}

/** A session with one SNMP agent. Sends one request at a time, and combines the OIDs that are requested together. */
export class SnmpDevice {
  readonly #session: snmp.Session;
  readonly #requestLock = new Mutex();
  readonly #pending: OidRequest[] = [];
  #unreachable: UnreachableError | undefined;
  #fail: ((error: Error) => void) | undefined;

  constructor(
    private readonly peer: SnmpPeer,
    timeoutMs: number,
  ) {
    const { address, port, details } = peer;
    const options = {
      port: parsePort(port),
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
      this.#pending.push({ oid, resolve });
      const maxOids = this.peer.details.bulk === '0' ? 1 : MAX_COMBINED_OIDS;
      setImmediate(() => void this.#requestLock.run(() => this.#getCombined(this.#pending.splice(0, maxOids))));
    });
  }

  /** Returns all objects under an OID, or the object with that OID if there are none. */
  async walk(root: string): Promise<Varbind[]> {
    const found = new Map<string, Varbind>();
    let lastOid = root;
    let isDone = false;
    let bytes = 0;
    while (!isDone) {
      const varbinds = await this.#requestLock.run(() => this.#getNext(lastOid));
      isDone = varbinds.length === 0;
      for (const varbind of varbinds) {
        isDone = isMissing(varbind) || !varbind.oid.startsWith(`${root}.`);
        if (isDone) break;
        if (found.has(varbind.oid) || found.size === MAX_WALKED)
          throw new Error(`the walk loops, or has more than ${MAX_WALKED} objects`);
        bytes += varbind.oid.length + (Buffer.isBuffer(varbind.value) ? varbind.value.length : 0);
        checkWalkSize(bytes);
        lastOid = varbind.oid;
        found.set(lastOid, varbind);
      }
    }
    if (found.size > 0) return [...found.values()];
    const varbind = await this.get(root);
    return isMissing(varbind) ? [] : [varbind];
  }

  close(): void {
    this.#session.close();
  }

  /** A rejected request is retried in halves, because it may be too large or contain one OID that the device lacks. */
  async #getCombined(requests: readonly OidRequest[]): Promise<void> {
    if (requests.length === 0) return;
    try {
      const varbinds = await this.#request((done) =>
        this.#session.get(
          requests.map(({ oid }) => oid),
          done,
        ),
      );
      requests.forEach(({ resolve }, index) => resolve(varbinds[index]!));
    } catch (error) {
      if (requests.length > 1 && !(error instanceof UnreachableError))
        for (const half of slices(requests, Math.ceil(requests.length / 2))) await this.#getCombined(half);
      else
        for (const { oid, resolve } of requests)
          resolve(isNoSuchName(error) ? { oid, type: snmp.ObjectType.NoSuchObject } : Promise.reject(error));
    }
  }

  #getNext(oid: string): Promise<Varbind[]> {
    const { version, bulk, max_repetitions: maxRepetitions } = this.peer.details;
    const isBulk = version !== '1' && bulk !== '0';
    const reply = this.#request((done) =>
      isBulk
        ? this.#session.getBulk([oid], 0, Number(maxRepetitions) || DEFAULT_REPETITIONS, done)
        : this.#session.getNext([oid], done),
    );
    return reply.catch((error: unknown) => (isNoSuchName(error) ? [] : Promise.reject(error)));
  }

  /** Once the device has proved unreachable, queued requests fail at once instead of each waiting for a timeout. */
  #request(
    send: (done: (error: Error | null, varbinds?: (Varbind | Varbind[])[]) => void) => unknown,
  ): Promise<Varbind[]> {
    return new Promise((resolve, reject) => {
      if (this.#unreachable) return reject(this.#unreachable);
      this.#fail = (error) => {
        if (error.name === 'RequestFailedError') return reject(error);
        const isTimeout = error.name === 'RequestTimedOutError';
        this.#unreachable = new UnreachableError(
          isTimeout ? 'no answer; is the community or the user right?' : error.message,
        );
        reject(this.#unreachable);
      };
      send((error, varbinds) => (error ? this.#fail!(error) : resolve(varbinds!.flat())));
    });
  }
}

const isNoSuchName = (error: unknown): boolean => (error as { status?: number }).status === NO_SUCH_NAME;
