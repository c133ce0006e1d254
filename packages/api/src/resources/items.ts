import { editors, isTemplate, mainInterface, settingsResolvers, type Tables } from '@tocsin/config';
import { concealing, expandMacros } from '@tocsin/macros';
import {
  DAY,
  groupBy,
  type Host,
  HostStatus,
  isNumeric,
  type Item,
  NEEDED_INTERFACE,
  parseDuration,
  schema,
  Status,
} from '@tocsin/model';
import { END_OF_TIME, type ItemValues } from '@tocsin/storage';
import { type Context, nowSeconds } from '../context.ts';
import { related, when, whether } from '../get/resource.ts';
import { configured, type ConfiguredResource, constants } from './configured.ts';
import type { Resources } from './index.ts';

/** As in Zabbix, an older value does not count as an item's last. */
const LAST_VALUE_SECONDS = DAY;

export function interfaceOf(tables: Tables, { interfaceid, hostid, type }: Item): number {
  const needed = NEEDED_INTERFACE[type];
  return interfaceid || (needed && mainInterface(tables, hostid, needed)?.id) || 0;
}

/** How far back an item shows its history or trends, in seconds. */
export function retentionOf({ config }: Context, item: Item, of: 'history' | 'trends'): number {
  return parseDuration(item[of]) ?? parseDuration(expandMacros(item[of], settingsResolvers(config, item.hostid))) ?? 0;
}

export function itemResource(context: Context, all: () => Resources): ConfiguredResource<Item> {
  const {
    config,
    alerting: { status },
  } = context;
  const tables = (): Tables => config.tables;
  const hostOf = ({ hostid }: Item): Host => tables().host.get(hostid);
  const ofHost = (id: number): readonly number[] => tables().item.idsWhere('hostid', id);
  return configured(config, 'item', {
    idName: 'itemid',
    editor: editors.item,
    fields: {
      interfaceid: (item) => interfaceOf(tables(), item),
      uuid: ({ templateid, uuid }) => (templateid === 0 ? uuid : ''),
      name_resolved: ({ name, hostid }) =>
        name.includes('{$') ? expandMacros(name, { user: concealing(config.macros.scope(hostid)) }) : name,
      state: ({ id }) => Number(status.itemErrors.has(id)),
      error: ({ id }) => status.itemErrors.get(id) ?? '',
      ...constants({ flags: 0, inventory_link: 0, logtimefmt: '' }),
    },
    hiddenFields: { host: (item) => hostOf(item).host },
    textFields: ['error', 'name_resolved'],
    costly: { fields: ['lastclock', 'lastns', 'lastvalue', 'prevvalue'], read: (items) => lastValues(context, items) },
    sortable: ['name', 'key_', 'delay', 'history', 'trends', 'type', 'status'],
    tags: (item) => item.tags,
    groupings: { hostids: ['hostid', ({ hostid }) => [hostid]] },
    lookups: {
      hostids: ofHost,
      templateids: ofHost,
      groupids: (id) => tables().host.idsWhere('groups', id).flatMap(ofHost),
      proxyids: (id) => tables().host.idsWhere('proxyid', id).flatMap(ofHost),
      triggerids: (id) => tables().trigger.find(id)?.items ?? [],
      interfaceids: (id) =>
        ofHost(tables().hostinterface.find(id)?.hostid ?? 0).filter(
          (itemid) => interfaceOf(tables(), tables().item.get(itemid)) === id,
        ),
    },
    conditions: {
      host: when(schema.text(128), (item, name) => hostOf(item).host === name),
      group: when(schema.text(255), (item, name) =>
        hostOf(item).groups.some((id) => tables().group.get(id).name === name),
      ),
      inherited: whether((item) => item.templateid !== 0),
      templated: whether((item) => isTemplate(hostOf(item))),
      monitored: whether((item) => item.status === Status.enabled && hostOf(item).status === HostStatus.enabled),
      with_triggers: whether(({ id }) => tables().trigger.idsWhere('items', id).length > 0),
    },
    relations: {
      selectHosts: related(
        'hosts',
        () => all().host,
        (item) => [hostOf(item)],
      ),
      selectInterfaces: related(
        'interfaces',
        () => all().hostinterface,
        (item) => all().hostinterface.rows([interfaceOf(tables(), item)]),
      ),
      selectTriggers: related(
        'triggers',
        () => all().trigger,
        ({ id }) => tables().trigger.where('items', id),
      ),
      selectPreprocessing: { as: 'preprocessing', objects: (item) => item.preprocessing },
      selectValueMap: { as: 'valuemap', isSingle: true, objects: (item) => all().valuemap.rows([item.valuemapid]).map(({ id, name, mappings }) => ({ valuemapid: id, name, mappings })) },
      selectTags: { as: 'tags', objects: (item) => item.tags },
    },
  });
}

/** The last two values of each item that has any. */
export async function latestValues(context: Context, items: readonly Item[]): Promise<Map<number, ItemValues>> {
  const now = nowSeconds();
  const found = new Map<number, ItemValues>();
  const keeping = items.filter((item) => retentionOf(context, item, 'history') > 0);
  for (const [valueType, some] of groupBy(keeping, (item) => item.value_type)) {
    const range = { valueType, itemids: some.map(({ id }) => id), from: now - LAST_VALUE_SECONDS, till: END_OF_TIME };
    for (const values of await context.storage.history.latest(range, 2, now)) found.set(values.itemid, values);
  }
  return found;
}

async function lastValues(context: Context, items: readonly Item[]): Promise<object[]> {
  const found = await latestValues(context, items);
  return items.map(({ id, value_type: valueType }) => {
    const { clocks = [], nanos = [], values = [] } = found.get(id) ?? {};
    const none = isNumeric(valueType) ? 0 : '';
    return {
      lastclock: clocks.at(-1) ?? 0,
      lastns: nanos.at(-1) ?? 0,
      lastvalue: values.at(-1) ?? none,
      prevvalue: values.at(-2) ?? none,
    };
  });
}
