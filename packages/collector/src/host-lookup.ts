import { type CollectionPlan, Encryption } from '@tocsin/model';
import { getOrCreate } from '@tocsin/utils';
import type { CollectorConfig } from './collector-config.ts';

const addressKey = (address: string): string => `address ${address.toLowerCase()}`;
const pskKey = (identity: string): string => `psk ${identity}`;

/** Looks up hosts by source address or PSK identity. Changed hosts are reindexed at the next lookup. */
export class HostLookup {
  readonly #hostidsByKey = new Map<string, Set<number>>();
  readonly #keysByHostid = new Map<number, string[]>();
  readonly #staleHostids: Set<number>;

  constructor(readonly config: CollectorConfig) {
    this.#staleHostids = new Set(config.hostids());
    config.onChange((hostids) => {
      for (const hostid of hostids) this.#staleHostids.add(hostid);
    });
  }

  /** The enabled hosts of this collector that have an interface with this IP address or DNS name. */
  findByAddress(address: string): CollectionPlan[] {
    return this.#find(addressKey(address)).filter(({ enabled, isElsewhere }) => enabled && !isElsewhere);
  }

  /** Also undefined if hosts have different keys for the identity: the holder of one could pose as the other host. */
  findPsk(identity: string): Buffer | undefined {
    const settings = [this.config.settings.registration, ...this.#find(pskKey(identity)).map(({ tls }) => tls!)];
    const [psk, conflictingPsk] = new Set(
      settings
        .filter((tls) => tls.tls_psk_identity === identity && tls.tls_accept & Encryption.PSK)
        .map((tls) => tls.tls_psk.toLowerCase()),
    );
    return psk && !conflictingPsk ? Buffer.from(psk, 'hex') : undefined;
  }

  #find(key: string): CollectionPlan[] {
    for (const hostid of this.#staleHostids) this.#reindex(hostid);
    this.#staleHostids.clear();
    return Array.from(this.#hostidsByKey.get(key) ?? [], (hostid) => this.config.planById(hostid)!);
  }

  #reindex(hostid: number): void {
    for (const key of this.#keysByHostid.get(hostid) ?? []) {
      const hostids = this.#hostidsByKey.get(key);
      hostids?.delete(hostid);
      if (hostids?.size === 0) this.#hostidsByKey.delete(key);
    }
    const { endpoints = [], tls } = this.config.connectionsById?.(hostid) ?? this.config.planById(hostid) ?? {};
    const addresses = endpoints.flatMap(({ ip, dns }) => [ip, dns]).filter(Boolean);
    const keys = addresses.map(addressKey);
    if (tls) keys.push(pskKey(tls.tls_psk_identity));
    for (const key of keys) getOrCreate(this.#hostidsByKey, key, () => new Set()).add(hostid);
    if (keys.length > 0) this.#keysByHostid.set(hostid, keys);
    else this.#keysByHostid.delete(hostid);
  }
}
