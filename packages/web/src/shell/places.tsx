import type { ReactNode } from 'react';
import { AuditPage } from '../audit/audit-page.tsx';
import { ImportPage } from '../config/import-page.tsx';
import { SettingsPage } from '../config/settings-page.tsx';
import { SubjectEditor } from '../config/subject-editor.tsx';
import { SubjectList } from '../config/subject-list.tsx';
import { SUBJECTS } from '../config/subjects/index.ts';
import type { Session } from '../data/session.ts';
import { GraphsPage } from '../graphs/graphs-page.tsx';
import { HealthPage } from '../health/health-page.tsx';
import { HostPage } from '../hosts/host-page.tsx';
import { HostsPage } from '../hosts/hosts-page.tsx';
import { LogsPage } from '../logs/logs-page.tsx';
import { MapPage, MapsPage } from '../maps/maps-page.tsx';
import { ProblemPage } from '../problems/problem-page.tsx';
import { ProblemsPage } from '../problems/problems-page.tsx';
import { ServicesPage } from '../services/services-page.tsx';

export interface Place {
  readonly path: string;
  readonly title: string;
  readonly section: string;
  /** The method without which it is of no use. */
  readonly needs?: string;
  readonly list: () => ReactNode;
  readonly one?: (id: string) => ReactNode;
}

const PLACES: readonly Place[] = [
  {
    section: 'Watch',
    path: '/problems',
    title: 'Problems',
    list: () => <ProblemsPage />,
    one: (id) => <ProblemPage id={id} />,
  },
  { section: 'Watch', path: '/hosts', title: 'Hosts', list: () => <HostsPage />, one: (id) => <HostPage id={id} /> },
  { section: 'Watch', path: '/graphs', title: 'Graphs', list: () => <GraphsPage /> },
  { section: 'Watch', path: '/logs', title: 'Logs', list: () => <LogsPage /> },
  { section: 'Watch', path: '/services', title: 'Services', list: () => <ServicesPage /> },
  { section: 'Watch', path: '/maps', title: 'Maps', list: () => <MapsPage />, one: (id) => <MapPage id={id} /> },
  { section: 'Watch', path: '/health', title: 'Cluster health', needs: 'cluster.get', list: () => <HealthPage /> },
  ...Object.entries(SUBJECTS).map(([name, subject]) => ({
    section: subject.section ?? '',
    path: `/config/${name}`,
    title: subject.plural,
    needs: subject.needs ?? `${subject.object}.create`,
    list: () => <SubjectList name={name} subject={subject} />,
    one: (id: string) => <SubjectEditor name={name} subject={subject} id={id} />,
  })),
  {
    section: 'Collect',
    path: '/config/import',
    title: 'Import',
    needs: 'configuration.import',
    list: () => <ImportPage />,
  },
  {
    section: 'Administer',
    path: '/config/settings',
    title: 'Settings',
    needs: 'settings.update',
    list: () => <SettingsPage />,
  },
  { section: 'Administer', path: '/audit', title: 'Audit log', needs: 'auditlog.get', list: () => <AuditPage /> },
];

export const placesFor = ({ may }: Session): Place[] => PLACES.filter(({ needs }) => needs === undefined || may(needs));
