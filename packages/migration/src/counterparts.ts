import type { ApiCall } from '@tocsin/api-client';
import { WITH_CALLS, writtenOut } from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import { type ApiObject, listIn, type MigrationRun } from './migration-run.ts';

/** How the objects of a kind are listed, and what an object is known by on both sides. */
type Listing = (
  call: ApiCall,
  move: MigrationRun,
  hostids?: readonly string[],
) => Promise<(readonly [id: string, identity: string])[]>;

const named =
  (object: string, idName: string, nameField = 'name'): Listing =>
  async (call) =>
    (await call<ApiObject[]>(`${object}.get`, { output: 'extend' })).map((each) => [
      each[idName]!,
      each[nameField] ?? each.host!,
    ]);

const both =
  (...listings: Listing[]): Listing =>
  async (...args) =>
    (await Promise.all(listings.map((listing) => listing(...args)))).flat();

const hostNames = (each: ApiObject): string =>
  listIn(each, 'hosts')
    .map(({ host }) => host!)
    .sort()
    .join();

const keyed =
  (object: string): Listing =>
  async (call, _, hostids) =>
    (
      await call<ApiObject[]>(`${object}.get`, {
        hostids,
        output: ['itemid', 'key_'],
        selectHosts: ['host'],
        ...(object === 'item' && { webitems: true }),
      })
    ).map((each) => [each.itemid!, `${hostNames(each)}/${each.key_}`]);

const triggers =
  (object: string): Listing =>
  async (call, _, hostids) =>
    (
      await call<ApiObject[]>(`${object}.get`, {
        hostids,
        output: ['triggerid', 'description', 'expression'],
        ...WITH_CALLS,
      })
    ).map((each) => [each.triggerid!, `${each.description} ${writtenOut(each, 'expression').replace(/[\\\s]/g, '')}`]);

const graphs =
  (object: string): Listing =>
  async (call, _, hostids) =>
    (await call<ApiObject[]>(`${object}.get`, { hostids, output: ['graphid', 'name'], selectHosts: ['host'] })).map(
      (each) => [each.graphid!, `${hostNames(each)}/${each.name}`],
    );

const LISTINGS: Readonly<Record<string, Listing>> = {
  group: both(named('hostgroup', 'groupid'), async (call, move) =>
    call === move.from && move.version < 6.02 ? [] : named('templategroup', 'groupid')(call, move),
  ),
  host: async (call) => [
    ...(await call<ApiObject[]>('host.get', { output: ['hostid', 'host'] })).map(
      ({ hostid, host }) => [hostid!, host!] as const,
    ),
    ...(await call<ApiObject[]>('template.get', { output: ['templateid', 'host'] })).map(
      ({ templateid, host }) => [templateid!, host!] as const,
    ),
  ],
  item: both(keyed('item'), keyed('discoveryrule')),
  itemprototype: keyed('itemprototype'),
  trigger: triggers('trigger'),
  triggerprototype: triggers('triggerprototype'),
  graph: graphs('graph'),
  graphprototype: graphs('graphprototype'),
  hostprototype: async (call) =>
    (await call<ApiObject[]>('hostprototype.get', { output: ['hostid', 'host'], selectParentHost: ['host'] })).map(
      (each) => [each.hostid!, `${(each.parentHost as unknown as ApiObject).host}/${each.host}`],
    ),
  dcheck: async (call) =>
    (await call<ApiObject[]>('drule.get', { output: ['name'], selectDChecks: 'extend' })).flatMap((rule) =>
      listIn(rule, 'dchecks').map(
        (each) => [each.dcheckid!, [rule.name, each.type, each.ports, each.key_].join()] as const,
      ),
    ),
  globalmacro: async (call) =>
    (await call<ApiObject[]>('usermacro.get', { globalmacro: true })).map((each) => [each.globalmacroid!, each.macro!]),
  user: named('user', 'userid', 'username'),
  usergroup: named('usergroup', 'usrgrpid'),
  map: named('map', 'sysmapid'),
  ...Object.fromEntries(
    [
      'proxy',
      'regexp',
      'role',
      'mediatype',
      'script',
      'drule',
      'service',
      'sla',
      'maintenance',
      'correlation',
      'action',
    ].map((object) => [object, named(object, `${object}id`)]),
  ),
};

/** For each id of the source, that of the same object in Tocsin. Objects that are known alike pair off in order. */
export async function counterparts(
  move: MigrationRun,
  kind: string,
  hostids?: ReadonlyMap<string, string>,
): Promise<Map<string, string>> {
  const [theirs, ours] = await Promise.all([
    LISTINGS[kind]!(move.from, move, hostids && [...hostids.keys()]),
    LISTINGS[kind]!(move.to, move, hostids && [...hostids.values()]),
  ]);
  const inOrder = (all: typeof ours): typeof ours => all.toSorted(([a], [b]) => Number(a) - Number(b));
  const candidates = groupBy(inOrder(ours), ([, identity]) => identity);
  return new Map(
    inOrder(theirs).flatMap(([id, identity]) => {
      const alike = candidates.get(identity) ?? [];
      const found = kind === 'group' && alike.length === 1 ? alike[0] : alike.shift();
      return found ? [[id, found[0]] as const] : [];
    }),
  );
}
