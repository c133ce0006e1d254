import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Page, QueryResult } from '../../components/page.tsx';
import { Table } from '../../components/table.tsx';
import { get } from '../../data/api.ts';
import { useSession } from '../../data/session.ts';
import { formatCount } from '../../data/text.ts';
import type { MapRow } from './map-status.ts';

export function MapsPage(): ReactNode {
  const query = useQuery({
    queryKey: ['configuration', 'maps'],
    queryFn: () => get<MapRow>('map', { output: ['name'], selectSelements: ['selementid'], sortfield: 'name' }),
  });
  const { canCall } = useSession();
  return (
    <Page
      title="Maps"
      actions={
        canCall('host.update') && (
          <Link className="button primary" to="/config/maps/new">
            Add map
          </Link>
        )
      }
    >
      <QueryResult query={query}>
        {(maps) => (
          <Table
            rows={maps}
            empty="A map shows hosts and their links with their live status. An administrator can add one, or import Zabbix's maps with tocsin migrate."
            columns={[
              {
                title: 'Map',
                variant: 'main',
                cell: ({ sysmapid, name }) => (
                  <Link className="strong" to={`/maps/${sysmapid}`}>
                    {name}
                  </Link>
                ),
              },
              { title: 'Size', variant: 'number', cell: ({ selements }) => formatCount(selements.length, 'element') },
            ]}
          />
        )}
      </QueryResult>
    </Page>
  );
}
