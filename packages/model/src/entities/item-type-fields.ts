import { httpFields } from './http.ts';
import { item, type Item, ItemType } from './item.ts';

type FieldName = keyof typeof item.fields;

const LOGIN = ['username', 'password'] as const;

/** The fields that only some types of item use. */
const FIELDS_BY_TYPE: Readonly<Partial<Record<ItemType, readonly FieldName[]>>> = {
  [ItemType.agent]: ['timeout'],
  [ItemType.trapper]: ['trapper_hosts'],
  [ItemType.simple]: [...LOGIN, 'timeout'],
  [ItemType.activeAgent]: ['timeout'],
  [ItemType.external]: ['timeout'],
  [ItemType.database]: [...LOGIN, 'params', 'timeout'],
  [ItemType.IPMI]: ['ipmi_sensor'],
  [ItemType.SSH]: [...LOGIN, 'authtype', 'publickey', 'privatekey', 'params', 'timeout'],
  [ItemType.telnet]: [...LOGIN, 'params', 'timeout'],
  [ItemType.calculated]: ['params'],
  [ItemType.JMX]: [...LOGIN, 'jmx_endpoint'],
  [ItemType.HTTP]: [...LOGIN, 'authtype', 'trapper_hosts', 'timeout', ...(Object.keys(httpFields) as FieldName[])],
  [ItemType.SNMP]: ['snmp_oid', 'timeout'],
  [ItemType.script]: ['params', 'parameters', 'timeout'],
  [ItemType.browser]: ['params', 'parameters', 'timeout'],
};

/** The defaults of the fields that an item no longer uses once its type has changed. */
export function fieldsToReset(from: ItemType, to: ItemType): Partial<Item> {
  const unused = (FIELDS_BY_TYPE[from] ?? []).filter((name) => !FIELDS_BY_TYPE[to]?.includes(name));
  return Object.fromEntries(unused.map((name) => [name, item.fields[name].defaultValue]));
}
