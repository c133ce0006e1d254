import { Cluster } from './support/cluster.ts';
import { PASSWORD } from './support/tocsin.ts';

const { servers, workers, proxies, nats, clickhouse } = await Cluster.start();
for (const { name, proxyid } of proxies) await servers[0].host(`${name}-web`, { load: { value_type: 0 } }, { proxyid });

const describe = (role, { child, http, trapper, name }) => ({
  service: name ?? role,
  pid: child.pid,
  metrics: `http://${http}/metrics`,
  trapper: role === 'worker' ? '' : trapper,
});
console.table([
  ...servers.map((server) => describe('server', server)),
  ...workers.map((worker) => describe('worker', worker)),
  ...proxies.map((proxy) => describe('proxy', proxy)),
]);
console.log(`The cluster is ready. Ctrl-C ends it, and deletes its data.
  API         ${servers[0].url}, as Admin with the password "${PASSWORD}"
  NATS        ${nats.url}
  ClickHouse  ${clickhouse.url}
  Try         zabbix_sender -z 127.0.0.1 -p ${proxies[0].trapper.split(':')[1]} -s ${proxies[0].name}-web -k load -o 1.5`);
await new Promise(() => {});
