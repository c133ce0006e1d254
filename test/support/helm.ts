import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { findProgram, ROOT, run, temporaryFolder } from './programs.ts';

export const NAMESPACE = 'monitoring';
export const HELM = findProgram('helm');

/** Runs Helm without the user's own settings or clusters. */
export function helm(args, values = {}) {
  const home = temporaryFolder();
  writeFileSync(join(home, 'values.json'), JSON.stringify(values));
  const unset = Object.keys(process.env).filter((name) => /^(HELM_|XDG_|KUBERNETES_)/.test(name));
  const env = { ...Object.fromEntries(unset.map((name) => [name, undefined])), HOME: home, KUBECONFIG: '/dev/null' };
  return run(HELM, [...args, '--values', join(home, 'values.json')], { cwd: join(ROOT, 'helm'), env });
}

/** The objects of a release. With `installed`, it is rendered against a cluster that holds those objects. */
export async function render(chart, values = {}, { release = chart, installed } = {}) {
  const cluster = installed && (await startMockApiServer(installed));
  const { code, stdout, stderr } = await helm(
    ['template', release, chart, '--namespace', NAMESPACE, ...(cluster?.flags ?? [])],
    values,
  ).finally(() => cluster?.close());
  if (code !== 0) throw new Error(stderr);
  return parseAllDocuments(stdout, { version: '1.1' }).map((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS();
  });
}

const KINDS = {
  v1: ['Secret', 'ConfigMap', 'Service', 'Pod', 'PersistentVolumeClaim'],
  'apps/v1': ['StatefulSet', 'Deployment'],
  'autoscaling/v2': ['HorizontalPodAutoscaler'],
  'policy/v1': ['PodDisruptionBudget'],
  'networking.k8s.io/v1': ['NetworkPolicy'],
};

/** A mock Kubernetes API server that holds `objects`, with just enough for Helm's `lookup`. */
async function startMockApiServer(objects) {
  const groups = [];
  const answers = {
    '/version': { major: '1', minor: '35', gitVersion: 'v1.35.0' },
    '/api': { kind: 'APIVersions', versions: ['v1'] },
    '/apis': { kind: 'APIGroupList', groups },
  };
  for (const [groupVersion, kinds] of Object.entries(KINDS)) {
    const [name, version] = groupVersion.split('/');
    if (version) groups.push({ name, versions: [{ groupVersion, version }] });
    const resources = kinds.map((kind) => ({ name: `${kind.toLowerCase()}s`, kind, namespaced: true, verbs: ['get'] }));
    answers[`/${version ? 'apis' : 'api'}/${groupVersion}`] = { kind: 'APIResourceList', groupVersion, resources };
  }
  for (const object of objects) {
    const { apiVersion, kind, metadata } = object;
    const group = `/${apiVersion.includes('/') ? 'apis' : 'api'}/${apiVersion}`;
    answers[`${group}/namespaces/${NAMESPACE}/${kind.toLowerCase()}s/${metadata.name}`] = object;
  }

  const server = createServer((request, response) => {
    const answer = answers[request.url.split('?')[0]];
    response.writeHead(answer ? 200 : 404, { 'Content-Type': 'application/json' });
    response.end(JSON.stringify(answer ?? { apiVersion: 'v1', kind: 'Status', reason: 'NotFound', code: 404 }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    flags: [
      '--dry-run=server',
      '--disable-openapi-validation',
      '--take-ownership',
      `--kube-apiserver=http://127.0.0.1:${server.address().port}`,
    ],
    close: () => void server.close(),
  };
}

export const findAll = (objects, ...kinds) => objects.filter(({ kind }) => kinds.includes(kind));

export function findOne(objects, kind, name) {
  const found = findAll(objects, kind).filter(({ metadata }) => name === undefined || metadata.name === name);
  if (found.length !== 1) throw new Error(`the release has ${found.length} of ${kind} ${name ?? ''}`);
  return found[0];
}

/** The template of each workload, and each bare pod, with its owner's name. */
export const podsOf = (objects) =>
  findAll(objects, 'StatefulSet', 'Deployment', 'Pod').map((owner) => ({
    ...(owner.spec.template ?? owner),
    name: owner.metadata.name,
    owner,
  }));

export const selects = (selector, { metadata }) =>
  Object.entries(selector.matchLabels ?? selector).every(([name, value]) => metadata.labels[name] === value);

export const decodeSecret = ({ data }) =>
  Object.fromEntries(Object.entries(data).map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]));
