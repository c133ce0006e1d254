import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent, request } from 'node:https';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { issueCertificate } from '../../packages/embedded-nats/dist/certificates.js';
import { HELM } from './helm.ts';
import { freePort } from './ports.ts';
import { findProgram, onCleanUp, Program, ROOT, run, temporaryFolder, until } from './programs.ts';

const ETCD = findProgram('etcd');
const API_SERVER = findProgram('kube-apiserver');
const CONTROLLER_MANAGER = findProgram('kube-controller-manager');
const KUBECTL = findProgram('kubectl');
export const HAS_KUBERNETES = Boolean(HELM && KUBECTL && ETCD && API_SERVER && CONTROLLER_MANAGER);

const CONTROLLERS = [
  'deployment',
  'replicaset',
  'statefulset',
  'serviceaccount',
  'garbagecollector',
  'horizontalpodautoscaling',
];

/** Where the API has the resources that are not in its core group. */
const GROUPS = {
  deployments: 'apis/apps/v1',
  statefulsets: 'apis/apps/v1',
  horizontalpodautoscalers: 'apis/autoscaling/v2',
  networkpolicies: 'apis/networking.k8s.io/v1',
  poddisruptionbudgets: 'apis/policy/v1',
};

const STORAGE_CLASS = {
  metadata: { name: 'standard', annotations: { 'storageclass.kubernetes.io/is-default-class': 'true' } },
  provisioner: 'kubernetes.io/no-provisioner',
  allowVolumeExpansion: true,
};

/** Go then collects garbage less often, which saves CPU. */
const GO_SETTINGS = { GOGC: '400' };

/** Helm's client may also warn of a watch that Helm itself has ended. */
const API_WARNING = /Warning: (?!watch ended)/;

const toFlags = (settings) => Object.entries(settings).map(([name, value]) => `--${name}=${value}`);

/** A real control plane on loopback: etcd, the API server and the controller manager. It has no nodes. */
export class Kubernetes {
  readonly #folder = temporaryFolder();
  readonly #token = randomBytes(16).toString('hex');
  #url;
  #agent;
  #kubeconfig;

  static async start() {
    const kubernetes = new Kubernetes();
    await kubernetes.#startApiServer(await kubernetes.#startEtcd());
    kubernetes.#startControllers();
    await kubernetes.request('POST', 'apis/storage.k8s.io/v1/storageclasses', STORAGE_CLASS);
    return kubernetes;
  }

  /** Resolves with the answer. A refusal is thrown, with its HTTP status as `code`. */
  async request(method, path, body) {
    const response = await this.#send(method, path, body);
    const answer = await text(response);
    return response.headers['content-type'] === 'application/json' ? JSON.parse(answer) : answer;
  }

  /** Calls `onChange` with each object at `path`, now and whenever it changes. Resolves with a function that ends this. */
  async watch(path, onChange) {
    const response = await this.#send('GET', `${path}?watch=true`);
    const lines = createInterface(response).on('line', (line) => onChange(JSON.parse(line).object));
    return () => {
      lines.close();
      response.destroy();
    };
  }

  /** Runs a program such as Helm or kubectl on this cluster, without the user's own settings. */
  run(program, args) {
    const unset = Object.keys(process.env).filter((name) => /^(HELM_|XDG_|KUBE)/.test(name));
    const env = Object.fromEntries(unset.map((name) => [name, undefined]));
    return run(program, args, {
      cwd: ROOT,
      env: { ...env, ...GO_SETTINGS, HOME: this.#folder, KUBECONFIG: this.#kubeconfig },
    });
  }

  /** A new namespace, which enforces the `restricted` Pod Security level. */
  async createNamespace(name) {
    const labels = {
      'pod-security.kubernetes.io/enforce': 'restricted',
      'pod-security.kubernetes.io/warn': 'restricted',
    };
    await this.request('POST', 'api/v1/namespaces', { metadata: { name, labels } });
    const namespace = new Namespace(this, name);
    await until('the default service account', async () => (await namespace.list('serviceaccounts')).length > 0);
    return namespace;
  }

  async #send(method, path, body) {
    const content = body ? JSON.stringify(body) : '';
    const headers = {
      Authorization: `Bearer ${this.#token}`,
      'Content-Length': Buffer.byteLength(content),
      'Content-Type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
    };
    const outgoing = request(`${this.#url}/${path}`, { method, headers, agent: this.#agent });
    const [response] = await once(outgoing.end(content), 'response');
    const code = response.statusCode;
    if (code >= 300) throw Object.assign(new Error(`${method} ${path}: ${await text(response)}`), { code });
    return response;
  }

  async #startEtcd() {
    const clients = `http://127.0.0.1:${await freePort()}`;
    const peers = `http://127.0.0.1:${await freePort()}`;
    const flags = toFlags({
      'data-dir': join(this.#folder, 'etcd'),
      'listen-client-urls': clients,
      'advertise-client-urls': clients,
      'listen-peer-urls': peers,
      'initial-advertise-peer-urls': peers,
      'initial-cluster': `default=${peers}`,
    });
    new Program(ETCD, flags).start();
    await until('etcd', async () => (await fetch(`${clients}/health`).catch(() => ({}))).ok);
    return clients;
  }

  async #startApiServer(etcd) {
    const port = await freePort();
    const { file, ca } = await issueCertificate(this.#folder, ['127.0.0.1']);
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const accountsKey = this.#write('accounts.key', privateKey.export({ type: 'sec1', format: 'pem' }));
    this.#url = `https://127.0.0.1:${port}`;
    this.#agent = new Agent({ ca, keepAlive: true });
    onCleanUp(() => this.#agent.destroy());
    this.#kubeconfig = this.#writeKubeconfig(ca);

    const flags = toFlags({
      'etcd-servers': etcd,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'secure-port': port,
      // The reconciler refuses a loopback address.
      'endpoint-reconciler-type': 'none',
      'service-cluster-ip-range': '127.96.0.0/16',
      // The cache needs a newer etcd than conda-forge has.
      'watch-cache': false,
      'tls-cert-file': file,
      'tls-private-key-file': file,
      'token-auth-file': this.#write('tokens.csv', `${this.#token},admin,1,system:masters\n`),
      'authorization-mode': 'RBAC',
      'service-account-issuer': this.#url,
      'service-account-key-file': accountsKey,
      'service-account-signing-key-file': accountsKey,
    });
    const server = new Program(API_SERVER, flags, { env: GO_SETTINGS }).start();
    const isReady = () => {
      if (!server.isRunning) throw new Error(`the API server has ended: ${server.stderr}`);
      return this.request('GET', 'readyz').catch(() => false);
    };
    await until('the API server', isReady, 110);
  }

  #startControllers() {
    const flags = toFlags({
      kubeconfig: this.#kubeconfig,
      controllers: CONTROLLERS.join(),
      'secure-port': 0,
      'leader-elect': false,
      'horizontal-pod-autoscaler-sync-period': '2s',
    });
    new Program(CONTROLLER_MANAGER, flags).start();
  }

  #writeKubeconfig(ca) {
    const cluster = { server: this.#url, 'certificate-authority': this.#write('ca.crt', ca) };
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster }],
      users: [{ name: 'admin', user: { token: this.#token } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'admin' } }],
      'current-context': 'test',
    };
    return this.#write('kubeconfig', JSON.stringify(config));
  }

  #write(name, content) {
    const path = join(this.#folder, name);
    writeFileSync(path, content, { mode: 0o600 });
    return path;
  }
}

/** The objects and Helm releases of one namespace. A `path` is like `pods`, `pods/NAME` or `pods/NAME/status`. */
class Namespace {
  constructor(
    readonly kubernetes,
    readonly name,
  ) {}

  request(method, path, body) {
    return this.kubernetes.request(method, this.#fullPath(path), body);
  }

  watch(path, onChange) {
    return this.kubernetes.watch(this.#fullPath(path), onChange);
  }

  get(path) {
    return this.request('GET', path);
  }

  async list(path) {
    return (await this.get(path)).items;
  }

  /** Throws if Helm fails, and if the API server warns, as it does of unknown fields and deprecated versions. */
  async helm(args, values) {
    const flags = ['--namespace', this.name];
    if (values) {
      const file = join(temporaryFolder(), 'values.json');
      writeFileSync(file, JSON.stringify(values));
      flags.push('--values', file);
    }
    const { code, stdout, stderr } = await this.kubernetes.run(HELM, [...args, ...flags]);
    if (code !== 0 || API_WARNING.test(stderr)) throw new Error(`helm ${args.join(' ')}: ${stderr}`);
    return stdout;
  }

  /** Reports every claim as bound to a volume. Only such a claim may grow. */
  async bindClaims() {
    for (const { metadata, spec } of await this.list('persistentvolumeclaims')) {
      const status = { phase: 'Bound', capacity: spec.resources.requests };
      await this.request('PATCH', `persistentvolumeclaims/${metadata.name}/status`, { status });
    }
  }

  async workloads() {
    return [...(await this.list('statefulsets')), ...(await this.list('deployments'))];
  }

  /** Waits until every workload has all its pods, ready and of its newest template, and no others. */
  async rolledOut() {
    const isDone = async () => {
      // Each look costs the API server some CPU.
      await sleep(300);
      if (!(await this.workloads()).every(isRolledOut)) return false;
      return (await this.list('pods')).every(({ metadata }) => !metadata.deletionTimestamp);
    };
    await until(`the rollout in ${this.name}`, isDone).catch(async (error) => {
      const warnings = await this.list('events?fieldSelector=type=Warning');
      throw new Error([error.message, ...warnings.map(({ message }) => message)].join('\n'));
    });
  }

  #fullPath(path) {
    const [resource] = /^\w+/.exec(path);
    return `${GROUPS[resource] ?? 'api/v1'}/namespaces/${this.name}/${path}`;
  }
}

function isRolledOut({ metadata, spec, status }) {
  const counts = [status.replicas, status.updatedReplicas, status.readyReplicas];
  return status.observedGeneration === metadata.generation && counts.every((count = 0) => count === spec.replicas);
}
