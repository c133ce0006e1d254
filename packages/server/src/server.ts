import { Alerting } from '@tocsin/alerting';
import { addApiRoutes, Api, type Context } from '@tocsin/api';
import { SERVER_SOURCE, Sessions } from '@tocsin/bus';
import { TrapperListener } from '@tocsin/checks';
import { Inquiry } from '@tocsin/engine';
import { ItemType } from '@tocsin/model';
import { Collector, type CollectorOptions } from '@tocsin/proxy';
import { type Address, persist, serveHttp, type Service } from '@tocsin/telemetry';
import { type Backends, ClusterNode, type EngineOptions } from '@tocsin/worker';
import { Census } from './census.ts';
import { clusterFacts } from './facts.ts';
import { LocalPlans } from './local-plans.ts';
import { ensureStreams, install, type SetupOptions } from './setup.ts';
import { ProxyWatch } from './sites/proxy-watch.ts';
import { Shares } from './sites/shares.ts';

export interface ServerOptions extends CollectorOptions, EngineOptions, SetupOptions {
  readonly http: Address;
  readonly trapper: Address;
}

export interface ServerBackends extends Backends {
  /** How proxies reach NATS, for their tokens. */
  readonly sites: Context['sites']['address'];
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
  openBackends: () => Promise<ServerBackends>,
): Promise<RunningServer> {
  const { telemetry, signal } = service;
  let api: Api | undefined;
  const http = await serveHttp(service, options.http, (app) => addApiRoutes(app, () => api));
  const listener = new TrapperListener(telemetry.drops);
  const trapper = await listener.listen(options.trapper);

  const backends = await openBackends();
  const node = await ClusterNode.connect(service, backends, options);
  const { bus, config, storage, membership } = node;
  const alerting = new Alerting(bus, config, storage.events);
  const { sessions, generatedPassword } = await persist(telemetry, 'setting up JetStream', signal, async () => {
    await ensureStreams(node, alerting, options);
    return { sessions: await Sessions.open(bus, options.replicas), generatedPassword: await install(node, options) };
  });
  service.onDrain('the status journal', alerting.journal.follow());
  const proxies = new ProxyWatch(node, alerting);
  leadWhenChosen(service, node, [alerting, proxies]);

  const census = new Census(config, alerting.status);
  const facts = clusterFacts(node, census, alerting.status, proxies);
  service.onDrain('the proxies', new Shares(bus, config, census).serve(backends.nats.password));
  const inquiry = new Inquiry(storage, config, (itemid) => !alerting.status.itemErrors.has(itemid));
  const collector = await Collector.start(service, options, {
    pollers: { [ItemType.calculated]: ({ itemid }) => inquiry.calculate(itemid) },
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

  const sites = { address: backends.sites, standing: (proxyid: number) => proxies.standing(proxyid) };
  api = new Api({ config, alerting, storage, sessions, sites, log: telemetry.log, drops: () => recentDrops(node) });
  return { http, trapper, generatedPassword };
}

function recentDrops({ bus, config, membership, sites }: ClusterNode): ReturnType<Context['drops']> {
  const services = [
    ...membership.members.map(
      ({ id, drops }) => [id, id === membership.id ? bus.telemetry.drops.recent : drops] as const,
    ),
    ...Array.from(sites.latest, ([id, { drops }]) => [`proxy ${config.tables.proxy.get(id).name}`, drops] as const),
  ];
  return services.flatMap(([service, drops]) => drops.map((drop) => ({ ...drop, service })));
}

type Resign = () => Promise<unknown>;

function leadWhenChosen(service: Service, { membership }: ClusterNode, jobs: readonly { lead(): Resign }[]): void {
  let held: Resign[] | undefined;
  const resign = (): Promise<unknown> => Promise.all((held ?? []).map((each) => each()));
  membership.onChange(() => {
    if (membership.isLeader === (held !== undefined)) return;
    service.telemetry.log.info(membership.isLeader ? 'this server leads' : 'this server no longer leads');
    void resign();
    held = membership.isLeader ? jobs.map((job) => job.lead()) : undefined;
  });
  service.telemetry.figure('leader', () => Number(held !== undefined));
  service.onDrain('the lead', resign);
}
