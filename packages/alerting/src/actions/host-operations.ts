import { editors, ensureGroup, type Input, isTemplate, type Tables, tidyTags, type Transaction } from '@tocsin/config';
import {
  Encryption,
  EventSource,
  type Host,
  type MonitoringEvent,
  type Operation,
  OperationType,
  Status,
  truncate,
} from '@tocsin/model';
import { range } from '@tocsin/utils';

const DISCOVERED_HOSTS = 'Discovered hosts';

export function changesHosts({ operationtype: type }: Operation): boolean {
  return (type >= OperationType.addHost && type <= OperationType.setInventoryMode) || type >= OperationType.addTags;
}

/** An agent is known by its name. A device is known by an address at its site. */
export function hostOfSighting(
  { host, hostinterface }: Tables,
  { source, sighting }: MonitoringEvent,
): number | undefined {
  if (source === EventSource.autoregistration)
    return host.where('host', sighting!.host).find((each) => !isTemplate(each))?.id;
  const addresses = [sighting!.ip, ...sighting!.interfaces.map(({ ip }) => ip)];
  return addresses
    .flatMap((ip) => hostinterface.where('ip', ip))
    .map(({ hostid }) => hostid)
    .find((id) => host.get(id).proxyid === sighting!.proxyid);
}

/** Carries out what an action says of a discovered or registered host. Doing it again changes nothing. */
export function operateOnHost(
  transaction: Transaction,
  event: MonitoringEvent,
  operations: readonly Operation[],
): void {
  const found = hostOfSighting(transaction.tables, event);
  const types: number[] = operations.map(({ operationtype }) => operationtype);
  if (types.includes(OperationType.removeHost))
    return found === undefined ? undefined : editors.host.delete(transaction, found);
  const onlyTakesAway = types.every((type) =>
    [OperationType.removeFromGroup, OperationType.unlink, OperationType.removeTags].includes(type as never),
  );
  if (found === undefined && onlyTakesAway) return;
  const hostid = found ?? addHost(transaction, event);
  addInterfaces(transaction, hostid, event);
  // What is taken away goes first, so that a template can make room for its rival.
  for (const operation of operations.toSorted(
    (a, b) => Number(b.operationtype === OperationType.unlink) - Number(a.operationtype === OperationType.unlink),
  )) {
    editors.host.update(transaction, hostid, patchFor(operation, transaction.tables.host.get(hostid)));
  }
}

function addHost(transaction: Transaction, { source, sighting }: MonitoringEvent): number {
  const { host, installation } = transaction.tables;
  const { proxyid, encryption } = sighting!;
  const free = (field: 'host' | 'name', wanted: string): string =>
    range(1000)
      .map((n) => (n === 0 ? wanted : `${wanted}_${n + 1}`))
      .find((name) => host.idsWhere(field, name).length === 0)!;
  const name =
    source === EventSource.autoregistration
      ? sighting!.host
      : free(
          'host',
          sighting!.host
            .replace(/[^\w. -]/g, '_')
            .trim()
            .slice(0, 120),
        );
  const { tls_psk, tls_psk_identity } = installation.get(1);
  return editors.host.create(transaction, {
    host: name,
    name: free('name', truncate(sighting!.name, 120) || name),
    proxyid,
    groups: [ensureGroup(transaction, DISCOVERED_HOSTS)],
    ...(encryption === Encryption.PSK && {
      tls_connect: Encryption.PSK,
      tls_accept: Encryption.PSK,
      tls_psk,
      tls_psk_identity,
    }),
  });
}

function addInterfaces(transaction: Transaction, hostid: number, { source, sighting }: MonitoringEvent): void {
  const isAgent = source === EventSource.autoregistration;
  if (isAgent) editors.host.update(transaction, hostid, { proxyid: sighting!.proxyid });
  for (const wanted of sighting!.interfaces) {
    const alike = transaction.tables.hostinterface.where('hostid', hostid).filter(({ type }) => type === wanted.type);
    const main = alike.find((each) => each.main === 1);
    if (alike.some(({ ip, port }) => ip === wanted.ip && port === String(wanted.port as number))) continue;
    // An agent that has moved says so itself.
    if (main && isAgent) editors.hostinterface.update(transaction, main.id, wanted);
    else editors.hostinterface.create(transaction, { ...wanted, hostid, main: Number(!main) });
  }
}

function patchFor(
  { operationtype: type, opgroup = [], optemplate = [], opinventory, optag = [] }: Operation,
  { groups, templates, tags }: Host,
): Input {
  const [groupids, templateids] = [
    opgroup.map(({ groupid }) => groupid),
    optemplate.map(({ templateid }) => templateid),
  ];
  const otherGroups = groups.filter((id) => !groupids.includes(id));
  const patches: Record<number, Input> = {
    [OperationType.addToGroup]: { groups: [...groups, ...groupids] },
    [OperationType.removeFromGroup]: { groups: otherGroups.length > 0 ? otherGroups : groups },
    [OperationType.link]: { templates: [...templates, ...templateids] },
    [OperationType.unlink]: { templates_clear: templateids },
    [OperationType.enable]: { status: Status.enabled },
    [OperationType.disable]: { status: Status.disabled },
    [OperationType.setInventoryMode]: { ...opinventory },
    [OperationType.addTags]: { tags: tidyTags([...tags, ...optag]) },
    [OperationType.removeTags]: {
      tags: tags.filter(({ tag, value }) => !optag.some((each) => each.tag === tag && each.value === value)),
    },
  };
  return patches[type] ?? {};
}
