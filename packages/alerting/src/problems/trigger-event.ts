import {
  type ConfigStore,
  hostOfItem,
  hostsOfTrigger,
  type Observed,
  type Tables,
  templateChainOf,
  tidyTags,
  triggerResolvers,
  withConstants,
} from '@tocsin/config';
import { concealing, expandMacros, type Resolvers } from '@tocsin/macros';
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
import { ofTrigger } from './lifecycle.ts';

const MAX_NAME_LENGTH = 2048;
const MAX_VALUE_LENGTH = 65_535;

/** The templates that some items come from. */
export function templatesOf(tables: Tables, itemids: readonly number[]): number[] {
  return itemids.flatMap((itemid) =>
    templateChainOf(tables.item, itemid)
      .map((id) => hostOfItem(tables, id))
      .filter((hostid) => hostid !== hostOfItem(tables, itemid)),
  );
}

/** The tags of some items, their hosts and their templates. These cannot show a value. */
export function inheritedTags(config: ConfigStore, itemids: readonly number[]): Tag[] {
  const { tables } = config;
  return itemids.flatMap((itemid) => {
    const hostid = hostOfItem(tables, itemid);
    const tags = [
      ...tables.item.field(itemid, 'tags'),
      ...[hostid, ...templatesOf(tables, [itemid])].flatMap((id) => tables.host.get(id).tags),
    ];
    if (!tags.some(({ tag, value }) => tag.includes('{') || value.includes('{'))) return tags;
    const user = concealing(config.macros.scope(hostid));
    return expandTags(tags, { user, builtIn: (macro) => config.macros.builtIn(hostid, macro, user) });
  });
}

function expandTags(tags: readonly Tag[], resolvers: Resolvers): Tag[] {
  return tags.map(({ tag, value }) => ({ tag: expandMacros(tag, resolvers), value: expandMacros(value, resolvers) }));
}

/** What an event keeps of its trigger's items, for the macros in texts. */
export function observedIn(
  tables: Tables,
  { items }: Trigger,
  { itemValues, evidence }: Pick<MonitoringEvent, 'itemValues' | 'evidence'>,
): Observed {
  return {
    evidence,
    value(itemid) {
      const text = itemValues[items.indexOf(itemid)] ?? undefined;
      const value = text === undefined ? text : convert(tables.item.field(itemid, 'value_type'), text);
      return value instanceof Failure ? text : value;
    },
  };
}

/** The name and tags that a trigger gives an event of this evaluation. */
export function describeEvaluation(
  config: ConfigStore,
  trigger: Trigger,
  { clock, ns, evidence, itemValues: values }: TriggerEvaluated,
): Parameters<StateTransaction['compose']>[0] {
  const itemValues = values.map((value) => (value === null ? null : truncate(String(value), MAX_VALUE_LENGTH)));
  const resolvers = {
    ...triggerResolvers(config, trigger, observedIn(config.tables, trigger, { itemValues, evidence })),
    now: clock,
  };
  return {
    ...ofTrigger(trigger.id),
    value: EventValue.problem,
    clock,
    ns,
    name: truncate(
      expandMacros(withConstants(trigger.event_name || trigger.description, trigger), resolvers),
      MAX_NAME_LENGTH,
    ),
    hostids: hostsOfTrigger(config.tables, trigger.id),
    tags: tidyTags([...expandTags(trigger.tags, resolvers), ...inheritedTags(config, trigger.items)]),
    itemValues,
    evidence,
  };
}
