import type { ReactNode } from 'react';
import type { Session } from '../data/session.ts';
import { AuditPage } from '../pages/audit/audit-page.tsx';
import { ENTITY_PAGES } from '../pages/config/entities/index.ts';
import { EntityEditor } from '../pages/config/entity-editor.tsx';
import { EntityList } from '../pages/config/entity-list.tsx';
import { GraphsPage } from '../pages/graphs/graphs-page.tsx';
import { HealthPage } from '../pages/health/health-page.tsx';
import { HostPage } from '../pages/hosts/host-page.tsx';
import { HostsPage } from '../pages/hosts/hosts-page.tsx';
import { ImportPage } from '../pages/import/import-page.tsx';
import { LogsPage } from '../pages/logs/logs-page.tsx';
import { MapPage } from '../pages/maps/map-page.tsx';
import { MapsPage } from '../pages/maps/maps-page.tsx';
import { ProblemPage } from '../pages/problems/problem-page.tsx';
import { ProblemsPage } from '../pages/problems/problems-page.tsx';
import { ServicesPage } from '../pages/services/services-page.tsx';
import { SettingsPage } from '../pages/settings/settings-page.tsx';

/** A page: its route, and its place in the menu. */
export interface MenuEntry {
  readonly path: string;
  readonly title: string;
  /** A page without a section has a route, but is not listed in the menu. */
  readonly section?: string;
  /** The API method that a user must be allowed to call to see the page. */
  readonly requiredMethod?: string;
  readonly page: ReactNode;
  /** The page at `path/:id`. */
  readonly detailPage?: (id: string) => ReactNode;
}

const MONITORING: readonly MenuEntry[] = [
  { path: '/problems', title: 'Problems', page: <ProblemsPage />, detailPage: (id) => <ProblemPage id={id} /> },
  { path: '/hosts', title: 'Hosts', page: <HostsPage />, detailPage: (id) => <HostPage id={id} /> },
  { path: '/graphs', title: 'Graphs', page: <GraphsPage /> },
  { path: '/logs', title: 'Logs', page: <LogsPage /> },
  { path: '/services', title: 'Services', page: <ServicesPage /> },
  { path: '/maps', title: 'Maps', page: <MapsPage />, detailPage: (id) => <MapPage id={id} /> },
  { path: '/health', title: 'Cluster health', requiredMethod: 'cluster.get', page: <HealthPage /> },
];

const MENU: readonly MenuEntry[] = [
  ...MONITORING.map((entry) => ({ ...entry, section: 'Monitoring' })),
  ...Object.entries(ENTITY_PAGES).map(([name, entityPage]) => ({
    section: entityPage.section,
    path: `/config/${name}`,
    title: entityPage.plural,
    requiredMethod: entityPage.requiredMethod ?? `${entityPage.object}.create`,
    page: <EntityList name={name} entityPage={entityPage} />,
    detailPage: (id: string) => <EntityEditor name={name} entityPage={entityPage} id={id} />,
  })),
  {
    section: 'Data collection',
    path: '/config/import',
    title: 'Import',
    requiredMethod: 'configuration.import',
    page: <ImportPage />,
  },
  {
    section: 'Administration',
    path: '/config/settings',
    title: 'Settings',
    requiredMethod: 'settings.update',
    page: <SettingsPage />,
  },
  {
    section: 'Administration',
    path: '/audit',
    title: 'Audit log',
    requiredMethod: 'auditlog.get',
    page: <AuditPage />,
  },
];

/** The pages that the user may open. */
export const menuFor = ({ canCall }: Session): MenuEntry[] =>
  MENU.filter(({ requiredMethod }) => requiredMethod === undefined || canCall(requiredMethod));
