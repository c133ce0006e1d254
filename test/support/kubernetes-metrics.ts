import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { issueCertificate } from '../../packages/embedded-nats/dist/certificates.js';
import { onCleanUp, temporaryFolder, until } from './programs.ts';

const GROUP = 'custom.metrics.k8s.io';
const VERSION = 'v1beta2';
const API_VERSION = `${GROUP}/${VERSION}`;
const SERVICE = 'metrics-adapter';

/**
 * Stands in for a metrics adapter, such as that of Prometheus. It serves the custom metrics API from the /metrics of
 * the kubelet's programs. The autoscaler chooses the metric and the pods, so a wrong name in the chart finds nothing.
 */
export async function startMetricsAdapter(kubelet) {
  const { namespace } = kubelet;
  const { file, ca } = await issueCertificate(temporaryFolder(), [`${SERVICE}.${namespace.name}.svc`]);
  const pem = readFileSync(file);
  const server = createServer({ cert: pem, key: pem }, (request, response) => {
    const reply = (code, body) =>
      response.writeHead(code, { 'Content-Type': 'application/json' }).end(JSON.stringify(body));
    answer(kubelet, new URL(request.url, 'https://127.0.0.1')).then(
      (body) => reply(body ? 200 : 404, body ?? {}),
      ({ message }) => reply(500, { apiVersion: 'v1', kind: 'Status', status: 'Failure', message }),
    );
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onCleanUp(() => server.close().closeAllConnections());
  await register(namespace, server.address().port, ca);
}

/** Has the API server forward the custom metrics API to a port on loopback. */
async function register(namespace, port, ca) {
  const { kubernetes } = namespace;
  // An ordinary Service may have no endpoint on loopback.
  const spec = { type: 'ExternalName', externalName: '127.0.0.1' };
  await namespace.request('POST', 'services', { metadata: { name: SERVICE }, spec });
  await kubernetes.request('POST', 'apis/apiregistration.k8s.io/v1/apiservices', {
    metadata: { name: `${VERSION}.${GROUP}` },
    spec: {
      group: GROUP,
      version: VERSION,
      groupPriorityMinimum: 100,
      versionPriority: 100,
      service: { namespace: namespace.name, name: SERVICE, port },
      caBundle: Buffer.from(ca).toString('base64'),
    },
  });
  await until('the metrics adapter', () => kubernetes.request('GET', `apis/${API_VERSION}`).catch(() => false));
}

async function answer({ namespace, programs }, { pathname, searchParams }) {
  if (pathname === `/apis/${API_VERSION}`) {
    const resources = [{ name: 'pods/*', singularName: '', namespaced: true, kind: 'MetricValueList', verbs: ['get'] }];
    return { apiVersion: 'v1', kind: 'APIResourceList', groupVersion: API_VERSION, resources };
  }
  const [, metric] = decodeURIComponent(pathname).split(`/apis/${API_VERSION}/namespaces/${namespace.name}/pods/*/`);
  if (!metric) return undefined;

  const items = [];
  for (const { metadata } of await namespace.list(`pods?${searchParams}`)) {
    // A pod that is starting or stopping has no metrics.
    const metrics = await programs
      .get(metadata.name)
      ?.metrics()
      .catch(() => undefined);
    if (metrics?.[metric] === undefined) continue;
    items.push({
      describedObject: { apiVersion: 'v1', kind: 'Pod', namespace: namespace.name, name: metadata.name },
      metric: { name: metric },
      timestamp: new Date().toISOString(),
      value: `${Math.round(metrics[metric] * 1000)}m`,
    });
  }
  return { apiVersion: API_VERSION, kind: 'MetricValueList', metadata: {}, items };
}
