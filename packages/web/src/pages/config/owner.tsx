import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Tabs } from '../../components/page.tsx';
import type { StringFields } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { choicesById } from '../../data/references.ts';
import { withParams } from '../../data/url.ts';
import type { Owner } from './editing.ts';

interface OwnerDetails {
  readonly name: string;
  readonly path: string;
  readonly isHost: boolean;
  readonly rule?: string;
}

async function readOwner({ hostid, ruleid }: Owner): Promise<OwnerDetails> {
  const [[host], [template], [rule]] = await Promise.all([
    choicesById('host', [hostid || '0']),
    choicesById('template', [hostid || '0']),
    ruleid ? get<StringFields<'name'>>('discoveryrule', { itemids: ruleid, output: ['name'] }) : [],
  ]);
  return {
    name: (host ?? template)?.label ?? '',
    path: `/config/${host ? 'hosts' : 'templates'}/${hostid}`,
    isHost: host !== undefined,
    rule: rule?.name,
  };
}

function useOwner(owner: Owner): UseQueryResult<OwnerDetails> {
  return useQuery({ queryKey: ['configuration', 'owner', owner], queryFn: () => readOwner(owner) });
}

export function OwnerName(owner: Owner): ReactNode {
  const { data } = useOwner(owner);
  return (
    data && (
      <>
        <Link to={data.path}>{data.name}</Link>
        {data.rule && ` / ${data.rule}`}
      </>
    )
  );
}

/** Tabs for the lists of objects that belong to a host, a template or an LLD rule. */
export function OwnerTabs({ current, ...owner }: Owner & { current: string }): ReactNode {
  const { data } = useOwner(owner);
  const { hostid, ruleid } = owner;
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
        'Value mapping': 'value-maps',
      };
  const tabs: [string, string][] = [
    ['Settings', ruleid ? withParams(`/config/discovery-rules/${ruleid}`, { hostid }) : (data?.path ?? '')],
    ...Object.entries(lists).map(([title, name]): [string, string] => [title, withParams(`/config/${name}`, owner)]),
  ];
  return (
    <Tabs
      label="Configuration"
      current={current}
      tabs={data?.isHost && !ruleid ? [...tabs, ['Latest data', `/hosts/${hostid}`]] : tabs}
    />
  );
}
