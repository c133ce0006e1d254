import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { EmptyState, QueryResult } from '../../components/page.tsx';
import { PeriodPicker } from '../../components/period.tsx';
import type { GraphRow } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { GraphPanel } from '../graphs/graph-panel.tsx';

export const readGraphs = (hostid: string): Promise<GraphRow[]> =>
  get('graph', { hostids: hostid, output: ['name'], selectGraphItems: ['itemid'], sortfield: 'name' });

export function HostGraphs({ hostid }: { hostid: string }): ReactNode {
  const query = useQuery({ queryKey: ['configuration', 'host-graphs', hostid], queryFn: () => readGraphs(hostid) });
  return (
    <QueryResult query={query}>
      {(graphs) =>
        graphs.length === 0 ? (
          <EmptyState>This host has no graphs. Click an item in Latest data to graph it.</EmptyState>
        ) : (
          <>
            <div className="filters">
              <PeriodPicker />
            </div>
            <div className="columns">
              {graphs.map((graph) => (
                <GraphPanel key={graph.graphid} {...graph} />
              ))}
            </div>
          </>
        )
      }
    </QueryResult>
  );
}
