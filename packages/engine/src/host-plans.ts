import { SERVER_SOURCE, sourceOf } from '@tocsin/bus';
import {
  type Configuration,
  Derivation,
  HANDOVER_SECONDS,
  hostOfItem,
  hostsOfTrigger,
  isTemplate,
  settingsResolvers,
} from '@tocsin/config';
import { expandMacros, type Resolvers } from '@tocsin/macros';
import {
  describeRange,
  ensure,
  HISTORY_RANGE,
  HostStatus,
  isNumeric,
  type Item,
  parseDurationIn,
  Status,
  TRENDS_RANGE,
  type Trigger,
} from '@tocsin/model';
import type { HostInfo, HostPlan, ItemSpec, TriggerSpec } from './messages.ts';

const itemSpecs = new Derivation<Item, ItemSpec>((item, { user }) => {
  const expand = (text: string): string => expandMacros(text, { user });
  const history = parseDurationIn(HISTORY_RANGE, expand(item.history));
  const trends = isNumeric(item.value_type) ? parseDurationIn(TRENDS_RANGE, expand(item.trends)) : 0;
  const fault =
    history === undefined
      ? `The history period ${item.history} is not ${describeRange(HISTORY_RANGE)}.`
      : trends === undefined
        ? `The trend period ${item.trends} is not ${describeRange(TRENDS_RANGE)}.`
        : undefined;
  return {
    key: item.key_,
    valueType: item.value_type,
    enabled: item.status === Status.enabled,
    steps: item.preprocessing.map((step) => ({
      ...step,
      params: expand(step.params),
      error_handler_params: expand(step.error_handler_params),
    })),
    historySeconds: history ?? 0,
    trendSeconds: trends ?? 0,
    fault,
  };
});

const triggerSpecs = new Derivation<Trigger, TriggerSpec>((trigger, { user }) => {
  const macros: Record<string, string> = {};
  const collect: Resolvers['user'] = (macro, written) => {
    const value = user?.(macro, written);
    if (value !== undefined) macros[written] = value;
    return value;
  };
  // Within a quoted string, the quotes of a macro's context are escaped.
  for (const text of [trigger.expression, trigger.recovery_expression]) {
    for (const form of new Set([text, text.replace(/\\(["\\])/g, '$1')])) expandMacros(form, { user: collect });
  }
  const { expression, recovery_mode: recoveryMode, recovery_expression: recoveryExpression } = trigger;
  return { expression, recoveryMode, recoveryExpression, macros };
});

/** What a thread needs to know of one host. Nothing for a template, or for a host that is gone. */
export function hostPlan(config: Configuration, hostid: number): HostPlan | undefined {
  const { tables } = config;
  const host = tables.host.find(hostid);
  if (!host || isTemplate(host)) return undefined;
  const itemids = tables.item.idsWhere('hostid', hostid);
  const resolvers = settingsResolvers(config, hostid);
  const ownScope = openMacros(config, [hostid]);

  const triggers = new Map<number, HostPlan['triggers'][number]>();
  const borrowed = new Map<number, HostPlan['borrowed'][number]>();
  const lent = new Map<number, number[]>();
  for (const itemid of itemids) {
    for (const triggerid of tables.trigger.idsWhere('items', itemid)) {
      const definition = tables.trigger.definition(triggerid);
      if (triggers.has(triggerid) || definition.status !== Status.enabled) continue;
      const used = tables.trigger.field(triggerid, 'items');
      const hostids = hostsOfTrigger(tables, triggerid);
      if (hostids[0] !== hostid) {
        const home = config.partitionOf(hostids[0]!);
        if (home !== config.partitionOf(hostid) && !lent.get(itemid)?.includes(home))
          ensure(lent, itemid, () => []).push(home);
        continue;
      }
      if (hostids.some((id) => tables.host.get(id).status !== HostStatus.enabled)) continue;
      if (used.some((id) => tables.item.field(id, 'status') !== Status.enabled)) continue;
      const scope = hostids.length === 1 ? ownScope : openMacros(config, hostids);
      triggers.set(triggerid, { triggerid, spec: triggerSpecs.of(definition, scope), itemids: used });
      for (const id of hostids.length === 1 ? [] : used) {
        const owner = hostOfItem(tables, id);
        if (owner === hostid) continue;
        const spec = itemSpecs.of(tables.item.definition(id), settingsResolvers(config, owner));
        borrowed.set(id, { itemid: id, spec, host: hostInfo(config, owner) });
      }
    }
  }

  return {
    ...hostInfo(config, hostid),
    handovers: host.handovers.flatMap(({ proxyid, revision, clock }) =>
      tables.proxy.has(proxyid)
        ? [{ source: sourceFor(config, proxyid), revision, until: clock + HANDOVER_SECONDS }]
        : [],
    ),
    interfaceids: tables.hostinterface.idsWhere('hostid', hostid),
    itemids,
    items: itemids.map((itemid) => itemSpecs.of(tables.item.definition(itemid), resolvers)),
    triggers: [...triggers.values()],
    borrowed: [...borrowed.values()],
    lent,
  };
}

/** An expression's results and errors are public, so it gets no secret. */
function openMacros(config: Configuration, hostids: readonly number[]): Resolvers {
  const scope = config.macros.scope(...hostids);
  return {
    user(macro) {
      const found = scope.resolve(macro);
      return found?.secret ? undefined : found?.value;
    },
  };
}

function hostInfo(config: Configuration, hostid: number): HostInfo {
  const { host, status, proxyid } = config.tables.host.get(hostid);
  return { hostid, host, enabled: status === HostStatus.enabled, source: sourceFor(config, proxyid) };
}

function sourceFor(config: Configuration, proxyid: number): string {
  return proxyid === 0 ? SERVER_SOURCE : sourceOf(config.tables.proxy.get(proxyid).name);
}
