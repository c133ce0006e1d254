import { Alerting } from '@tocsin/alerting';
import { addApiRoutes, Api } from '@tocsin/api';
import { SERVER_SOURCE, Sessions } from '@tocsin/bus';
import { TrapperListener } from '@tocsin/checks';
import { Collector, type CollectorOptions } from '@tocsin/proxy';
import { type Address, persist, serveHttp, type Service } from '@tocsin/telemetry';
import { type Backends, ClusterNode, type EngineOptions } from '@tocsin/worker';
import { Census } from './census.ts';
import { clusterFacts } from './facts.ts';
import { LocalPlans } from './local-plans.ts';
import { ensureStreams, install, type SetupOptions } from './setup.ts';

export interface ServerOptions extends CollectorOptions, EngineOptions, SetupOptions {
  readonly http: Address;
  readonly trapper: Address;
}

export interface RunningServer {
  readonly http: Address;
  readonly trapper: Address;
  readonly generatedPassword?: string;
}

/** The ports are bound before `openBackends` is called, so that a taken one is found before anything is started. */
export async function startServer(
  service: Service,
  options: ServerOptions,
  openBackends: () => Promise<Backends>,
): Promise<RunningServer> {
  const { telemetry, signal } = service;
  let api: Api | undefined;
  const http = await serveHttp(service, options.http, (app) => addApiRoutes(app, () => api));
  const listener = new TrapperListener(telemetry.drops);
  const trapper = await listener.listen(options.trapper);

  const node = await ClusterNode.connect(service, await openBackends(), options);
  const { bus, config, storage, membership } = node;
  const alerting = new Alerting(bus, config, storage.events);
  const { sessions, generatedPassword } = await persist(telemetry, 'setting up JetStream', signal, async () => {
    await ensureStreams(node, alerting, options);
    return { sessions: await Sessions.open(bus, options.replicas), generatedPassword: await install(node, options) };
  });
  service.onDrain('the status journal', alerting.journal.follow());
  leadWhenChosen(service, node, alerting);

  const census = new Census(config, alerting.status);
  const facts = clusterFacts(node, census, alerting.status);
  const collector = await Collector.start(service, options, {
    plans: new LocalPlans(config, membership),
    trapper: listener,
    facts,
  });
  collector.shipOver(bus, SERVER_SOURCE);
  await node.join(() => collector.report());

  telemetry.figure('hosts', () => census.hostids.length, 'when scraped');
  telemetry.figure('items', () => census.total('items'), 'when scraped');
  telemetry.figure('triggers', () => census.total('triggers'), 'when scraped');
  telemetry.figure('items_unsupported', () => census.unsupported, 'when scraped');

  const drops = (): ReturnType<ConstructorParameters<typeof Api>[0]['drops']> =>
    membership.members.flatMap(({ id, drops: reported }) =>
      (id === membership.id ? telemetry.drops.recent : reported).map((drop) => ({ ...drop, service: id })),
    );
  api = new Api({ config, alerting, storage, sessions, log: telemetry.log, drops });
  return { http, trapper, generatedPassword };
}

function leadWhenChosen(service: Service, { membership }: ClusterNode, alerting: Alerting): void {
  let resign: (() => Promise<unknown>) | undefined;
  membership.onChange(() => {
    if (membership.isLeader === (resign !== undefined)) return;
    service.telemetry.log.info(membership.isLeader ? 'this server leads' : 'this server no longer leads');
    void resign?.();
    resign = membership.isLeader ? alerting.lead() : undefined;
  });
  service.telemetry.figure('leader', () => Number(resign !== undefined));
  service.onDrain('the lead', () => resign?.());
}
