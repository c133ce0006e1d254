import type { ApiCall } from '@tocsin/api-client';
import { Encryption, Flag, quote, WITH_CALLS, writtenOut } from '@tocsin/model';
import { slices } from '@tocsin/utils';
import { counterparts } from './counterparts.ts';
import { type ApiObject, inHalves, listIn, type MigrationRun, writableFields } from './migration-run.ts';

export const HOSTS_PER_ROUND = 100;
const DISCOVERED = { flags: Flag.discovered };

/** An export has neither what discovery has made nor what a host has changed of its templates' items and triggers. */
export async function carryHostContents(move: MigrationRun): Promise<void> {
  const hostids = (await move.from<ApiObject[]>('host.get', { output: ['hostid'] })).map(({ hostid }) => hostid!);
  if (move.isDryRun)
    return move.progress(
      `discovered items: ${await move.from<string>('item.get', { filter: DISCOVERED, countOutput: true })}`,
    );
  await carryDiscoveredHosts(move);
  const hosts = await counterparts(move, 'host');
  for (const [round, some] of [...slices(hostids, HOSTS_PER_ROUND)].entries()) {
    const pairs = new Map(
      some.filter((id) => hosts.has(id) && !move.checklist.has(`contents ${id}`)).map((id) => [id, hosts.get(id)!]),
    );
    if (pairs.size === 0) continue;
    await carryDiscovered(move, pairs);
    await carryOverrides(move, pairs, 'item', [
      'status',
      'delay',
      'history',
      'trends',
      'trapper_hosts',
      'params',
      'username',
    ]);
    await carryOverrides(move, pairs, 'discoveryrule', ['status', 'delay']);
    await carryOverrides(move, pairs, 'trigger', ['status', 'priority']);
    for (const id of pairs.keys()) await move.checklist.finish(`contents ${id}`);
    move.progress(
      `discovered objects and overrides: ${round * HOSTS_PER_ROUND + some.length} of ${hostids.length} hosts`,
    );
  }
}

/** Creates those that are missing as ordinary objects, and hands all that are still ordinary to their prototypes. */
async function createAndAdopt(
  move: MigrationRun,
  kind: string,
  all: readonly ApiObject[],
  hosts: ReadonlyMap<string, string> | undefined,
  inputOf: (shown: ApiObject, present: ReadonlyMap<string, string>) => object,
  finish?: (ordinary: readonly ApiObject[], present: ReadonlyMap<string, string>) => Promise<void>,
): Promise<void> {
  if (all.length === 0) return;
  const [idName, parentName] = [`${kind}id`, `parent_${kind}id`];
  const [present, prototypes] = await Promise.all([
    counterparts(move, kind, hosts),
    counterparts(move, `${kind}prototype`, hosts),
  ]);
  // An item may need its master, which has the lower id.
  const missing = all
    .filter((each) => !present.has(each[idName]!))
    .sort((a, b) => Number(a[idName]) - Number(b[idName]));
  for (const batch of slices(missing, 1000)) {
    const refused = await inHalves(batch, async (some) => {
      const reply = await move.to<Record<string, string[]>>(
        `${kind}.create`,
        some.map((each) => inputOf(each, present)),
      );
      some.forEach((each, place) => present.set(each[idName]!, reply[`${idName}s`]![place]!));
    });
    for (const { one, cause } of refused)
      move.leftovers.push({
        what: `The discovered ${kind} ${quote(one.name ?? one.description)}: ${cause}`,
        advice: 'Its rule will make it again, without its history.',
      });
  }
  const ordinary = new Set(
    (
      await move.to<ApiObject[]>(`${kind}.get`, {
        [`${idName}s`]: all.flatMap((each) => present.get(each[idName]!) ?? []),
        output: [idName],
        filter: { flags: Flag.plain },
      })
    ).map((each) => each[idName]),
  );
  await finish?.(
    all.filter((each) => ordinary.has(present.get(each[idName]!))),
    present,
  );
  const adoptions = all.map((each) => ({
    kind,
    id: present.get(each[idName]!),
    prototypeid: prototypes.get((each[`${kind}Discovery`] as unknown as ApiObject)[parentName]!),
  }));
  await inHalves(
    adoptions.filter(({ id, prototypeid }) => prototypeid && ordinary.has(id)),
    (some) => move.to('discoveryrule.adopt', some),
  );
}

async function carryDiscoveredHosts(move: MigrationRun): Promise<void> {
  const selects = [
    'selectHostDiscovery',
    'selectInterfaces',
    'selectMacros',
    'selectTags',
    'selectParentTemplates',
    move.version < 6.02 ? 'selectGroups' : 'selectHostGroups',
  ];
  const all = await move.from<ApiObject[]>('host.get', {
    filter: DISCOVERED,
    output: 'extend',
    ...Object.fromEntries(selects.map((name) => [name, 'extend'])),
  });
  const [groups, hosts, proxies] = await Promise.all(
    ['group', 'host', 'proxy'].map((kind) => counterparts(move, kind)),
  );
  await createAndAdopt(move, 'host', all, undefined, (host) => ({
    ...writableFields('host', host),
    // Discovery gives it its parent's keys again.
    tls_connect: Encryption.none,
    tls_accept: Encryption.none,
    proxyid: proxies!.get(host.proxyid ?? host.proxy_hostid!),
    groups: [...listIn(host, 'groups'), ...listIn(host, 'hostgroups')].map(({ groupid }) => groups!.get(groupid!)),
    templates: listIn(host, 'parentTemplates').map(({ templateid }) => hosts!.get(templateid!)),
    interfaces: listIn(host, 'interfaces').map((each) => ({
      ...writableFields('hostinterface', each),
      hostid: undefined,
    })),
    macros: listIn(host, 'macros').map(({ macro, value = '', type, description }) => ({
      macro,
      value,
      type,
      description,
    })),
  }));
}

async function carryDiscovered(move: MigrationRun, hosts: ReadonlyMap<string, string>): Promise<void> {
  const read = (object: string, selects: object): Promise<ApiObject[]> =>
    move.from(`${object}.get`, { hostids: [...hosts.keys()], filter: DISCOVERED, output: 'extend', ...selects });
  await createAndAdopt(
    move,
    'item',
    await read('item', { selectItemDiscovery: 'extend', selectPreprocessing: 'extend', selectTags: 'extend' }),
    hosts,
    (item, present) => ({
      ...writableFields('item', item),
      hostid: hosts.get(item.hostid!),
      master_itemid: present.get(item.master_itemid!),
      // These come from the prototype.
      interfaceid: undefined,
      valuemapid: undefined,
      lifetime: undefined,
    }),
  );
  await createAndAdopt(
    move,
    'trigger',
    await read('trigger', {
      selectTriggerDiscovery: 'extend',
      selectTags: 'extend',
      selectDependencies: ['triggerid'],
      ...WITH_CALLS,
    }),
    hosts,
    (trigger) => ({
      ...writableFields('trigger', trigger),
      expression: writtenOut(trigger, 'expression'),
      recovery_expression: writtenOut(trigger, 'recovery_expression'),
      dependencies: undefined,
    }),
    (triggers, present) => carryDependencies(move, triggers, present),
  );
  const items = await counterparts(move, 'item', hosts);
  await createAndAdopt(
    move,
    'graph',
    await read('graph', { selectGraphDiscovery: 'extend', selectGraphItems: 'extend' }),
    hosts,
    (graph) => ({
      ...writableFields('graph', graph),
      ymin_itemid: items.get(graph.ymin_itemid!),
      ymax_itemid: items.get(graph.ymax_itemid!),
      gitems: listIn(graph, 'gitems').map(({ gitemid: _, graphid: __, ...line }) => ({
        ...line,
        itemid: items.get(line.itemid!),
      })),
    }),
  );
}

async function carryDependencies(
  move: MigrationRun,
  triggers: readonly ApiObject[],
  present: ReadonlyMap<string, string>,
): Promise<void> {
  const dependent = triggers.filter((each) => listIn(each, 'dependencies').length > 0);
  const known = (trigger: ApiObject): string[] =>
    listIn(trigger, 'dependencies').flatMap(({ triggerid }) => present.get(triggerid!) ?? []);
  const refused = await inHalves(dependent, (some) =>
    move.to(
      'trigger.update',
      some.map((each) => ({ triggerid: present.get(each.triggerid!), dependencies: known(each) })),
    ),
  );
  const partial = dependent.filter((each) => known(each).length < listIn(each, 'dependencies').length);
  for (const { description } of new Set([...partial, ...refused.map(({ one }) => one)]))
    move.leftovers.push({
      what: `A dependency of the discovered trigger ${quote(description)}`,
      advice: 'Its rule will set it when it next runs.',
    });
}

async function carryOverrides(
  move: MigrationRun,
  hosts: ReadonlyMap<string, string>,
  object: string,
  fields: readonly string[],
): Promise<void> {
  const kind = object === 'trigger' ? object : 'item';
  const idName = `${kind}id`;
  const read = (call: ApiCall, hostids: Iterable<string>): Promise<ApiObject[]> =>
    call(`${object}.get`, { hostids: [...hostids], inherited: true, output: [idName, ...fields] });
  const [ids, theirs, ours] = await Promise.all([
    counterparts(move, kind, hosts),
    read(move.from, hosts.keys()),
    read(move.to, hosts.values()),
  ]);
  const byId = new Map(ours.map((each) => [each[idName], each]));
  const patches = theirs.flatMap((each): Partial<ApiObject>[] => {
    const own = byId.get(ids.get(each[idName]!));
    const changed = fields.filter(
      (name) => own && each[name] !== undefined && own[name]?.replaceAll('\r', '') !== each[name].replaceAll('\r', ''),
    );
    return changed.length > 0
      ? [{ [idName]: own![idName], ...Object.fromEntries(changed.map((name) => [name, each[name]])) }]
      : [];
  });
  for (const { one, cause } of await inHalves(patches, (some) => move.to(`${object}.update`, some))) {
    move.leftovers.push({
      what: `A host's own setting on the inherited ${object} ${one[idName]}: ${cause}`,
      advice: 'Set it by hand.',
    });
  }
}
