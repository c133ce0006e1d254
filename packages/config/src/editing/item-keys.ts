import { getOrCreate, groupBy } from '@tocsin/utils';
import type { Tables } from '../tables.ts';
import type { Transaction } from '../transaction.ts';

/** Finds items by host and key. Keys are inherited, so the table cannot index them. */
class ItemKeys {
  readonly #byHost = new Map<number, Map<string, number[]>>();

  constructor(private readonly items: Tables['item']) {}

  /** Prototypes of different rules may share a key. With `ruleid`, those of other rules are ignored. */
  find(hostid: number, key: string, ruleid = 0): number | undefined {
    const { items } = this;
    if (!this.#ofHost(hostid).has(key)) return undefined;
    return this.findAll(hostid, key).find((id) => ruleid === 0 || [0, ruleid].includes(items.field(id, 'ruleid')));
  }

  findAll(hostid: number, key: string): number[] {
    return (this.#ofHost(hostid).get(key) ?? []).filter(
      (id) => this.items.has(id) && this.items.field(id, 'key_') === key,
    );
  }

  /** Indexes an item that is new or has a new key. */
  add(hostid: number, key: string, itemid: number): void {
    const keys = this.#byHost.get(hostid);
    keys?.set(key, keys.get(key)?.concat(itemid) ?? [itemid]);
  }

  #ofHost(hostid: number): Map<string, number[]> {
    return getOrCreate(this.#byHost, hostid, () =>
      groupBy(this.items.idsWhere('hostid', hostid), (id) => this.items.field(id, 'key_')),
    );
  }
}

const createItemKeys = ({ tables }: Transaction): ItemKeys => new ItemKeys(tables.item);

/** The transaction's index of items by host and key. */
export function itemKeys(transaction: Transaction): ItemKeys {
  return transaction.memo(createItemKeys);
}
