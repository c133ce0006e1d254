import { formatValue, INVENTORY_FIELDS, InventoryMode, isNumeric } from '@tocsin/model';
import type { Transaction } from './transaction.ts';

/** Puts the value of an item into the inventory field that it is linked to. */
export function fillInventory(transaction: Transaction, itemid: number, value: string): void {
  const item = transaction.tables.item.get(itemid);
  const { inventory, inventory_mode: mode } = transaction.tables.host.get(item.hostid);
  const field = INVENTORY_FIELDS[item.inventory_link - 1];
  const text = isNumeric(item.value_type) ? formatValue(Number(value), item.units) : value;
  if (field && mode === InventoryMode.automatic)
    transaction.update('host', item.hostid, { inventory: { ...inventory, [field]: text } });
}
