import { execFileSync } from 'node:child_process';
import { chmodSync, chownSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { exchange, frame, openTarget } from '../conformance/lib/target.mjs';
import { freePort } from './ports.ts';
import { findProgram, Program, run, temporaryFolder, until } from './programs.ts';

const FRONTEND = '/usr/share/zabbix';
const SCHEMA = '/usr/share/zabbix-server-pgsql';
const POSTGRES = '/usr/lib/postgresql';

export const hasZabbix = () => ['zabbix_server', 'php', 'psql', `${FRONTEND}/api_jsonrpc.php`].every(findProgram);

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  return process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g'), cwd: '/' } : {};
}

/** Loading the official templates takes most of a start. They are the end of the initial data, with the stock host. */
const withoutTemplates = (data) => `${data.slice(0, data.search(/^INSERT INTO (?:hgset|hosts) /m))}COMMIT;`;

async function startDatabase(root, postgresFlags, hasTemplates) {
  const folder = temporaryFolder();
  const port = await freePort();
  const user = unprivileged();
  const bin = join(POSTGRES, readdirSync(POSTGRES).at(-1), 'bin');
  if (user.uid) chownSync(folder, user.uid, user.gid);
  await run(
    `${bin}/initdb`,
    ['-D', folder, '-U', 'zabbix', '-A', 'trust', '-E', 'UTF8', '--locale=C.UTF-8', '-N'],
    user,
  );
  const postgres = new Program(
    `${bin}/postgres`,
    ['-D', folder, '-h', '127.0.0.1', '-p', `${port}`, '-k', '', ...postgresFlags],
    user,
  );
  postgres.start();
  await until('PostgreSQL', () => /ready to accept/.test(postgres.stderr));

  const dump = (name) => gunzipSync(readFileSync(`${root}${SCHEMA}/${name}.sql.gz`)).toString();
  const dumps = [dump('schema'), dump('images'), hasTemplates ? dump('data') : withoutTemplates(dump('data'))];
  // The stock host, rule and media types would reach beyond loopback.
  const disableDefaults =
    'UPDATE hosts SET status=1 WHERE status=0; UPDATE drules SET status=1; UPDATE media_type SET status=1;';
  const flags = ['-q', '-h', '127.0.0.1', '-p', `${port}`, '-U', 'zabbix', '-v', 'ON_ERROR_STOP=1', 'postgres'];
  const { code, stderr } = await run('psql', flags, { input: `${dumps.join('\n')}\n${disableDefaults} ANALYZE;` });
  if (code !== 0) throw new Error(stderr);
  return Object.assign(postgres, { port });
}

/** Debian's Zabbix with its official templates, on loopback. `root` is a folder that its packages were unpacked into. */
export async function startZabbix({
  root = '',
  serverSettings = {},
  postgresFlags = ['-F'],
  hasTemplates = true,
  env = {},
} = {}) {
  const database = await startDatabase(root, postgresFlags, hasTemplates);
  const folder = temporaryFolder();
  const port = await freePort();
  const http = await freePort();
  const settings = {
    ListenIP: '127.0.0.1',
    ListenPort: port,
    DBHost: '127.0.0.1',
    DBPort: database.port,
    DBName: 'postgres',
    DBUser: 'zabbix',
    PidFile: `${folder}/pid`,
    SocketDir: folder,
    LogType: 'console',
    AllowRoot: 1,
    CacheUpdateFrequency: 2,
    StartDiscoverers: 0,
    StartTrappers: 1,
    CacheSize: '256M',
    HistoryCacheSize: '256M',
    ...serverSettings,
  };
  chmodSync(folder, 0o755);
  const lines = Object.entries(settings).map((pair) => pair.join('='));
  writeFileSync(`${folder}/server.conf`, lines.join('\n'));
  const server = new Program(
    root ? `${root}/usr/sbin/zabbix_server` : findProgram('zabbix_server'),
    ['-f', '-c', `${folder}/server.conf`],
    {
      detached: true,
      env,
    },
  ).start();

  const isWanted = (path) => !/\/(locale|assets|js)$/.test(path) && existsSync(path);
  cpSync(root + FRONTEND, `${folder}/web`, { recursive: true, dereference: true, filter: isWanted });
  const configuration = `<?php
    $DB = ['TYPE' => 'POSTGRESQL', 'SERVER' => '127.0.0.1', 'PORT' => ${database.port}, 'DATABASE' => 'postgres',
      'USER' => 'zabbix', 'PASSWORD' => '', 'SCHEMA' => '', 'DOUBLE_IEEE754' => true];
    $ZBX_SERVER = '127.0.0.1'; $ZBX_SERVER_PORT = '${port}';`;
  writeFileSync(`${folder}/zabbix.conf.php`, configuration);
  // Debian's frontend has the path of that file hard-coded.
  const reader = `${folder}/web/include/classes/core/CConfigFile.php`;
  writeFileSync(reader, readFileSync(reader, 'utf8').replace('/etc/zabbix/', `${folder}/`));
  const options = ['memory_limit=2G', 'max_execution_time=0', 'display_errors=0', 'date.timezone=UTC'].flatMap(
    (option) => ['-d', option],
  );
  const php = new Program('php', [...options, '-S', `127.0.0.1:${http}`, '-t', `${folder}/web`]).start();
  await until('Zabbix', () => /trapper #1/.test(server.stdout + server.stderr) && /started/.test(php.stderr));

  const url = `http://127.0.0.1:${http}/api_jsonrpc.php`;
  const trapper = `127.0.0.1:${port}`;
  const { api } = await openTarget({ api: url, trapper, password: 'zabbix' });
  const create = async (object, params) => Object.values(await api(`${object}.create`, params))[0][0];
  const send = async (...data) =>
    !/processed: 0/.test((await exchange(trapper, frame({ request: 'sender data', data }))).info);
  const pids = [server.child.pid, database.child.pid];
  return { url, trapper, pids, api, create, send, stop: () => server.stop().then(() => database.stop('SIGINT')) };
}
