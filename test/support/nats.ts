import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findNatsServer } from '../../packages/embedded-nats/dist/binary.js';
import { issueCertificate } from '../../packages/embedded-nats/dist/certificates.js';
import { freePort } from './ports.ts';
import { Program, run, temporaryFolder, TOCSIN, until } from './programs.ts';

/** Starts NATS servers. With a password, they use TLS and `tocsin nats-config`, as in the manual. */
export async function startNats({ nodes = 1, password, syncInterval = 'always', settings = [] } = {}) {
  const folder = temporaryFolder();
  const program = await findNatsServer(undefined);
  const securityLines = [];
  const flags = [];
  const { file, ca } = password ? await issueCertificate(folder, ['127.0.0.1']) : {};
  if (password) {
    writeFileSync(join(folder, 'ca.pem'), ca);
    await run(process.execPath, [
      TOCSIN,
      'nats-config',
      '--nats-password',
      password,
      '--output',
      join(folder, 'tocsin.conf'),
    ]);
    securityLines.push('include tocsin.conf', `tls { cert_file: "${file}", key_file: "${file}" }`);
    flags.push('--nats-password', password, '--nats-ca', join(folder, 'ca.pem'));
  }

  const ports = [];
  /** Starts nodes with empty stores. They get the addresses of the earlier ones, which must have stopped. */
  async function startNodes(count) {
    const stores = temporaryFolder();
    while (ports.length < count) ports.push({ client: await freePort(), route: await freePort() });
    const routes = ports.map(({ route }) => `nats://127.0.0.1:${route}`);
    const servers = ports.map(({ client, route }, index) => {
      const lines = [
        `server_name: nats-${index}`,
        `listen: "127.0.0.1:${client}"`,
        `jetstream { store_dir: "${stores}/${index}", sync_interval: "${syncInterval}" }`,
        ...(count > 1
          ? [`cluster { name: test, listen: "127.0.0.1:${route}", routes: ${JSON.stringify(routes)} }`]
          : []),
        ...securityLines,
        ...settings,
      ];
      writeFileSync(join(folder, `${index}.conf`), lines.join('\n'));
      return Object.assign(new Program(program, ['--config', join(folder, `${index}.conf`)]).start(), { port: client });
    });
    for (const server of servers) await until('NATS', () => server.stderr.includes('Server is ready'));
    const url = servers.map(({ port }) => `${password ? 'tls' : 'nats'}://127.0.0.1:${port}`).join();
    return { servers, url, ca, flags: ['--nats', url, ...flags], startNodes };
  }
  return startNodes(nodes);
}

/** The different numbers of replicas among all streams and buckets, counting only those that have caught up. */
export async function replicaCounts(manager) {
  const streams = await manager.streams.list().next();
  const countOf = ({ cluster }) => 1 + (cluster?.replicas ?? []).filter(({ current }) => current).length;
  return [...new Set(streams.map(countOf))];
}
