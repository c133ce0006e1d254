import { type CollectionPlan, Encryption } from '@tocsin/model';
import { ensure } from '@tocsin/utils';
import type { CollectorConfig } from './collector-config.ts';

/** Finds hosts by what a stranger shows: an address, or the identity of a key. Only changed hosts are read again. */
export class HostLookup {
  readonly #hostids = new Map<string, Set<number>>();
  readonly #entries = new Map<number, string[]>();
  readonly #stale: Set<number>;

  constructor(readonly plans: CollectorConfig) {
    this.#stale = new Set(plans.hostids());
    plans.onChange((hostids) => {
      for (const hostid of hostids) this.#stale.add(hostid);
    });
  }

  /** The enabled hosts that have an interface with this IP address or DNS name. */
  at(address: string): CollectionPlan[] {
    return this.#find(`at ${address.toLowerCase()}`).filter(({ enabled, isElsewhere }) => enabled && !isElsewhere);
  }

  /** Undefined too if hosts disagree, since the holder of one key could then speak for the other's host. */
  keyOf(identity: string): Buffer | undefined {
    const holders = [this.plans.site.registration, ...this.#find(`key ${identity}`).map(({ tls }) => tls!)];
    const [key, rival] = new Set(
      holders
        .filter((each) => each.tls_psk_identity === identity && each.tls_accept & Encryption.PSK)
        .map((each) => each.tls_psk.toLowerCase()),
    );
    return key && !rival ? Buffer.from(key, 'hex') : undefined;
  }

  #find(entry: string): CollectionPlan[] {
    for (const hostid of this.#stale) this.#read(hostid);
    this.#stale.clear();
    return Array.from(this.#hostids.get(entry) ?? [], (hostid) => this.plans.byId(hostid)!);
  }

  #read(hostid: number): void {
    for (const entry of this.#entries.get(hostid) ?? [])
      if (this.#hostids.get(entry)?.delete(hostid) && this.#hostids.get(entry)!.size === 0) this.#hostids.delete(entry);
    const { endpoints = [], tls } = this.plans.byId(hostid) ?? {};
    const entries = [
      ...endpoints
        .flatMap(({ ip, dns }) => [ip, dns])
        .filter(Boolean)
        .map((each) => `at ${each.toLowerCase()}`),
      ...(tls ? [`key ${tls.tls_psk_identity}`] : []),
    ];
    for (const entry of entries) ensure(this.#hostids, entry, () => new Set()).add(hostid);
    if (entries.length > 0) this.#entries.set(hostid, entries);
    else this.#entries.delete(hostid);
  }
}
