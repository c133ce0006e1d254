import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeSecret, findAll, findOne, NAMESPACE, podsOf, selects } from './helm.ts';
import { freePort } from './ports.ts';
import { findProgram, Program, ROOT, temporaryFolder, until } from './programs.ts';

export const BWRAP = findProgram('bwrap');

const INSTALLED = '/opt/tocsin';
const SYSTEM = ['/usr', '/bin', '/lib', '/lib64', '/proc'];

/** Bubblewrap does not forward signals, so they are sent to the child process that it reports. */
class Container extends Program {
  #pid;

  start() {
    super.start();
    this.#pid = once(this.child.stdio[3], 'data').then(([text]) => Number(/"child-pid": (\d+)/.exec(text)[1]));
    return this;
  }

  signal(name) {
    // The process may have exited already.
    this.#pid.then((pid) => this.isRunning && process.kill(pid, name)).catch(() => {});
  }
}

/**
 * Simulates Kubernetes. It runs rendered pods under Bubblewrap, with their own arguments, environment, user, mounts
 * and host names, on a read-only root. They share this machine's loopback, so two things are changed in what the chart
 * says: 0.0.0.0 becomes an address of the pod's own, and each port a free one.
 */
export class Pods {
  #objects = [];
  #pods = new Map();
  #ports = new Map();

  /** `programs` maps a program's name in an image to its path on this machine. */
  constructor(readonly programs) {}

  async apply(objects) {
    this.#objects.push(...objects);
    for (const template of podsOf(objects)) {
      const { kind, spec } = template.owner;
      for (let index = 0; index < (spec.replicas ?? 1); index++) {
        const name = kind === 'Pod' ? template.name : `${template.name}-${index}`;
        const address = `127.77.0.${this.#pods.size + 1}`;
        this.#pods.set(name, { ...template, name, address, folder: temporaryFolder() });
      }
      for (const { containerPort } of template.spec.containers[0].ports ?? [])
        if (!this.#ports.has(containerPort)) this.#ports.set(containerPort, await freePort());
    }
  }

  /** For a pod whose image cannot run here: the service at `url` answers in its place. */
  replace(name, url) {
    const pod = this.#pods.get(name);
    pod.address = new URL(url).hostname;
    this.#ports.set(pod.spec.containers[0].ports[0].containerPort, Number(new URL(url).port));
  }

  /** Resolves with the pod's container, once its init containers have succeeded. */
  async start(name) {
    const pod = this.#pods.get(name);
    for (const container of pod.spec.initContainers ?? []) await outputOf(this.#run(pod, container));
    pod.running = this.#run(pod, pod.spec.containers[0]);
    return pod.running;
  }

  /** Resolves with the output of a pod that ends by itself. */
  async complete(name) {
    return outputOf(await this.start(name));
  }

  exec(name, command) {
    const pod = this.#pods.get(name);
    return outputOf(this.#run(pod, { ...pod.spec.containers[0], command, args: [] }));
  }

  async get(name, { path, port }) {
    const { address, spec } = this.#pods.get(name);
    const { containerPort } = spec.containers[0].ports.find((candidate) => candidate.name === port);
    return fetch(`http://${address}:${this.#ports.get(containerPort)}${path}`);
  }

  /** Waits until all three probes pass. */
  async ready(name) {
    const { spec, running } = this.#pods.get(name);
    for (const probe of ['startupProbe', 'readinessProbe', 'livenessProbe']) {
      await until(`the ${probe} of ${name}`, async () => {
        if (!running.isRunning) throw new Error(`${name} has ended: ${running.stderr}`);
        return (await this.get(name, spec.containers[0][probe].httpGet).catch(() => ({}))).ok;
      });
    }
  }

  /** Stops a pod like the kubelet: preStop hook, SIGTERM, SIGKILL after the grace period. Resolves with the exit code. */
  async terminate(name) {
    const { spec, running } = this.#pods.get(name);
    const deadline = setTimeout(() => running.signal('SIGKILL'), spec.terminationGracePeriodSeconds * 1000);
    const hook = spec.containers[0].lifecycle?.preStop.exec.command;
    if (hook) await this.exec(name, hook);
    return running.stop().finally(() => clearTimeout(deadline));
  }

  #run(pod, { image, command = ['tocsin'], args = [], env = [], volumeMounts = [] }) {
    const { runAsUser, runAsGroup } = pod.spec.securityContext;
    const options = [
      ['--info-fd', '3', '--die-with-parent', '--unshare-user', '--uid', runAsUser, '--gid', runAsGroup],
      ['--unshare-uts', '--hostname', pod.name, '--dev', '/dev'],
      ...SYSTEM.map((path) => ['--ro-bind-try', path, path]),
      ...this.#image(image),
      ['--ro-bind', this.#hostsFile(), '/etc/hosts'],
      ['--ro-bind', fileWith('hosts: files\n'), '/etc/nsswitch.conf'],
      ...volumeMounts.map(({ name, mountPath, readOnly }) => [
        readOnly ? '--ro-bind' : '--bind',
        this.#volume(pod, name),
        mountPath,
      ]),
      ['--remount-ro', '/', '--chdir', '/', '--clearenv', '--setenv', 'PATH', '/opt/bin:/usr/bin:/bin'],
      ...env.map((variable) => ['--setenv', variable.name, this.#valueOf(pod, variable)]),
    ];
    const line = [...command, ...args].map((word) => this.#onLoopback(pod, word));
    return new Container(BWRAP, [...options.flat().map(String), ...line], { stdio: Array(4).fill('pipe') }).start();
  }

  /** The mounts that imitate an image: one of the two in deploy/Dockerfile, or that of NATS. */
  #image(image) {
    const program = (name) => ['--ro-bind', this.programs[name], `/opt/bin/${name}`];
    if (image.startsWith('nats:')) return [program('nats-server')];
    const absent = image.startsWith('tocsin-proxy:') ? ['node_modules/chdb', 'node_modules/@chdb'] : [];
    return [
      program('node'),
      ['--ro-bind', ROOT, INSTALLED],
      ['--symlink', `${INSTALLED}/packages/cli/bin/tocsin.js`, '/opt/bin/tocsin'],
      ...absent.map((path) => ['--tmpfs', join(INSTALLED, path)]),
    ];
  }

  /** Writes a hosts file in which each Service's name resolves to its first pod. */
  #hostsFile() {
    const lines = ['127.0.0.1 localhost'];
    for (const { metadata, spec } of findAll(this.#objects, 'Service')) {
      const pods = [...this.#pods.values()].filter((pod) => selects(spec.selector, pod));
      const members = pods.filter(({ owner }) => owner.spec.serviceName === metadata.name);
      lines.push(`${pods[0].address} ${metadata.name} ${metadata.name}.${NAMESPACE}.svc`);
      lines.push(...members.map(({ address, name }) => `${address} ${name}.${metadata.name}`));
    }
    return fileWith(`${lines.join('\n')}\n`);
  }

  #volume(pod, name) {
    const folder = join(pod.folder, name);
    if (existsSync(folder)) return folder;
    mkdirSync(folder);
    const { secret, configMap } = pod.spec.volumes.find((volume) => volume.name === name) ?? {};
    const files = {
      ...(secret && decodeSecret(findOne(this.#objects, 'Secret', secret.secretName))),
      ...(configMap && findOne(this.#objects, 'ConfigMap', configMap.name).data),
    };
    for (const { key, path } of secret?.items ??
      Object.keys(files).map((fileName) => ({ key: fileName, path: fileName })))
      writeFileSync(join(folder, path), this.#onLoopback(pod, files[key]));
    return folder;
  }

  #valueOf(pod, { value, valueFrom: { secretKeyRef, fieldRef } = {} }) {
    if (secretKeyRef) return decodeSecret(findOne(this.#objects, 'Secret', secretKeyRef.name))[secretKeyRef.key];
    return fieldRef?.fieldPath === 'metadata.name' ? pod.name : this.#onLoopback(pod, value);
  }

  #onLoopback({ address }, text) {
    return text
      .replaceAll('0.0.0.0', address)
      .replace(/(?<=\w:)\d{4,5}\b/g, (port) => this.#ports.get(Number(port)) ?? port);
  }
}

function fileWith(text) {
  const path = join(temporaryFolder(), 'file');
  writeFileSync(path, text);
  return path;
}

async function outputOf(container) {
  const code = await container.exited;
  if (code !== 0) throw new Error(`a container ended with ${code}: ${container.stderr}`);
  return container.stdout;
}
