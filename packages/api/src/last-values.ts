import { isTemplate, retentionOf } from '@tocsin/config';
import { DAY, isNumeric, type Item, type Trigger, type Value } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { END_OF_TIME, type History, type ItemValues } from '@tocsin/storage';
import { groupBy } from '@tocsin/utils';
import type { ApiContext } from './context.ts';

/** As in Zabbix, a value older than this is not shown as an item's last value. */
const LAST_VALUE_SECONDS = DAY;

type Stores = Pick<ApiContext, 'config'> & { readonly storage: { readonly history: History } };

/** The last two values of each item that has any. */
export async function latestValues(stores: Stores, items: readonly Item[]): Promise<Map<number, ItemValues>> {
  const now = nowSeconds();
  const found = new Map<number, ItemValues>();
  const { tables } = stores.config;
  const withHistory = items.filter(
    (item) =>
      tables.item.has(item.id) && retentionOf(stores, item, 'history') > 0 && !isTemplate(tables.host.get(item.hostid)),
  );
  for (const [valueType, itemsOfType] of groupBy(withHistory, (item) => item.value_type)) {
    const range = {
      valueType,
      itemids: itemsOfType.map(({ id }) => id),
      from: now - LAST_VALUE_SECONDS,
      till: END_OF_TIME,
    };
    for (const values of await stores.storage.history.latest(range, 2, now)) found.set(values.itemid, values);
  }
  return found;
}

/** The `last*` and `prevvalue` fields of `item.get`. */
export async function lastValueFields(stores: Stores, items: readonly Item[]): Promise<(item: Item) => object> {
  const found = await latestValues(stores, items);
  return ({ id, value_type: valueType }) => {
    const { clocks = [], nanos = [], values = [] } = found.get(id) ?? {};
    const emptyValue = isNumeric(valueType) ? 0 : '';
    return {
      lastclock: clocks.at(-1) ?? 0,
      lastns: nanos.at(-1) ?? 0,
      lastvalue: values.at(-1) ?? emptyValue,
      prevvalue: values.at(-2) ?? emptyValue,
    };
  };
}

/** Fetches the last values of the items of those triggers whose text has an item value macro. */
export async function lastValuesForMacros(
  stores: Stores,
  triggers: readonly Trigger[],
  textOf: (trigger: Trigger) => string,
): Promise<(itemid: number) => Value | undefined> {
  const itemids = new Set(
    triggers.filter((trigger) => /\{ITEM\.(LAST)?VALUE/.test(textOf(trigger))).flatMap(({ items }) => items),
  );
  const latest = await latestValues(
    stores,
    [...itemids].flatMap((id) => stores.config.tables.item.find(id) ?? []),
  );
  return (itemid) => latest.get(itemid)?.values.at(-1);
}
