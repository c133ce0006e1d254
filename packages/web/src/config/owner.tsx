import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { choicesById } from '../data/references.ts';
import type { Texts } from '../data/shapes.ts';
import { Tabs } from '../parts/page.tsx';
import { Link, withParams } from '../parts/router.tsx';
import type { Ownership } from './editing.ts';

async function readOwner({
  hostid,
  ruleid,
}: Ownership): Promise<{ name: string; path: string; isHost: boolean; rule?: string }> {
  const [[host], [template], [rule]] = await Promise.all([
    choicesById('host', [hostid || '0']),
    choicesById('template', [hostid || '0']),
    ruleid ? get<Texts<'name'>>('discoveryrule', { itemids: ruleid, output: ['name'] }) : [],
  ]);
  return {
    name: (host ?? template)?.label ?? '',
    path: `/config/${host ? 'hosts' : 'templates'}/${hostid}`,
    isHost: host !== undefined,
    rule: rule?.name,
  };
}

export function OwnerName(place: Ownership): ReactNode {
  const { data } = useQuery(() => readOwner(place), place);
  return (
    data && (
      <>
        <Link to={data.path}>{data.name}</Link>
        {data.rule && ` / ${data.rule}`}
      </>
    )
  );
}

/** Leads to all that belongs to a host, a template or a discovery rule. */
export function OwnerTabs({ current, ...place }: Ownership & { current: string }): ReactNode {
  const { data } = useQuery(() => readOwner(place), place);
  const [hostid, ruleid] = [place.hostid, place.ruleid];
  const lists = ruleid
    ? {
        'Item prototypes': 'item-prototypes',
        'Trigger prototypes': 'trigger-prototypes',
        'Graph prototypes': 'graph-prototypes',
        'Host prototypes': 'host-prototypes',
      }
    : {
        Items: 'items',
        Triggers: 'triggers',
        Graphs: 'graphs',
        'Discovery rules': 'discovery-rules',
        'Web scenarios': 'web-scenarios',
        'Value maps': 'value-maps',
      };
  const tabs: [string, string][] = [
    ['Settings', ruleid ? withParams(`/config/discovery-rules/${ruleid}`, { hostid }) : (data?.path ?? '')],
    ...Object.entries(lists).map(([title, name]): [string, string] => [title, withParams(`/config/${name}`, place)]),
  ];
  return (
    <Tabs
      label="Parts"
      current={current}
      tabs={data?.isHost && !ruleid ? [...tabs, ['Latest data', `/hosts/${hostid}`]] : tabs}
    />
  );
}
