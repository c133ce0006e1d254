import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';
import { sleep } from '@tocsin/runtime';
import { getOrCreate } from '@tocsin/utils';

const RESOLVE_AGAIN_MS = 60_000;
const RESOLVE_WAIT_MS = 2000;
const MAX_LISTS = 10_000;
const MAX_CACHED_RESULTS = 1000;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** A comma-separated list of addresses, CIDR ranges and DNS names. An invalid entry matches no sender. */
class SenderList {
  #addresses = new BlockList();
  #resolvedAt = -Infinity;
  #resolving: Promise<unknown> | undefined;
  readonly #results = new Map<string, boolean>();
  readonly #entries: string[];
  readonly #names: string[];

  constructor(text: string) {
    this.#entries = text.split(',').map((entry) => entry.trim());
    this.#names = this.#entries.filter((entry) => !isIP(entry) && /^[\w.-]+$/.test(entry));
    this.#build([]);
  }

  /** Returns undefined if DNS names must be resolved first. */
  allows(sender: string): boolean | undefined {
    if (this.#names.length > 0 && Date.now() - this.#resolvedAt > RESOLVE_AGAIN_MS) return undefined;
    if (this.#results.size > MAX_CACHED_RESULTS) this.#results.clear();
    return getOrCreate(
      this.#results,
      sender,
      () => isIP(sender) !== 0 && this.#addresses.check(sender, familyOf(sender)),
    );
  }

  async resolve(): Promise<void> {
    this.#resolving ??= Promise.all(this.#names.map((name) => lookup(name, { all: true }).catch(() => [])))
      .then((found) => this.#build(found.flat().map(({ address }) => address)))
      .finally(() => (this.#resolving = undefined));
    const done = new AbortController();
    await Promise.race([this.#resolving, sleep(RESOLVE_WAIT_MS, done.signal)]);
    done.abort();
    this.#resolvedAt = Date.now();
  }

  #build(resolved: readonly string[]): void {
    this.#addresses = new BlockList();
    this.#results.clear();
    for (const entry of [...this.#entries, ...resolved]) {
      const [, address = '', prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
      const bits = isIP(address) === 6 ? 128 : 32;
      if (isIP(address) && Number(prefix ?? 0) <= bits)
        this.#addresses.addSubnet(address, Number(prefix ?? bits), familyOf(address));
    }
  }
}

/** Checks senders against "allowed hosts" lists, and caches the parsed lists. */
export class AllowedSenders {
  readonly #lists = new Map<string, SenderList>();

  list(text: string): SenderList {
    if (this.#lists.size > MAX_LISTS) this.#lists.clear();
    return getOrCreate(this.#lists, text, () => new SenderList(text));
  }

  async allows(text: string, sender: string): Promise<boolean> {
    const list = this.list(text);
    if (list.allows(sender) === undefined) await list.resolve();
    return list.allows(sender) === true;
  }
}
