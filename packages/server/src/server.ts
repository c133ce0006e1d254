import { Alerting, type AlertingParts, type SenderOptions } from '@tocsin/alerting';
import { addApiRoutes, Api, type Context, latestValues } from '@tocsin/api';
import { Downlink, SERVER_SOURCE, Sessions } from '@tocsin/bus';
import { type EngineOptions, Inquiry } from '@tocsin/engine';
import { ExpressionError } from '@tocsin/expression';
import { ItemType, type Order } from '@tocsin/model';
import { bindListeners, Collector, type CollectorOptions, type Listeners } from '@tocsin/proxy';
import { ScriptPool } from '@tocsin/scripting';
import { type Address, persist, serveHttp, Service } from '@tocsin/telemetry';
import { type Backends, ClusterNode } from '@tocsin/worker';
import { serveBackups } from './backup/serve.ts';
import { Census } from './census.ts';
import { clusterFacts } from './facts.ts';
import { LocalPlans } from './local-plans.ts';
import { LowLevelDiscovery } from './low-level-discovery.ts';
import { applyAtStart, ensureStreams, install, type SetupOptions } from './setup.ts';
import { ProxyWatch } from './sites/proxy-watch.ts';
import { Shares } from './sites/shares.ts';
import { addWebPage } from './web-page.ts';

export interface ServerOptions extends CollectorOptions, EngineOptions, SetupOptions, SenderOptions {
  readonly http: Address;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  /** A folder of configuration files. */
  readonly apply?: string;
}

export interface ServerBackends extends Backends {
  /** How proxies reach NATS, for their tokens. */
  readonly sites: Context['sites']['address'];
}

export interface RunningServer extends Pick<Listeners, 'addresses'> {
  readonly http: Address;
  readonly generatedPassword?: string;
}

const TRIAL_THREADS = 2;
/** For an order that has no limit of its own, and beyond that of one that has. */
const ORDER_MS = { usual: 35_000, margin: 5000 };

/** The ports are bound before `openBackends` is called, so that a taken one is found before anything is started. */
export async function startServer(
  service: Service,
  options: ServerOptions,
  openBackends: () => Promise<ServerBackends>,
): Promise<RunningServer> {
  const { telemetry, signal } = service;
  let api: Api | undefined;
  const http = await serveHttp(service, options, (app) => {
    addApiRoutes(app, () => api);
    addWebPage(app);
  });
  const listeners = await bindListeners(service, options);
  const backends = await openBackends();
  const node = await ClusterNode.connect(service, backends, options);
  const { bus, config, storage, membership } = node;

  const inquiry: Inquiry = new Inquiry(storage, config, (itemid) => alerting.status.itemError(itemid) === undefined);
  const order = (proxyid: number, what: Order): Promise<string> =>
    proxyid === 0
      ? collector.carryOut(what)
      : new Downlink(bus).order(
          config.tables.proxy.get(proxyid).name,
          what,
          what.kind === 'command' ? what.timeoutMs + ORDER_MS.margin : ORDER_MS.usual,
        );
  const alerting = new Alerting(options, { bus, config, storage, lookups: lookupsOf(node, inquiry), command: order });
  const { sessions, generatedPassword } = await persist(telemetry, 'setting up JetStream', signal, async () => {
    await ensureStreams(node, alerting, options);
    return { sessions: await Sessions.open(bus, options.replicas), generatedPassword: await install(node, options) };
  });
  if (options.apply !== undefined) await applyAtStart(node, options.apply);
  service.onDrain('the status journal', alerting.journal.follow());

  const scripts = new ScriptPool(TRIAL_THREADS);
  service.onDrain('scripts', () => Promise.all([scripts.stop(), alerting.sender.stop()]));
  const proxies = new ProxyWatch(node, alerting);
  leadWhenChosen(service, node, [alerting, proxies, new LowLevelDiscovery(bus, config, alerting)]);
  const census = new Census(config, alerting.status);
  service.onDrain('the proxies', new Shares(bus, config, census).serve(backends.nats.password));
  const collector: Collector = await Collector.start(service, options, {
    pollers: { [ItemType.calculated]: ({ itemid }) => inquiry.calculate(itemid) },
    plans: new LocalPlans(config, membership),
    listeners,
    facts: clusterFacts(node, census, alerting.status, proxies),
  });
  collector.shipOver(bus, SERVER_SOURCE);
  await node.join(() => collector.report());

  telemetry.figure('hosts', () => census.hostids.length, 'when scraped');
  telemetry.figure('items', () => census.total('items'), 'when scraped');
  telemetry.figure('triggers', () => census.total('triggers'), 'when scraped');
  telemetry.figure('items_unsupported', () => census.unsupported, 'when scraped');
  await serveBackups(service, options.data, node, alerting);
  api = new Api({
    config,
    alerting,
    storage,
    sessions,
    scripts,
    order,
    log: telemetry.log,
    sites: { address: backends.sites, standing: (proxyid) => proxies.standing(proxyid) },
    push: (rows, address) =>
      collector.senderData
        .accept(rows, { address, identity: 'irrelevant' })
        .then((refusals) => rows.map((_, place) => refusals.get(place))),
    services: () => ({ members: membership.members, leader: membership.servers[0]?.id, sites: node.sites.latest }),
    drops: () => recentDrops(node),
  });
  return { http, addresses: listeners.addresses, generatedPassword };
}

function lookupsOf(node: ClusterNode, inquiry: Inquiry): AlertingParts['lookups'] {
  return {
    untilStored: () => node.engine.flushAll(),
    async evaluate(text, numbered) {
      const result = await inquiry
        .evaluate(text, 'formula', numbered)
        .catch((error: unknown) => (error instanceof ExpressionError ? undefined : Promise.reject(error)));
      return typeof result === 'object' || result === undefined ? undefined : String(result);
    },
    lastValue: async (itemid) =>
      (await latestValues(node, [node.config.tables.item.get(itemid)])).get(itemid)?.values.at(-1),
  };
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
