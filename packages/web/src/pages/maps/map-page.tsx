import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { SeverityBadge } from '../../components/badges.tsx';
import { ExternalLink } from '../../components/external-link.tsx';
import { Card, EmptyState, Page, QueryResult } from '../../components/page.tsx';
import { useSession } from '../../data/session.ts';
import { useFilters } from '../../data/url.ts';
import { MapDrawing } from './map-drawing.tsx';
import { type ElementStatus, readMap } from './map-status.ts';

const MAX_LISTED_PROBLEMS = 8;

export function MapPage({ id }: { id: string }): ReactNode {
  const query = useQuery({ queryKey: ['events', 'map', id], queryFn: () => readMap(id) });
  const filters = useFilters();
  const { canCall } = useSession();
  return (
    <QueryResult query={query}>
      {(status) => {
        const selected = status.elementStatuses.find(({ selementid }) => selementid === filters.text('element'));
        return (
          <Page
            title={status.map.name}
            breadcrumbs={<Link to="/maps">Maps</Link>}
            actions={
              canCall('host.update') && (
                <Link className="button" to={`/config/maps/${id}`}>
                  Configure
                </Link>
              )
            }
          >
            <div className="map-view">
              <div className="card map">
                <MapDrawing {...status} selected={selected} onSelect={(element) => filters.set({ element })} />
              </div>
              {selected ? (
                <ElementCard {...selected} />
              ) : (
                <EmptyState>Select an element to see its problems, syslog and URLs.</EmptyState>
              )}
            </div>
          </Page>
        );
      }}
    </QueryResult>
  );
}

function ElementCard({ name, page, syslogid, urls, problems }: ElementStatus): ReactNode {
  return (
    <Card title={page ? <Link to={page}>{name}</Link> : name}>
      <ul className="stack">
        {problems.slice(0, MAX_LISTED_PROBLEMS).map((problem) => (
          <li key={problem.eventid}>
            <SeverityBadge severity={problem.severity} />{' '}
            <Link to={`/problems/${problem.eventid}`}>{problem.name}</Link>
          </li>
        ))}
        {problems.length > MAX_LISTED_PROBLEMS && <li>and {problems.length - MAX_LISTED_PROBLEMS} more</li>}
        {problems.length === 0 && <li>No problems.</li>}
        {syslogid && (
          <li>
            <Link to={`/logs?items=${syslogid}`}>Syslog</Link>
          </li>
        )}
        {urls.map((link) => (
          <li key={link.name}>
            <ExternalLink {...link} />
          </li>
        ))}
      </ul>
    </Card>
  );
}
