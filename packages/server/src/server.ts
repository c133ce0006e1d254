import { type AlerterOptions, Alerting } from '@tocsin/alerting';
import { addApiRoutes, Api, type Context } from '@tocsin/api';
import { Downlink, SERVER_SOURCE, Sessions } from '@tocsin/bus';
import { type Backends, ClusterNode } from '@tocsin/cluster';
import { bindListeners, Collector, type CollectorOptions, type Listeners } from '@tocsin/collector';
import {
  clusterStats,
  leadWhenChosen,
  lookupsOf,
  LowLevelDiscovery,
  ObjectCounts,
  ProxyConfigServer,
  ProxyMonitor,
  recentDrops,
  ServerCollectorConfig,
} from '@tocsin/control-plane';
import { AdHocEvaluator, type EngineOptions } from '@tocsin/engine';
import { applyAtStart, ensureStreams, install, serveBackups, type SetupOptions } from '@tocsin/installation';
import { ItemType, type RemoteTask } from '@tocsin/model';
import type { Address } from '@tocsin/runtime';
import { ScriptPool } from '@tocsin/scripting';
import { retry, serveHttp, type Service } from '@tocsin/service';
import { addWebPage } from './web-page.ts';

export interface ServerOptions extends CollectorOptions, EngineOptions, SetupOptions, AlerterOptions {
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

  const inquiry: AdHocEvaluator = new AdHocEvaluator(
    storage,
    config,
    (itemid) => alerting.status.itemError(itemid) === undefined,
  );
  const order = (proxyid: number, what: RemoteTask): Promise<string> =>
    proxyid === 0
      ? collector.carryOut(what)
      : new Downlink(bus).order(
          config.tables.proxy.get(proxyid).name,
          what,
          what.kind === 'command' ? what.timeoutMs + ORDER_MS.margin : ORDER_MS.usual,
        );
  const alerting = new Alerting(options, { bus, config, storage, lookups: lookupsOf(node, inquiry), command: order });
  const { sessions, generatedPassword } = await retry(telemetry, 'setting up JetStream', signal, async () => {
    await ensureStreams(node, alerting, options);
    return { sessions: await Sessions.open(bus, options.replicas), generatedPassword: await install(node, options) };
  });
  if (options.apply !== undefined) await applyAtStart(node, options.apply);
  service.onDrain('the status journal', alerting.journal.follow());

  const scripts = new ScriptPool(TRIAL_THREADS);
  service.onDrain('scripts', () => Promise.all([scripts.stop(), alerting.alerter.stop()]));
  const proxies = new ProxyMonitor(node, alerting);
  leadWhenChosen(service, node, [alerting, proxies, new LowLevelDiscovery(bus, config, alerting)]);
  const census = new ObjectCounts(config, alerting.status);
  service.onDrain('the proxies', new ProxyConfigServer(bus, config, census).serve(backends.nats.password));
  const collector: Collector = await Collector.start(service, options, {
    pollers: { [ItemType.calculated]: ({ itemid }) => inquiry.calculate(itemid) },
    plans: new ServerCollectorConfig(config, membership),
    listeners,
    facts: clusterStats(node, census, alerting.status, proxies),
  });
  collector.shipOver(bus, SERVER_SOURCE);
  await node.join(() => collector.report());

  telemetry.metric('hosts', () => census.hostids.length, 'when scraped');
  telemetry.metric('items', () => census.total('items'), 'when scraped');
  telemetry.metric('triggers', () => census.total('triggers'), 'when scraped');
  telemetry.metric('items_unsupported', () => census.unsupported, 'when scraped');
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
