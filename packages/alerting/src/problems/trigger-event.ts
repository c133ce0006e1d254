import {
  type ConfigStore,
  expandConstants,
  hostOfItem,
  hostsOfTrigger,
  normalizeTags,
  type Tables,
  templateChainOf,
  type TriggerItemValues,
  triggerResolvers,
} from '@tocsin/config';
import { expandMacros, maskSecrets, type Resolvers } from '@tocsin/macros';
import {
  EventValue,
  type MonitoringEvent,
  type Tag,
  type Trigger,
  type TriggerEvaluated,
  truncate,
} from '@tocsin/model';
import { convert, Failure } from '@tocsin/preprocessing';
import type { StateTransaction } from '../state/state-transaction.ts';
import { triggerObject } from './lifecycle.ts';

const MAX_NAME_LENGTH = 2048;
const MAX_VALUE_LENGTH = 65_535;

/** The ids of the templates that the items are inherited from. */
function templatesOf(tables: Tables, itemids: readonly number[]): number[] {
  return itemids.flatMap((itemid) =>
    templateChainOf(tables.item, itemid)
      .map((id) => hostOfItem(tables, id))
      .filter((hostid) => hostid !== hostOfItem(tables, itemid)),
  );
}

/** The tags of the items, their hosts and their templates. Item value macros are not expanded in these. */
export function inheritedTags(config: ConfigStore, itemids: readonly number[]): Tag[] {
  const { tables } = config;
  return itemids.flatMap((itemid) => {
    const hostid = hostOfItem(tables, itemid);
    const tags = [
      ...tables.item.field(itemid, 'tags'),
      ...[hostid, ...templatesOf(tables, [itemid])].flatMap((id) => tables.host.get(id).tags),
    ];
    if (!tags.some(({ tag, value }) => tag.includes('{') || value.includes('{'))) return tags;
    const user = maskSecrets(config.macros.scope(hostid));
    return expandTags(tags, { user, builtIn: (macro) => config.macros.builtIn(hostid, macro, user) });
  });
}

function expandTags(tags: readonly Tag[], resolvers: Resolvers): Tag[] {
  return tags.map(({ tag, value }) => ({ tag: expandMacros(tag, resolvers), value: expandMacros(value, resolvers) }));
}

/** The item values and evaluation details that an event recorded, for expanding macros. */
export function observedValuesOf(
  tables: Tables,
  { items }: Trigger,
  { itemValues, evidence }: Pick<MonitoringEvent, 'itemValues' | 'evidence'>,
): TriggerItemValues {
  return {
    evidence,
    value(itemid) {
      const text = itemValues[items.indexOf(itemid)] ?? undefined;
      const value = text === undefined ? text : convert(tables.item.field(itemid, 'value_type'), text);
      return value instanceof Failure ? text : value;
    },
  };
}

export function itemValuesToStore(values: TriggerEvaluated['itemValues']): MonitoringEvent['itemValues'] {
  return values.map((value) => (value === null ? null : truncate(String(value), MAX_VALUE_LENGTH)));
}

/** The fields of the event for a trigger evaluation, with macros expanded in its name and tags. */
export function eventFieldsOf(
  config: ConfigStore,
  trigger: Trigger,
  { clock, ns, evidence, itemValues: values }: TriggerEvaluated,
): Parameters<StateTransaction['newEvent']>[0] {
  const itemValues = itemValuesToStore(values);
  const resolvers = {
    ...triggerResolvers(config, trigger, observedValuesOf(config.tables, trigger, { itemValues, evidence })),
    now: clock,
    maxLength: MAX_VALUE_LENGTH,
  };
  return {
    ...triggerObject(trigger.id),
    value: EventValue.problem,
    clock,
    ns,
    name: truncate(
      expandMacros(expandConstants(trigger.event_name || trigger.description, trigger), resolvers),
      MAX_NAME_LENGTH,
    ),
    hostids: hostsOfTrigger(config.tables, trigger.id),
    tags: normalizeTags([...expandTags(trigger.tags, resolvers), ...inheritedTags(config, trigger.items)]),
    itemValues,
    evidence,
  };
}
