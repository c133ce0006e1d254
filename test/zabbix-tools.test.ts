// Gives the same flags and files to Zabbix 7.0's tools and to the commands that replace them. Both talk to the same mocks.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { makeCertificates } from './support/monitored-host.ts';
import { PSK, revoke, startMockPeer } from './support/mock-zabbix-peer.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, run, temporaryFolder, TOCSIN } from './support/programs.ts';
import { findZabbix7 } from './support/zabbix-7.ts';

// With `import`, Vitest would spend seconds on transforming the built packages.
const { buildProgram } = createRequire(import.meta.url)('../packages/cli/dist/main.js');
const zabbix = findZabbix7();
const PROGRAMS = { send: 'zabbix_sender', get: 'zabbix_get', js: 'zabbix_js' };
const folder = temporaryFolder();
/** What `$NAME` stands for in flags and files. */
const variables = { DIR: folder, FILE: join(folder, 'file') };
const expand = (text) => text.replace(/\$([A-Z_]+)/g, (whole, name) => variables[name] ?? whole);
let received = [];

function trapperReply({ data }) {
  const failed = data.filter(({ key }) => key === 'bad').length;
  return { response: 'success', info: `processed: ${data.length - failed}; failed: ${failed}; total: ${data.length}` };
}

const AGENT_REPLIES = { k: { value: ' é \r\n' }, nothing: { value: null }, bad: { error: 'No such key.' } };

beforeAll(async () => {
  if (!zabbix) return;
  const { ca, server, client } = await makeCertificates('server', 'client');
  const mocks = {
    ONE: trapperReply,
    TWO: trapperReply,
    REFUSING: () => ({ response: 'failed', info: 'no' }),
    REDIRECTING: () => ({ response: 'failed', redirect: { revision: 1, address: expand('127.0.0.1:$ONE') } }),
    RESETTING: () => ({ response: 'failed', redirect: { reset: true } }),
    AGENT: ({ data }) => (data ? { version: '7.0.0', data: [AGENT_REPLIES[data[0].key]] } : 'plain'),
    OLD_AGENT: (request) => (request === 'k' ? 'old\n' : 'ZBX_NOTSUPPORTED\0No such key.'),
  };
  for (const [name, answer] of Object.entries(mocks)) {
    variables[name] = await startMockPeer({ ca, ...server }, (request, connection) => {
      received.push({ name, ...connection, data: request.data ?? request });
      return answer(request);
    });
  }
  const debian = (path) => readFileSync(join(zabbix, path), 'utf8').replaceAll('=/etc/zabbix/', `=${folder}/`);
  const ofOnePort = (text) => text.replace(/^ServerActive=.*/m, 'ServerActive=127.0.0.1:$ONE');
  const files = {
    psk: `${PSK.toString('hex')}\n`,
    'value.txt': 'a\nb\n',
    'agentd.conf': ofOnePort(debian('usr/share/zabbix-agent/zabbix_agentd.conf')),
    'agent2.conf': ofOnePort(debian('etc/zabbix/zabbix_agent2.conf')),
    'zabbix_agentd.conf.d/item.conf': 'HostnameItem=system.hostname\n',
    'zabbix_agent2.d/source.conf': 'SourceIP=127.0.0.7\n',
    'zabbix_agent2.d/source.conf.old': 'SourceIP=127.0.0.8\n',
    'zabbix_agent2.d/plugins.d/redis.conf': 'Plugins.Redis.Timeout=3\n',
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(join(folder, name, '..'), { recursive: true });
    writeFileSync(join(folder, name), expand(text));
  }
  Object.assign(variables, {
    DEAD: await freePort(),
    TO_ONE: expand('-z 127.0.0.1 -p $ONE'),
    TO_AGENT: expand('-s 127.0.0.1 -p $AGENT'),
    VALUE: '-s h -k k -o 1',
    PSK: `--tls-psk-identity id --tls-psk-file ${folder}/psk`,
    CERT: `--tls-connect cert --tls-ca-file ${ca} --tls-cert-file ${client.cert} --tls-key-file ${client.key}`,
    CERT_LINES: `TLSCAFile=${ca}\nTLSCertFile=${client.cert}\nTLSKeyFile=${client.key}`,
    SERVER_REVOKED: await revoke(ca, server.cert),
    OTHER_REVOKED: await revoke(ca, client.cert),
  });
});
afterAll(cleanUp);

/** Runs a command in this process, because starting Node.js for each case would take most of the time. */
async function tocsin(command, args) {
  const result = { code: 0, stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    vi.spyOn(process[name], 'write').mockImplementation((text) => Boolean((result[name] += text)));
  const exit = new Error('exit');
  vi.spyOn(process, 'exit').mockImplementation((code) => {
    process.exitCode = code;
    throw exit;
  });
  try {
    await buildProgram().parseAsync([command, ...args], { from: 'user' });
  } catch (error) {
    if (error !== exit) throw error;
  } finally {
    vi.restoreAllMocks();
    result.code = process.exitCode ?? 0;
    process.exitCode = undefined;
  }
  return result;
}

const original = (command, args) => run(join(zabbix, 'usr/bin', PROGRAMS[command]), args, { timeout: 30_000 });

async function outcomeOf(runner, line, file = '') {
  writeFileSync(variables.FILE, expand(file));
  const [command, ...args] = expand(line).split(' ');
  received = [];
  const result = await runner(command, args);
  // Zabbix's sender serves several servers side by side.
  return { ...result, received: received.toSorted((a, b) => a.name.localeCompare(b.name)) };
}

/** The wording of errors is our own, so only results are compared. */
function comparable({ code, stdout, received: requests }) {
  const lines = stdout.split('\n').filter((line) => !line.startsWith('zabbix_'));
  const results = lines.filter((line) => code !== 1 || /^(Response|ZBX_)/.test(line));
  const responses = results.filter((line) => line.startsWith('Response'));
  const others = results.filter((line) => !responses.includes(line));
  return { code, output: [...responses.sort(), ...others], requests: requests.map(({ cipher: _, ...rest }) => rest) };
}

const WITH_CONFIG = 'send -c $FILE -k k -o 1';
const config = (servers, ...lines) =>
  ['Hostname=h', `ServerActive=${servers.replaceAll('$', '127.0.0.1:$')}`, ...lines].join('\n');

describe.skipIf(!zabbix)('the same exit code, output and requests', () => {
  test.each([
    [0, 'send $TO_ONE $VALUE -vv -t 5'],
    [0, 'send --zabbix-server=127.0.0.1 --port $ONE --host é --key k --value -5'],
    [0, 'send $TO_ONE -s h -k k -o '],
    [0, 'send $TO_ONE $VALUE -I 127.0.0.9'],
    [0, 'send -z 127.0.0.1 -p $REDIRECTING $VALUE'],
    [1, 'send -z 127.0.0.1 -p $RESETTING $VALUE'],
    [1, 'send -z 127.0.0.1 -p $DEAD $VALUE'],
    [1, 'send $TO_ONE -k k -o 1'],
    [1, 'send $TO_ONE $VALUE --nonsense'],
    [1, 'send $TO_ONE $VALUE -t 0'],
    [1, 'send $TO_ONE $VALUE -i $FILE', 'h k 1\n'],
    [1, 'send $TO_ONE -N -i $FILE', 'h k 5 1\n'],
    [1, 'send $TO_ONE -i $DIR/missing'],
    [0, 'send $TO_ONE -i $FILE', ''],
    [0, 'send $TO_ONE -s x -i $FILE', '- k 1\r\n"a b" "k[\\"c\\"]" "d\\n\\\\"\n\th\tk\t1\t2  \nh\u00a0x k \u00a01'],
    [0, 'send $TO_ONE -T -i $FILE', 'h k 5 1\n'],
    [0, 'send $TO_ONE -T -N -r -i $FILE', 'h k 5 6 1\n'],
    [0, 'send $TO_ONE -g -i $FILE', 'a k 1\na k 2\n'],
    [0, 'send $TO_ONE -i $FILE', 'h k 1\n'.repeat(251)],
    [0, 'send $TO_ONE $VALUE --tls-connect psk $PSK'],
    [1, 'send $TO_ONE $VALUE $PSK'],
    [0, 'send $TO_ONE $VALUE $CERT --tls-server-cert-subject CN=server,O=Tests --tls-crl-file $OTHER_REVOKED'],
    [1, 'send $TO_ONE $VALUE $CERT --tls-crl-file $SERVER_REVOKED'],
    [1, 'send $TO_ONE $VALUE $CERT --tls-server-cert-issuer CN=other'],
    [0, 'send -c $DIR/agent2.conf -k k -o 1'],
    [0, 'send -c $DIR/agentd.conf $VALUE'],
    [1, 'send -c $DIR/agentd.conf -k k -o 1'],
    [0, 'send -c $DIR/agent2.conf -z 127.0.0.1 -p $TWO -I 127.0.0.9 $VALUE'],
    [0, WITH_CONFIG, config('$DEAD;$ONE , $TWO', ' Hostname = a , b')],
    [2, WITH_CONFIG, config('$DEAD,$TWO')],
    [1, WITH_CONFIG, config('$ONE,')],
    [1, WITH_CONFIG, config('$ONE', 'TLSConnect psk')],
    [1, WITH_CONFIG, config('$ONE', 'TLSConnect=PSK')],
    [1, WITH_CONFIG, config('$ONE', 'Include=$DIR/missing/*.conf')],
    [0, WITH_CONFIG, config('$ONE', 'TLSConnect=psk', 'TLSPSKIdentity=id', 'TLSPSKFile=$DIR/psk')],
    [0, WITH_CONFIG, config('$ONE', 'TLSConnect=unencrypted', 'TLSPSKIdentity=id', 'TLSPSKFile=$DIR/missing')],
    [0, `${WITH_CONFIG} --tls-connect cert`, config('$ONE', 'TLSConnect=unencrypted', '$CERT_LINES')],
    [1, WITH_CONFIG, config('$ONE', 'TLSConnect=cert', '$CERT_LINES', 'TLSCRLFile=$SERVER_REVOKED')],

    [0, 'get $TO_AGENT -k k'],
    [0, 'get $TO_AGENT -k nothing -t 5 -I 127.0.0.9 -P json'],
    [0, 'get $TO_AGENT -k k --protocol plaintext'],
    [1, 'get $TO_AGENT -k bad'],
    [1, 'get $TO_AGENT'],
    [0, 'get -s 127.0.0.1 -p $OLD_AGENT -k k'],
    [1, 'get -s 127.0.0.1 -p $OLD_AGENT -k bad'],
    [1, 'get -s 127.0.0.1 -p $OLD_AGENT -k k --protocol json'],
    [1, 'get -s 127.0.0.1 -p $DEAD -k k'],
    [0, 'get $TO_AGENT -k k --tls-connect psk $PSK'],
    [0, 'get $TO_AGENT -k k $CERT --tls-agent-cert-issuer CN=ca,O=Tests'],
    [1, 'get $TO_AGENT -k k $CERT --tls-agent-cert-subject CN=other'],
    [1, 'get $TO_AGENT -k k $CERT --tls-crl-file $SERVER_REVOKED'],

    [0, 'js -s $FILE -i $DIR/value.txt', 'return value + btoa(value)'],
    [0, 'js -s $FILE -p ', 'return value ? 1 : null'],
    [1, 'js -s $FILE -p x', 'return'],
    [1, 'js -s $FILE -p x', 'throw value'],
    [1, 'js -s $FILE -p x', ''],
    [1, 'js -s $FILE', 'return 1'],
    [1, 'js -s $FILE -p x -i $FILE', 'return 1'],
    [1, 'js -s $FILE -p x -t 61', 'return 1'],
    [1, 'js -s - -i -'],
  ])('%#: %i for %s', async (code, line, file) => {
    const ours = await outcomeOf(tocsin, line, file);
    expect(comparable(ours)).toEqual(comparable(await outcomeOf(original, line, file)));
    expect(ours.code).toBe(code);
    expect(ours.stderr).not.toContain('    at ');
  });
});

// zabbix_sender 7.0.9 exits with 0 in each of these, although its manual says otherwise, and values are lost.
test.skipIf(!zabbix).each([
  [2, 'send $TO_ONE -s h -k bad -o 1', '', 1],
  [1, 'send -z 127.0.0.1 -p $REFUSING $VALUE', '', 1],
  [1, 'send $TO_ONE -i $FILE', 'h k 1\nh k\n"" k 1\nh k 3\n', 2],
  [1, 'send $TO_ONE -T -N -i $FILE', 'h k 99999999999 0 1\nh k 5 1000000000 1\n', 0],
  [0, 'send $TO_ONE -i $FILE', 'h k 1\n\nh k 2\n', 2],
])('a deliberate difference: %i for %s', async (code, line, file, rows) => {
  const ours = await outcomeOf(tocsin, line, file);
  expect([ours.code, ours.received.flatMap(({ data }) => data).length]).toEqual([code, rows]);
});

test.skipIf(!zabbix)('-p overrides the ports of ServerActive, and no server gets a value twice', async () => {
  const ours = await outcomeOf(tocsin, `${WITH_CONFIG} -p $TWO`, config('$ONE,$DEAD'));
  expect(ours).toMatchObject({ code: 0, received: [{ name: 'TWO' }] });
});

test.skipIf(!zabbix)('--tls-cipher13 chooses the cipher, and an unknown cipher is refused', async () => {
  const refused = await outcomeOf(tocsin, 'send $TO_ONE $VALUE --tls-connect psk $PSK --tls-cipher nonsense');
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('OpenSSL') });
  const cipher = 'TLS_CHACHA20_POLY1305_SHA256';
  const ours = await outcomeOf(tocsin, `send $TO_ONE $VALUE $CERT --tls-cipher13 ${cipher} --tls-cipher ECDHE`);
  expect(ours).toMatchObject({ code: 0, received: [{ cipher }] });
});

test.each(Object.keys(PROGRAMS))('%s -V prints the version', async (command) => {
  expect(await tocsin(command, ['-V'])).toMatchObject({ code: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/) });
});

test('js reads standard input, and logs up to the level of -l', async () => {
  const input = 'Zabbix.log(2, "a"); Zabbix.log(3, "b"); console.error("c"); console.warn("d"); return value';
  const result = await run(process.execPath, [TOCSIN, 'js', '-s', '-', '-p', 'x', '-l', '2'], { input });
  expect(result).toEqual({ code: 0, stdout: '\nx\n', stderr: 'tocsin: a\ntocsin: c\n' });
});
