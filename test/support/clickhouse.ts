import { join } from 'node:path';
import { freePort } from './ports.ts';
import { onCleanUp, Program, ROOT, run, temporaryFolder, until } from './programs.ts';

const IMAGE = 'clickhouse/clickhouse-server:25.8';

/** A ClickHouse with a `url` that can be stopped, signalled and started like a `Program`. */
export async function startClickHouse() {
  const port = await freePort();
  const hasDocker = (await run('docker', ['info']).catch(() => ({}))).code === 0;
  const server = hasDocker ? await startContainer(port) : startChdbServer(port);
  const url = `http://127.0.0.1:${port}`;
  const select = async (query) => {
    const text = await (await fetch(url, { method: 'POST', body: `${query} FORMAT JSONEachRow` })).text();
    return text.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
  };
  await until('ClickHouse', () => select('SELECT 1').catch(() => false));
  return Object.assign(server, { url, select });
}

function startChdbServer(port) {
  const script = join(ROOT, 'test/support/chdb-server.mjs');
  return new Program(process.execPath, [script, String(port), temporaryFolder()]).start();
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
    signal: (name) => (name === 'SIGSTOP' ? container.pause() : container.unpause()),
    stop: (signal = 'SIGTERM') => container.kill({ signal }).then(() => container.wait()),
  };
}
