// chdb's library serves Distributed tables, and registers replicated tables in ZooKeeper. It does not run ON CLUSTER
// statements, so the balancer here sends them to each node. It cannot fetch parts, so replicated tables stay read-only.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { startChdbServer, untilAnswering } from './clickhouse.ts';
import { freePort } from './ports.ts';
import { findProgram, onCleanUp, Program, temporaryFolder, until } from './programs.ts';

export const ZOOKEEPER = '/usr/share/java/zookeeper.jar';

export async function startZooKeeper() {
  const port = await freePort();
  const folder = temporaryFolder();
  const settings = [
    `dataDir=${folder}`,
    `clientPort=${port}`,
    'clientPortAddress=127.0.0.1',
    'admin.enableServer=false',
  ];
  writeFileSync(join(folder, 'zoo.cfg'), [...settings, 'forceSync=no'].join('\n'));
  const smallJvm = ['-Xmx64m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1'];
  const main = 'org.apache.zookeeper.server.ZooKeeperServerMain';
  new Program(findProgram('java'), [...smallJvm, '-cp', ZOOKEEPER, main, join(folder, 'zoo.cfg')]).start();
  await until('ZooKeeper', () => {
    // While it starts, ZooKeeper may accept a connection and never answer it.
    const socket = connect({ port, host: '127.0.0.1', signal: AbortSignal.timeout(2000) }).end('srvr');
    return buffer(socket).then(
      (reply) => reply.includes('standalone'),
      () => false,
    );
  });
  return port;
}

/** Unlike ClickHouse's server, chdb's library aborts when a peer resets a TCP connection. This closes them gently. */
async function startRelay(port) {
  const relay = createTcpServer({ noDelay: true }, (client) => {
    const node = connect({ port, host: '127.0.0.1', noDelay: true });
    client.pipe(node).pipe(client);
    client.on('error', () => {}).on('close', () => node.unpipe().resume().end());
    node.on('error', () => client.destroy());
  }).listen(await freePort(), '127.0.0.1');
  await once(relay, 'listening');
  onCleanUp(() => relay.close());
  return relay.address().port;
}

/**
 * `shardOf` has the macro "shard" of each node, by the node's name. A cluster is a list of shards, each a list of names,
 * or `{ names, settings }` for a shard with other settings. Returns the nodes by name.
 */
export async function startClickHouseNodes(shardOf, clusters, zooKeeperPort) {
  const tcpPorts = {};
  const relayPorts = {};
  for (const name of Object.keys(shardOf)) {
    tcpPorts[name] = await freePort();
    relayPorts[name] = await startRelay(tcpPorts[name]);
  }
  const element = (tag, ...contents) => `<${tag}>${contents.flat().join('')}</${tag}>`;
  const address = (port) => element('host', '127.0.0.1') + element('port', port);
  const shardElement = (shard) => {
    const { names = shard, settings = element('internal_replication', true) } = shard;
    const replicas = names.map((name) => element('replica', address(relayPorts[name])));
    return element('shard', settings, replicas);
  };
  const remoteServers = Object.entries(clusters).map(([name, shards]) => element(name, shards.map(shardElement)));
  const nodes = [];
  for (const [name, shard] of Object.entries(shardOf)) {
    const port = await freePort();
    const settings = [
      element('tcp_port', tcpPorts[name]),
      // chdb gives every node the same server uuid, under which they would collide in one path of sessions.
      element('zookeeper', element('node', address(zooKeeperPort)), element('sessions_path', `/sessions-${name}`)),
      element('macros', element('shard', shard), element('replica', name)),
      element('remote_servers', remoteServers),
    ];
    const node = startChdbServer(port, settings.join(''), ['TCP', 'HTTP']);
    const restart = () => untilAnswering(node.start(), port);
    const replaceWithEmpty = async () => {
      await node.stop('SIGKILL');
      rmSync(node.data, { recursive: true });
      await restart();
    };
    Object.assign(node, { name, address: `127.0.0.1:${relayPorts[name]}`, restart, replaceWithEmpty });
    nodes.push(untilAnswering(node, port));
  }
  return Object.fromEntries((await Promise.all(nodes)).map((node) => [node.name, node]));
}

/**
 * Gives each request to the next running node, or if `isPinned` to the first. Tables that `isReplicated` does not choose are created unreplicated, so
 * that they take rows. `refuse` may return an error's text to answer an insert with.
 */
export async function startBalancer(nodes, options = {}) {
  const { isPinned = false, isReplicated = () => false, refuse = () => '' } = options;
  let turn = 0;
  const answer = async (request) => {
    const body = await buffer(request);
    const post = (node, content) => fetch(node.url + request.url, { method: 'POST', body: content });
    const running = nodes.filter((node) => node.isRunning);
    const settings = Object.fromEntries(new URL(request.url, 'http://balancer').searchParams);
    const start = settings.query ?? body.toString('latin1', 0, 200);
    const refusal = /^\s*INSERT/.test(start) && refuse(settings);
    if (refusal) return new Response(refusal, { status: 500 });
    if (!start.includes(' ON CLUSTER ')) return post(running[isPinned ? 0 : turn++ % running.length], body);

    const uuid = /^\s*CREATE TABLE/.test(start) ? `UUID '${randomUUID()}'` : '';
    const statement = body.toString().replace(/ON CLUSTER \w+/, uuid);
    const local = isReplicated(statement) ? statement : statement.replace('ReplicatedReplacing', 'Replacing');
    const replies = await Promise.all(running.map((node) => post(node, local)));
    return replies.find((reply) => !reply.ok) ?? replies[0];
  };
  const serve = async (request, response) => {
    const reply = await answer(request).catch((error) => new Response(error.message, { status: 502 }));
    response.writeHead(reply.status).end(Buffer.from(await reply.arrayBuffer().catch(() => [])));
  };
  const server = createServer((request, response) => void serve(request, response));
  server.listen(await freePort(), '127.0.0.1');
  await once(server, 'listening');
  onCleanUp(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** nginx with its default limits, in front of `url`. */
export async function startReverseProxy(url) {
  const port = await freePort();
  const folder = temporaryFolder();
  const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${folder};`);
  const server = `server { listen 127.0.0.1:${port}; location / { proxy_pass ${url}; } }`;
  const settings = `daemon off; master_process off; pid ${folder}/pid; events {} http { access_log off; ${paths.join(' ')} ${server} }`;
  writeFileSync(join(folder, 'nginx.conf'), settings);
  new Program(findProgram('nginx'), ['-e', 'stderr', '-c', join(folder, 'nginx.conf')]).start();
  await until('nginx', () => fetch(`http://127.0.0.1:${port}/ping`).catch(() => false));
  return `http://127.0.0.1:${port}`;
}
