import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { GraphRow } from '../data/shapes.ts';
import { GraphPanel } from '../graphs/graph-panel.tsx';
import { Empty, Loaded } from '../parts/page.tsx';
import { PeriodPicker } from '../parts/period.tsx';

export const readGraphs = (hostid: string): Promise<GraphRow[]> =>
  get('graph', { hostids: hostid, output: ['name'], selectGraphItems: ['itemid'], sortfield: 'name' });

export function HostGraphs({ hostid }: { hostid: string }): ReactNode {
  return (
    <Loaded query={useQuery(() => readGraphs(hostid), hostid)}>
      {(graphs) =>
        graphs.length === 0 ? (
          <Empty>The templates of this host bring no graphs. Any item in the latest data opens as one.</Empty>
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
    </Loaded>
  );
}
