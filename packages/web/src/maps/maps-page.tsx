import { SEVERITY_NAMES } from '@tocsin/model';
import type { ReactNode } from 'react';
import { get } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import { useSession } from '../data/session.ts';
import { SeverityBadge } from '../parts/badges.tsx';
import { Card, Empty, Loaded, Page } from '../parts/page.tsx';
import { Link, OutsideLink, useFilters } from '../parts/router.tsx';
import { Table } from '../parts/table.tsx';
import { counted } from '../parts/words.ts';
import { type MapRow, type MapStatus, readMap, type Spot } from './map-status.ts';

/** In a square of 24, in the order of `ICONS`. */
const OUTLINES = [
  'M4 4h16v7H4zM4 13h16v7H4zM7 7.500h1M7 16.500h1',
  'M3 8h18v8H3zM7 12h1M11.500 12h1M16 12h1',
  'M3 13h18v7H3zM7 16.500h1M16 13V6M12 6a6 6 0 0 1 8 0',
  'M3 5h18v14H3zM3 9.700h18M3 14.300h18M9 5v4.700M15 9.700v4.600M9 14.300V19',
  'M7 18a4 4 0 0 1 0-8 5.500 5.500 0 0 1 10.500 1 3.500 3.500 0 0 1-.5 7z',
  'M3 5h18v11H3zM8 20h8M12 16v4',
  'M7 9V4h10v5M7 17H4V9h16v8h-3M7 14h10v6H7z',
  'M5 6c0-3 14-3 14 0v12c0 3-14 3-14 0zM5 6c0 3 14 3 14 0M5 12c0 3 14 3 14 0',
  'M6 4h12v16H6zM13 7l-3 5h4l-3 5',
  'M5 21V4h14v17zM9 8h1M14 8h1M9 12h1M14 12h1M10 21v-4h4v4',
];
const SIZE = 48;
const MOST_PROBLEMS = 8;

export function MapsPage(): ReactNode {
  const [query, { may }] = [
    useQuery(() => get<MapRow>('map', { output: ['name'], selectSelements: ['selementid'], sortfield: 'name' }), 0),
    useSession(),
  ];
  return (
    <Page
      title="Maps"
      actions={
        may('host.update') && (
          <Link className="button primary" to="/config/maps/new">
            Add map
          </Link>
        )
      }
    >
      <Loaded query={query}>
        {(maps) => (
          <Table
            rows={maps}
            empty="A map shows hosts and their links with their live status. An administrator can add one, or bring Zabbix's with tocsin migrate."
            columns={[
              {
                title: 'Map',
                look: 'main',
                cell: ({ sysmapid, name }) => (
                  <Link className="strong" to={`/maps/${sysmapid}`}>
                    {name}
                  </Link>
                ),
              },
              { title: 'Size', look: 'number', cell: ({ selements }) => counted(selements.length, 'element') },
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}

export function MapPage({ id }: { id: string }): ReactNode {
  const [query, filters, { may }] = [useQuery(() => readMap(id), id, 'events'), useFilters(), useSession()];
  return (
    <Loaded query={query}>
      {(status) => {
        const chosen = status.spots.find(({ selementid }) => selementid === filters.text('element'));
        return (
          <Page
            title={status.map.name}
            above={<Link to="/maps">Maps</Link>}
            actions={
              may('host.update') && (
                <Link className="button" to={`/config/maps/${id}`}>
                  Configure
                </Link>
              )
            }
          >
            <div className="map-view">
              <div className="card map">
                <MapDrawing {...status} chosen={chosen} onChoose={(element) => filters.set({ element })} />
              </div>
              {chosen ? (
                <SpotCard {...chosen} />
              ) : (
                <Empty>Choose an element for its problems, its syslog and its links.</Empty>
              )}
            </div>
          </Page>
        );
      }}
    </Loaded>
  );
}

function MapDrawing({
  map,
  spots,
  firing,
  chosen,
  onChoose,
}: MapStatus & { chosen?: Spot; onChoose: (id: string) => void }): ReactNode {
  const centreOf = (id: string): number[] =>
    spots.filter((each) => each.selementid === id).flatMap(({ x, y }) => [x, y].map((each) => Number(each) + SIZE / 2));
  return (
    <svg
      viewBox={`0 0 ${map.width} ${map.height}`}
      role="group"
      aria-label={map.name}
      style={{ minWidth: 0.42 * Number(map.width), maxWidth: 1.3 * Number(map.width) }}
    >
      {map.links.map(({ selementid1, selementid2, label, linktriggers }, place) => {
        const [x1 = 0, y1 = 0, x2 = 0, y2 = 0] = [...centreOf(selementid1), ...centreOf(selementid2)];
        const isBroken = linktriggers.some(({ triggerid }) => firing.has(triggerid));
        return (
          <g key={place} className={isBroken ? 'wire broken' : 'wire'}>
            <line {...{ x1, y1, x2, y2 }} />
            <text x={(x1 + x2) / 2} y={(y1 + y2) / 2 - 6}>
              {isBroken ? `${label} (problem)` : label}
            </text>
          </g>
        );
      })}
      {spots.map(({ selementid, x, y, iconid_off: icon, name, elements, problems: [worst, ...rest] }) => {
        const state = worst
          ? `${SEVERITY_NAMES[Number(worst.severity)]}${rest.length > 0 ? ` +${rest.length}` : ''}`
          : elements.length > 0
            ? 'OK'
            : '';
        const lines = name.split(/\r?\n/);
        return (
          <g
            key={selementid}
            className={worst ? `spot severity-${worst.severity}` : 'spot'}
            transform={`translate(${x} ${y})`}
            role="button"
            tabIndex={0}
            aria-label={`${name} ${state}`.trim() || 'Image'}
            aria-pressed={selementid === chosen?.selementid}
            onClick={() => onChoose(selementid)}
            onKeyDown={({ key }) => (key === 'Enter' || key === ' ') && onChoose(selementid)}
          >
            <rect width={SIZE} height={SIZE} rx="12" />
            <path d={OUTLINES[Number(icon) - 1] ?? OUTLINES[0]} transform="translate(9 9) scale(1.250)" />
            {[...lines, state].map((line, place) => (
              <text
                key={place}
                x={SIZE / 2}
                y={SIZE + 16 + 14 * place}
                className={place === lines.length ? 'state' : undefined}
              >
                {line}
              </text>
            ))}
          </g>
        );
      })}
    </svg>
  );
}

function SpotCard({ name, page, syslogid, urls, problems }: Spot): ReactNode {
  return (
    <Card title={page ? <Link to={page}>{name}</Link> : name}>
      <ul className="stack">
        {problems.slice(0, MOST_PROBLEMS).map((each) => (
          <li key={each.eventid}>
            <SeverityBadge severity={each.severity} /> <Link to={`/problems/${each.eventid}`}>{each.name}</Link>
          </li>
        ))}
        {problems.length > MOST_PROBLEMS && <li>and {problems.length - MOST_PROBLEMS} more</li>}
        {problems.length === 0 && <li>No problems.</li>}
        {syslogid && (
          <li>
            <Link to={`/logs?items=${syslogid}`}>Syslog</Link>
          </li>
        )}
        {urls.map((each) => (
          <li key={each.name}>
            <OutsideLink {...each} />
          </li>
        ))}
      </ul>
    </Card>
  );
}
