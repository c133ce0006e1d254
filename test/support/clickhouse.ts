import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { freePort } from './ports.ts';
import { onCleanUp, Program, ROOT, run, temporaryFolder, until } from './programs.ts';

const IMAGE = 'clickhouse/clickhouse-server:26.7';

/** A ClickHouse with a `url` that can be stopped, signalled and started like a `Program`. */
export async function startClickHouse() {
  const port = await freePort();
  const hasDocker = (await run('docker', ['info']).catch(() => ({}))).code === 0;
  return untilAnswering(hasDocker ? await startContainer(port) : startChdbServer(port), port);
}

/** A ClickHouse that also has this user, as the chart's has. */
export async function startClickHouseWithUser(user, password) {
  const port = await freePort();
  const file = join(temporaryFolder(), 'users.xml');
  const hash = createHash('sha256').update(password).digest('hex');
  const users = `<default><password/></default><${user}><password_sha256_hex>${hash}</password_sha256_hex></${user}>`;
  writeFileSync(file, `<clickhouse><profiles><default/></profiles><users>${users}</users></clickhouse>`);
  return untilAnswering(startChdbServer(port, `<users_config>${file}</users_config>`), port);
}

/** Gives a server its `url` and `select`, and waits for its first answer. */
export async function untilAnswering(server, port) {
  const url = `http://127.0.0.1:${port}`;
  const select = async (query) => {
    const response = await fetch(`${url}/?default_format=JSONEachRow`, { method: 'POST', body: query });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
    return text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
  };
  const probe = () => fetch(`${url}/?query=SELECT+1`, { signal: AbortSignal.timeout(5000) });
  await until('ClickHouse', async () => (await probe().catch(() => undefined))?.ok);
  return Object.assign(server, { url, select });
}

/** Unlike ClickHouse's server, chdb's library may abort when a client is killed. That is not the fault under test. */
class ChdbServer extends Program {
  start() {
    super.start();
    void this.exited.then((end) => end === 'SIGABRT' && !this.isRunning && this.start());
    return this;
  }
}

/** ClickHouse's own HTTP handler, from chdb's library. `settings` are more elements of its configuration file. */
export function startChdbServer(port, settings = '', protocols = ['HTTP']) {
  const folder = temporaryFolder();
  const config = join(folder, 'config.xml');
  const listener = `<listen_host>127.0.0.1</listen_host><http_port>${port}</http_port>`;
  writeFileSync(config, `<clickhouse>${listener}${settings}</clickhouse>`);
  const script = join(ROOT, 'test/support/clickhouse-server.py');
  const data = join(folder, 'data');
  return Object.assign(new ChdbServer('python3', [script, chdbLibrary(), config, data, ...protocols]).start(), {
    data,
  });
}

/** The library has the name libchdb.so on every system. */
function chdbLibrary() {
  const platform = `${process.platform}-${process.arch}${process.platform === 'linux' ? '-gnu' : ''}`;
  return join(dirname(createRequire(import.meta.url).resolve(`@chdb/lib-${platform}`)), 'libchdb.so');
}

async function startContainer(port) {
  const { GenericContainer, getContainerRuntimeClient } = await import('testcontainers');
  const definition = new GenericContainer(IMAGE)
    .withEnvironment({ CLICKHOUSE_SKIP_USER_SETUP: '1' })
    .withExposedPorts({ container: 8123, host: port });
  // The server has no password, so its port must not be published beyond loopback.
  for (const binding of Object.values(definition.hostConfig.PortBindings).flat()) binding.HostIp = '127.0.0.1';
  const started = await definition.start();
  onCleanUp(() => started.stop());
  const container = (await getContainerRuntimeClient()).container.getById(started.getId());
  return {
    start: () => container.start(),
    signal: (name) => {
      if (name === 'SIGSTOP') return container.pause();
      return name === 'SIGCONT' ? container.unpause() : container.kill({ signal: name });
    },
    stop: (signal = 'SIGTERM') => container.kill({ signal }).then(() => container.wait()),
  };
}
