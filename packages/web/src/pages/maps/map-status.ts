import { SEVERITY_NAMES } from '@tocsin/model';
import type { HostRow, ItemRow, ProblemRow, StringFields } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';

interface MapElement extends StringFields<'selementid' | 'elementtype' | 'iconid_off' | 'label' | 'x' | 'y'> {
  readonly elements: readonly Partial<StringFields<'hostid' | 'groupid' | 'triggerid' | 'sysmapid'>>[];
  readonly urls: readonly StringFields<'name' | 'url'>[];
}

export interface MapRow extends StringFields<'sysmapid' | 'name' | 'width' | 'height' | 'severity_min'> {
  readonly selements: readonly MapElement[];
  readonly links: readonly (StringFields<'selementid1' | 'selementid2' | 'label'> & {
    readonly linktriggers: readonly StringFields<'triggerid'>[];
  })[];
}

export interface ElementStatus extends MapElement {
  readonly name: string;
  /** Worst first. */
  readonly problems: readonly ProblemRow[];
  readonly page?: string;
  readonly syslogid?: string;
}

export interface MapStatus {
  readonly map: MapRow;
  readonly elementStatuses: readonly ElementStatus[];
  readonly problemTriggerids: ReadonlySet<string>;
}

const idsIn = (elements: readonly MapElement[], name: keyof MapElement['elements'][number]): string[] =>
  elements.flatMap((element) => element.elements.flatMap((target) => target[name] ?? []));

/** The page of the host, host group or map that an element stands for. */
function elementPath({ elements: [target = {}] }: MapElement): string | undefined {
  if (target.hostid) return `/hosts/${target.hostid}`;
  if (target.groupid) return `/hosts?groups=${target.groupid}`;
  return target.sysmapid && `/maps/${target.sysmapid}`;
}

/** Reads a map, with the current problems of each element. */
export async function readMap(sysmapid: string): Promise<MapStatus> {
  const maps = await get<MapRow>('map', { selectSelements: 'extend', selectLinks: 'extend' });
  const map = maps.find((candidate) => candidate.sysmapid === sysmapid);
  if (!map) throw new Error('This map does not exist, or you have no permission to see it.');

  /** Adds the elements of the submaps that these elements refer to, recursively. */
  const withSubmapElements = (elements: readonly MapElement[], seen = [sysmapid]): MapElement[] => {
    const submaps = maps.filter(
      (submap) => idsIn(elements, 'sysmapid').includes(submap.sysmapid) && !seen.includes(submap.sysmapid),
    );
    return [
      ...elements,
      ...submaps.flatMap((submap) => withSubmapElements(submap.selements, [...seen, submap.sysmapid])),
    ];
  };
  const allElements = withSubmapElements(map.selements);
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
    ...idsIn(allElements, 'triggerid'),
    ...map.links.flatMap(({ linktriggers }) => linktriggers.map(({ triggerid }) => triggerid)),
  ];
  const groupids = [...new Set(idsIn(allElements, 'groupid'))];
  const [hosts, syslogItems, hostProblems, triggerProblems, groupProblems] = await Promise.all([
    get<HostRow>('host', {
      hostids: idsIn(map.selements, 'hostid'),
      output: ['host', 'name'],
      selectInterfaces: 'extend',
    }),
    get<ItemRow>('item', { hostids: idsIn(map.selements, 'hostid'), filter: { key_: 'syslog' }, output: ['hostid'] }),
    problemsOf({ hostids: idsIn(allElements, 'hostid') }),
    problemsOf({ objectids: triggerids }),
    Promise.all(groupids.map((id) => problemsOf({ groupids: id }))),
  ]);

  const elementStatuses = map.selements.map((element): ElementStatus => {
    const members = withSubmapElements([element]);
    const { hostid, sysmapid: submapid } = element.elements[0] ?? {};
    const host = hosts.find((candidate) => candidate.hostid === hostid);
    const problems = [
      ...hostProblems.filter((problem) =>
        problem.hosts.some((problemHost) => idsIn(members, 'hostid').includes(problemHost.hostid)),
      ),
      ...triggerProblems.filter(({ objectid }) => idsIn(members, 'triggerid').includes(objectid)),
      ...idsIn(members, 'groupid').flatMap((id) => groupProblems[groupids.indexOf(id)]!),
    ];
    const { ip = '', dns = '' } = host?.interfaces[0] ?? {};
    const macros: Partial<Record<string, string>> = {
      NAME: host?.name,
      HOST: host?.host,
      IP: ip,
      DNS: dns,
      CONN: ip || dns,
    };
    const label = element.label.replace(/\{HOST\.?(\w+)\}/g, (macro, name: string) => macros[name] ?? macro);
    const targetName = host?.name ?? maps.find((submap) => submap.sysmapid === submapid)?.name ?? '';
    const problemsById = new Map(problems.map((problem) => [problem.eventid, problem]));
    return {
      ...element,
      name: label || targetName,
      problems: [...problemsById.values()].sort((a, b) => Number(b.severity) - Number(a.severity)),
      page: elementPath(element),
      syslogid: syslogItems.find((item) => item.hostid === hostid)?.itemid,
    };
  });
  return { map, elementStatuses, problemTriggerids: new Set(triggerProblems.map(({ objectid }) => objectid)) };
}
