import { sum } from '@tocsin/utils';
import type { Texts } from '../data/shapes.ts';
import { nowSeconds } from '../data/time.ts';

type Reading = number | Readonly<Record<string, number>>;

export interface Vitals {
  readonly busy?: Readonly<Partial<Record<string, readonly number[]>>>;
  readonly figures?: Readonly<Partial<Record<string, Reading>>>;
}

export interface Member extends Vitals, Texts<'id' | 'role' | 'version'> {
  readonly threads: number;
  readonly partitions: readonly number[];
  readonly started: number;
  readonly leads: boolean;
}

export interface Site extends Vitals, Texts<'proxyid' | 'name' | 'version'> {
  readonly lastaccess: number;
  readonly backlog: number;
}

export interface Cluster {
  readonly partitions: number;
  readonly alerts: Readonly<Record<'waiting' | 'sent' | 'failed', number>>;
  readonly members: readonly Member[];
  readonly proxies: readonly Site[];
}

export const BUSY_LIMIT = 0.75;
const SILENT_SECONDS = 15;

/** The way of a value, each stage with what helps when it is too busy. */
export const STAGES = {
  poller: 'Raise --pollers, or look for slow checks.',
  trapper: 'Spread the senders over more proxies or servers.',
  'data sender': 'The link to NATS, or its disk, is slow.',
  preprocessing: 'Add a worker.',
  evaluation: 'Add a worker.',
  'history writer': 'ClickHouse is slow. Give it a faster disk or more cores.',
  escalation: 'Very many triggers are changing state. Look for ones that flap.',
  alerting: 'A media type is slow. Look at what waits to be sent.',
};

export const isSilent = ({ lastaccess }: Site): boolean => lastaccess < nowSeconds() - SILENT_SECONDS;

export const servicesOf = ({ members, proxies }: Cluster): Vitals[] => [
  ...members,
  ...proxies.filter((each) => !isSilent(each)),
];

/** Of the service where it is highest. */
export function busyRate(services: readonly Vitals[], stage: string): number {
  return Math.max(
    0,
    ...services.map(({ busy }) => busy?.[stage] ?? []).map((all) => sum(all, Number) / (all.length || 1)),
  );
}

export function total(services: readonly Vitals[], name: string, label?: string): number {
  return sum(services, ({ figures }) => {
    const reading = figures?.[name] ?? 0;
    return typeof reading === 'number'
      ? reading
      : label === undefined
        ? sum(Object.values(reading), Number)
        : (reading[label] ?? 0);
  });
}

export function adviceFor(cluster: Cluster): string[] {
  const [{ members, proxies, partitions }, services] = [cluster, servicesOf(cluster)];
  const [unowned, late] = [
    partitions - sum(members, (each) => each.partitions.length),
    total(services, 'queue_items', '1m'),
  ];
  const enginesAreBusy = total(members, 'engine_busy_ratio') / members.length > BUSY_LIMIT;
  const hasRoom = sum(members, ({ threads }) => threads) < partitions;
  const busyStages = Object.entries(STAGES).filter(
    ([stage]) => stage !== 'preprocessing' && stage !== 'evaluation' && busyRate(services, stage) > BUSY_LIMIT,
  );
  return [
    enginesAreBusy &&
      `The engines are over 75% busy. ${hasRoom ? 'Add a worker.' : 'Every partition has a thread already, so only faster cores or lighter items help.'}`,
    ...busyStages.map(([stage, remedy]) => `The ${stage} stage is over 75% busy. ${remedy}`),
    unowned > 0 && `${unowned} partitions have no engine. If that lasts, read the logs of the workers.`,
    late > 0 && `${late} checks are over a minute late. ${STAGES.poller}`,
    ...proxies
      .filter(isSilent)
      .map(({ name, lastaccess }) =>
        lastaccess === 0
          ? `The proxy ${name} has never reported. Start it with its token.`
          : `The proxy ${name} is silent. It buffers meanwhile; look at its link.`,
      ),
    ...members.flatMap(({ id, figures }) =>
      Object.keys(figures?.failing ?? {}).map((activity) => `${id} fails at ${activity}. Its log says why.`),
    ),
  ].filter((each) => each !== false);
}
