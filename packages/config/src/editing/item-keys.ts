import { ensure } from '@tocsin/model';
import type { Tables } from '../tables.ts';
import type { Transaction } from '../transaction.ts';

/** Finds items by host and key. Keys are inherited, so the table cannot index them. */
class ItemKeys {
  readonly #byHost = new Map<number, Map<string, number>>();

  constructor(private readonly items: Tables['item']) {}

  find(hostid: number, key: string): number | undefined {
    const itemid = this.#ofHost(hostid).get(key);
    return itemid !== undefined && this.items.has(itemid) && this.items.field(itemid, 'key_') === key
      ? itemid
      : undefined;
  }

  /** To be called for an item that is new or has a new key. */
  note(hostid: number, key: string, itemid: number): void {
    this.#byHost.get(hostid)?.set(key, itemid);
  }

  #ofHost(hostid: number): Map<string, number> {
    const entries = (): [string, number][] =>
      this.items.idsWhere('hostid', hostid).map((id) => [this.items.field(id, 'key_'), id]);
    return ensure(this.#byHost, hostid, () => new Map(entries()));
  }
}

const make = ({ tables }: Transaction): ItemKeys => new ItemKeys(tables.item);

export function itemKeys(transaction: Transaction): ItemKeys {
  return transaction.memo(make);
}
