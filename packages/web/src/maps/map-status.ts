import { SEVERITY_NAMES } from '@tocsin/model';
import { get } from '../data/api.ts';
import type { HostRow, ItemRow, ProblemRow, Texts } from '../data/shapes.ts';

export interface MapElement extends Texts<'selementid' | 'elementtype' | 'iconid_off' | 'label' | 'x' | 'y'> {
  readonly elements: readonly Partial<Texts<'hostid' | 'groupid' | 'triggerid' | 'sysmapid'>>[];
  readonly urls: readonly Texts<'name' | 'url'>[];
}

export interface MapRow extends Texts<'sysmapid' | 'name' | 'width' | 'height' | 'severity_min'> {
  readonly selements: readonly MapElement[];
  readonly links: readonly (Texts<'selementid1' | 'selementid2' | 'label'> & {
    readonly linktriggers: readonly Texts<'triggerid'>[];
  })[];
}

export interface Spot extends MapElement {
  readonly name: string;
  /** Worst first. */
  readonly problems: readonly ProblemRow[];
  readonly page?: string;
  readonly syslogid?: string;
}

export interface MapStatus {
  readonly map: MapRow;
  readonly spots: readonly Spot[];
  readonly firing: ReadonlySet<string>;
}

const idsIn = (elements: readonly MapElement[], name: keyof MapElement['elements'][number]): string[] =>
  elements.flatMap((each) => each.elements.flatMap((one) => one[name] ?? []));

export async function readMap(sysmapid: string): Promise<MapStatus> {
  const maps = await get<MapRow>('map', { selectSelements: 'extend', selectLinks: 'extend' });
  const map = maps.find((each) => each.sysmapid === sysmapid);
  if (!map) throw new Error('There is no such map, or you lack the right to it.');

  /** With all that is on the maps which they stand for. */
  const within = (elements: readonly MapElement[], seen = [sysmapid]): MapElement[] => {
    const inner = maps.filter(
      (each) => idsIn(elements, 'sysmapid').includes(each.sysmapid) && !seen.includes(each.sysmapid),
    );
    return [...elements, ...inner.flatMap((each) => within(each.selements, [...seen, each.sysmapid]))];
  };
  const all = within(map.selements);
  const severities = [...SEVERITY_NAMES.keys()].slice(Number(map.severity_min));
  const problemsOf = (params: object): Promise<ProblemRow[]> =>
    get('problem', {
      ...params,
      severities,
      suppressed: false,
      output: ['name', 'severity', 'objectid'],
      selectHosts: ['name'],
    });
  const triggerids = [
    ...idsIn(all, 'triggerid'),
    ...map.links.flatMap(({ linktriggers }) => linktriggers.map(({ triggerid }) => triggerid)),
  ];
  const groupids = [...new Set(idsIn(all, 'groupid'))];
  const [hosts, logs, ofHosts, ofTriggers, ofGroups] = await Promise.all([
    get<HostRow>('host', {
      hostids: idsIn(map.selements, 'hostid'),
      output: ['host', 'name'],
      selectInterfaces: 'extend',
    }),
    get<ItemRow>('item', { hostids: idsIn(map.selements, 'hostid'), filter: { key_: 'syslog' }, output: ['hostid'] }),
    problemsOf({ hostids: idsIn(all, 'hostid') }),
    problemsOf({ objectids: triggerids }),
    Promise.all(groupids.map((id) => problemsOf({ groupids: id }))),
  ]);

  const spots = map.selements.map((element): Spot => {
    const [parts, { hostid, groupid, sysmapid: innerid }] = [within([element]), element.elements[0] ?? {}];
    const host = hosts.find((each) => each.hostid === hostid);
    const problems = [
      ...ofHosts.filter((problem) => problem.hosts.some((each) => idsIn(parts, 'hostid').includes(each.hostid))),
      ...ofTriggers.filter(({ objectid }) => idsIn(parts, 'triggerid').includes(objectid)),
      ...idsIn(parts, 'groupid').flatMap((id) => ofGroups[groupids.indexOf(id)]!),
    ];
    const { ip = '', dns = '' } = host?.interfaces[0] ?? {};
    const macros: Partial<Record<string, string>> = {
      NAME: host?.name,
      HOST: host?.host,
      IP: ip,
      DNS: dns,
      CONN: ip || dns,
    };
    return {
      ...element,
      name:
        element.label.replace(/\{HOST\.?(\w+)\}/g, (whole, name: string) => macros[name] ?? whole) ||
        (host?.name ?? maps.find((each) => each.sysmapid === innerid)?.name ?? ''),
      problems: [...new Map(problems.map((each) => [each.eventid, each])).values()].sort(
        (a, b) => Number(b.severity) - Number(a.severity),
      ),
      page: hostid ? `/hosts/${hostid}` : groupid ? `/hosts?groups=${groupid}` : innerid && `/maps/${innerid}`,
      syslogid: logs.find((each) => each.hostid === hostid)?.itemid,
    };
  });
  return { map, spots, firing: new Set(ofTriggers.map(({ objectid }) => objectid)) };
}
