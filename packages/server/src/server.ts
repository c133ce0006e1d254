import { type AlerterOptions, Alerting } from '@tocsin/alerting';
import { addApiRoutes, Api, type ApiContext } from '@tocsin/api';
import { LoginChannel, Relay, SERVER_SOURCE, Sessions } from '@tocsin/bus';
import { type Backends, ClusterNode } from '@tocsin/cluster';
import { bindListeners, Collector, type CollectorOptions, type Listeners } from '@tocsin/collector';
import { streamEvents } from '@tocsin/connectors';
import {
  announceArrivals,
  clusterStats,
  DeadMansSwitch,
  EndToEndProbe,
  LowLevelDiscovery,
  macroLookups,
  ObjectCounts,
  ProxyConfigServer,
  ProxyMonitor,
  recentDrops,
  runOnProxy,
  runWhileLeader,
  ServerCollectorConfig,
} from '@tocsin/control-plane';
import { AdHocEvaluator, type EngineOptions } from '@tocsin/engine';
import {
  applyAtStart,
  Doctor,
  ensureStreams,
  install,
  keepReplicas,
  raisePartitions,
  serveBackups,
  type SetupOptions,
  waitUntilSafeToSetUp,
} from '@tocsin/installation';
import { ItemType, type RemoteTask } from '@tocsin/model';
import { type Address, parseUrl } from '@tocsin/runtime';
import { ScriptPool } from '@tocsin/scripting';
import { retry, serveHttp, type Service } from '@tocsin/service';
import { addWebPage } from './web-page.ts';

export interface ServerOptions extends CollectorOptions, EngineOptions, SetupOptions, AlerterOptions {
  readonly http: Address;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  /** A folder of configuration files. */
  readonly apply?: string;
  readonly deadMansSwitch?: string;
}

export interface ServerBackends extends Backends {
  /** How proxies reach NATS, for their tokens. */
  readonly sites: ApiContext['proxies']['address'];
}

export interface RunningServer extends Pick<Listeners, 'addresses'> {
  readonly http: Address;
  readonly generatedPassword?: string;
}

/** For the preprocessing tests that users run from the API. */
const SCRIPT_THREADS = 2;

/** Starts a server. The ports are bound before `openBackends` runs, so a port in use fails before anything else starts. */
export async function startServer(
  service: Service,
  options: ServerOptions,
  openBackends: () => Promise<ServerBackends>,
): Promise<RunningServer> {
  const { telemetry, signal } = service;
  const switchUrl = options.deadMansSwitch && parseUrl('--dead-mans-switch', options.deadMansSwitch, ['http', 'https']);
  let api: Api | undefined;
  const http = await serveHttp(service, options, (app) => {
    addApiRoutes(app, () => api);
    addWebPage(app);
  });
  const listeners = await bindListeners(service, options);
  const backends = await openBackends();
  const node = await ClusterNode.connect(service, backends, options);
  const { bus, config, storage, membership } = node;

  const evaluator: AdHocEvaluator = new AdHocEvaluator(
    storage,
    config,
    (itemid) => alerting.state.itemError(itemid) === undefined,
  );
  // The proxy id 0 stands for this server's own collector.
  const runTask = (proxyid: number, task: RemoteTask): Promise<string> =>
    proxyid === 0 ? collector.runTask(task) : runOnProxy(bus, config, proxyid, task);
  const alerting = new Alerting(options, {
    bus,
    config,
    storage,
    lookups: macroLookups(node, evaluator),
    runCommand: runTask,
    alertsOfFormerLeaders: () => membership.members.flatMap(({ alertsUnderWay }) => alertsUnderWay ?? []),
    onProbes: (probes) => announceArrivals(bus, probes),
  });
  await waitUntilSafeToSetUp(service, node, backends.nats.isLocal === true);
  const { replicas, sessions, generatedPassword } = await retry(telemetry, 'setting up JetStream', signal, async () => {
    const placed = await ensureStreams(node, alerting, options);
    return {
      replicas: placed,
      sessions: await Sessions.open(bus, placed),
      generatedPassword: await install(node, options),
    };
  });
  service.onDrain('the replicas', keepReplicas(bus, options.replicas));
  if (options.apply !== undefined) await applyAtStart(node, options.apply);
  service.onDrain('the status journal', alerting.journal.follow());

  const scripts = new ScriptPool(SCRIPT_THREADS);
  service.onDrain('scripts', () => Promise.all([scripts.stop(), alerting.alerter.stop()]));
  const proxies = new ProxyMonitor(node, alerting);
  const probe: EndToEndProbe = new EndToEndProbe(node, (stream, marker) => collector.sendProbe(stream, marker));
  const deadMansSwitch = switchUrl ? [new DeadMansSwitch(node, probe, switchUrl.href)] : [];
  const eventStream = {
    lead: () => streamEvents({ connectors: node.connectors, log: alerting, store: storage.events, telemetry }),
  };
  const discovery = new LowLevelDiscovery(bus, config, alerting);
  runWhileLeader(service, node, alerting, [eventStream, alerting, proxies, discovery, ...deadMansSwitch]);
  const counts = new ObjectCounts(config, alerting.state);
  service.onDrain('the proxies', new ProxyConfigServer(bus, config, counts).serve(backends.nats.password));
  const collector: Collector = await Collector.start(service, options, {
    pollers: { [ItemType.calculated]: ({ itemid }) => evaluator.calculate(itemid) },
    config: new ServerCollectorConfig(config, membership),
    cluster: { bus, membership, replicas },
    listeners,
    stats: clusterStats(node, counts, alerting.state, proxies),
  });
  collector.startShipping(bus, SERVER_SOURCE);
  service.onDrain('active agents', collector.shareActiveAgents(bus));
  await node.join(() => ({
    ...collector.heartbeatFields(),
    alertsUnderWay: membership.isLeading ? undefined : alerting.alertsUnderWay,
  }));
  service.onDrain('the relay', new Relay(bus, membership, config.streams).serve());
  service.onDrain('the probe', probe.start());
  service.onDrain('raising the partitions', raisePartitions(node, options.partitions));

  telemetry.metric('hosts', () => counts.hostids.length, 'when scraped');
  telemetry.metric('items', () => counts.total('items'), 'when scraped');
  telemetry.metric('triggers', () => counts.total('triggers'), 'when scraped');
  telemetry.metric('items_unsupported', () => counts.unsupported, 'when scraped');
  const doctor = new Doctor(node, (proxyid) => proxies.statusOf(proxyid).lastaccess);
  void doctor.logBackendFindings();
  await serveBackups(service, options.data, node, alerting);
  api = new Api({
    config,
    alerting,
    storage,
    sessions,
    logins: new LoginChannel(bus, membership),
    scripts,
    runTask,
    log: telemetry.log,
    proxies: { address: backends.sites, statusOf: (proxyid) => proxies.statusOf(proxyid) },
    push: (rows, address) =>
      collector.receiver
        .accept(rows, { address, identity: 'encryption-exempt' })
        .then((refusals) => rows.map((_, index) => refusals.get(index))),
    services: () => ({
      members: membership.members,
      leader: membership.servers[0]?.id,
      proxies: node.proxyHeartbeats.latest,
    }),
    drops: () => recentDrops(node),
    checkInstallation: () => doctor.checkAll(),
  });
  return { http, addresses: listeners.addresses, generatedPassword };
}
