import { ensure, groupBy } from '@tocsin/utils';
import type { Tables } from '../tables.ts';
import type { Transaction } from '../transaction.ts';

/** Finds items by host and key. Keys are inherited, so the table cannot index them. */
class ItemKeys {
  readonly #byHost = new Map<number, Map<string, number[]>>();

  constructor(private readonly items: Tables['item']) {}

  /** The prototypes of two rules may have the same key. With a rule, those of the others are passed over. */
  find(hostid: number, key: string, ruleid = 0): number | undefined {
    const { items } = this;
    if (!this.#ofHost(hostid).has(key)) return undefined;
    return this.all(hostid, key).find((id) => ruleid === 0 || [0, ruleid].includes(items.field(id, 'ruleid')));
  }

  all(hostid: number, key: string): number[] {
    return (this.#ofHost(hostid).get(key) ?? []).filter(
      (id) => this.items.has(id) && this.items.field(id, 'key_') === key,
    );
  }

  /** To be called for an item that is new or has a new key. */
  note(hostid: number, key: string, itemid: number): void {
    const keys = this.#byHost.get(hostid);
    keys?.set(key, keys.get(key)?.concat(itemid) ?? [itemid]);
  }

  #ofHost(hostid: number): Map<string, number[]> {
    return ensure(this.#byHost, hostid, () =>
      groupBy(this.items.idsWhere('hostid', hostid), (id) => this.items.field(id, 'key_')),
    );
  }
}

const make = ({ tables }: Transaction): ItemKeys => new ItemKeys(tables.item);

export function itemKeys(transaction: Transaction): ItemKeys {
  return transaction.memo(make);
}
