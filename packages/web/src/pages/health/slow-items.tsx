import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { HostLinks } from '../../components/badges.tsx';
import { Card, QueryResult } from '../../components/page.tsx';
import { Table } from '../../components/table.tsx';
import type { ItemRow } from '../../data/api-types.ts';
import { get } from '../../data/api.ts';
import { SlowQueueNote } from '../hosts/slow-queue-note.tsx';

/** The items and discovery rules whose values wait on the slow path. */
export function SlowItems({ itemids }: { itemids: readonly string[] }): ReactNode {
  const params = { itemids, output: ['name'], selectHosts: ['name'], selectSlowQueue: 'extend', sortfield: 'name' };
  const find = async (object: string, path: string): Promise<(ItemRow & { name?: string; path: string })[]> =>
    (await get<ItemRow>(object, params)).map((item) => ({ ...item, path: `/config/${path}/${item.itemid}` }));
  const query = useQuery({
    queryKey: ['slow-items', itemids.toSorted()],
    queryFn: async () => (await Promise.all([find('item', 'items'), find('discoveryrule', 'discovery-rules')])).flat(),
    refetchInterval: 5000,
  });
  return (
    <Card title="Slow items">
      <QueryResult query={query}>
        {(items) => (
          <Table
            rows={items}
            empty="No item has slow preprocessing or slow triggers."
            columns={[
              { title: 'Host', cell: ({ hosts }) => <HostLinks hosts={hosts} /> },
              { title: 'Item', cell: ({ path, name }) => <Link to={path}>{name}</Link> },
              { title: 'State', variant: 'main', cell: (item) => <SlowQueueNote item={item} /> },
            ]}
          />
        )}
      </QueryResult>
    </Card>
  );
}
