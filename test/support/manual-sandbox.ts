import { cpSync, existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openTarget } from '../conformance/lib/target.mjs';
import { startClickHouse } from './clickhouse.ts';
import { startMailServer, startWebService } from './mock-services.ts';
import { startNats } from './nats.ts';
import { freePort } from './ports.ts';
import { findProgram, onCleanUp, Program, ROOT, temporaryFolder, TOCSIN, until } from './programs.ts';
import { startAgent, Tocsin } from './tocsin.ts';

/** The password of every example: of Admin, and of the user `tocsin` at the mail server. */
const PASSWORD = 'change-me';
const SPARE_PORTS = 12;
const BLOCK_TIMEOUT_MS = 60_000;
const OUTPUT_TIMEOUT_MS = 30_000;

/** Addresses and names that are reserved for documentation (RFC 5737 and 2606), and "every interface". */
const EXAMPLE_HOST =
  /\b(?:192\.0\.2|198\.51\.100|203\.0\.113)\.\d+|\b0\.0\.0\.0\b|(?<![@\w.-])(?:[\w-]+\.)*example\.(?:com|org|net)\b/g;
const OTHER_HOST = /(?<![\d.])(?!127\.)\d+\.\d+\.\d+\.\d+(?![\d.])|:\/\/(?![^\s/]*(?:127\.|localhost))\w[\w.-]*/;
const PORT = /(?<=(?:127\.0\.0\.1|localhost):)\d+|\b(?:8080|10050|10051)\b|(?<=listen\()\d+/g;
const AGENT_IS_USED = /\b10050\b|tocsin get /;

const portOf = (address) => Number(address.split(':').at(-1));

/** Whether the output has the expected lines in their order. Runs of spaces count as one, and `…` is any text. */
function hasLines(output, expected) {
  const squeeze = (text) => text.replace(/[ \t]+/g, ' ');
  let position = 0;
  for (const part of squeeze(expected).split(/\n|…/)) {
    position = squeeze(output).indexOf(part.trim(), position);
    if (position < 0) return false;
    position += part.trim().length;
  }
  return true;
}

/**
 * Where the examples of one page run: a new standalone, a working folder that looks like a checkout, and whatever else
 * the examples name. Every address in an example is replaced by one on loopback that belongs to this test.
 */
export class Sandbox {
  readonly folder = temporaryFolder();
  readonly #scratch = temporaryFolder();
  readonly #ports = new Map();
  #env;
  #blocksRun = 0;

  static async start(blocks) {
    const sandbox = new Sandbox();
    await sandbox.#start(blocks);
    return sandbox;
  }

  async #start(blocks) {
    const code = blocks.map((block) => block.code).join('\n');
    cpSync(join(ROOT, 'deploy'), join(this.folder, 'deploy'), { recursive: true });

    const flags = ['--threads', '1', '--partitions', '2', '--sites', `127.0.0.1:${await freePort()}`];
    this.tocsin = await Tocsin.started('standalone', flags, { TOCSIN_ADMIN_PASSWORD: PASSWORD });
    const { url, http, trapper, data } = this.tocsin;
    this.tocsin.target = await openTarget({ api: url, trapper, password: PASSWORD });
    symlinkSync(data, join(this.folder, 'data'));
    this.#ports.set('8080', portOf(http)).set('10051', portOf(trapper));

    this.mail = await startMailServer(PASSWORD);
    this.web = await startWebService();
    if (code.includes(':4222')) this.#ports.set('4222', portOf((await startNats()).url));
    if (code.includes(':8123')) this.#ports.set('8123', portOf((await startClickHouse()).url));
    if (AGENT_IS_USED.test(code)) await this.#startAgent(blocks);
    for (const port of ['10050', ...(code.replace(EXAMPLE_HOST, '127.0.0.1').match(PORT) ?? [])])
      if (!this.#ports.has(port)) this.#ports.set(port, await freePort());

    const sparePorts = [];
    while (sparePorts.length < SPARE_PORTS) sparePorts.push(await freePort());
    this.#env = {
      PATH: [join(ROOT, 'test/support/manual-bin'), process.env.PATH].join(delimiter),
      TOCSIN_API: `http://${http}`,
      TOCSIN_TRAPPER: trapper,
      TOCSIN_ADMIN_PASSWORD: PASSWORD,
      MANUAL_TOCSIN: TOCSIN,
      MANUAL_SCRATCH: this.#scratch,
      MANUAL_TRAPPER_PORT: portOf(trapper),
      MANUAL_AGENT_PORT: this.#ports.get('10050'),
      MANUAL_SPARE_PORTS: sparePorts.join(' '),
    };
  }

  /** The agent gets the settings of the page's `ini` block that starts with `# zabbix_agentd.conf`. */
  async #startAgent(blocks) {
    const block = blocks.find(({ language, code }) => language === 'ini' && /^# \S*zabbix_agentd\.conf/.test(code));
    const settings = block ? this.#localise(block).split('\n') : [];
    const agent = await startAgent(findProgram('zabbix_agentd'), settings);
    this.#ports.set('10050', agent.interface.port);
  }

  #localise({ place, code }) {
    const local = code
      .replaceAll('node packages/cli/bin/tocsin.js', 'tocsin')
      .replace(/(?<=tocsin backup .*)\/var\/lib\/tocsin\b/g, 'data')
      .replace(/\/(?:var\/lib|run)\/(?=tocsin)/g, `${this.#scratch}/${this.#blocksRun}-`)
      .replace(EXAMPLE_HOST, '127.0.0.1')
      .replace(PORT, (port) => this.#ports.get(port) ?? port)
      .replace(/(?<=https?:\/\/(?:127\.0\.0\.1|localhost))(?!:)/g, `:${this.web.port}`)
      .replace(/(?<=smtp_port"?: ['"]?)\d+/g, this.mail.port);
    const other = OTHER_HOST.exec(local);
    if (other) throw new Error(`${place} could leave loopback for ${other[0]}: use 192.0.2.x or example.com`);
    if (local.includes('smtp_server') && !local.includes('smtp_port'))
      throw new Error(`${place} needs an smtp_port, which the test replaces with that of its own mail server`);
    return local;
  }

  write(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  /** Runs a block and returns its output. Throws unless the block does what the page says. */
  async run(block) {
    const script = this.#scriptOf(block);
    if (script === undefined) return '';
    const expected = block.output && this.#localise({ ...block, code: block.output });
    // A value takes a moment to reach history or a trigger, so a block is repeated until it prints what is expected.
    const deadline = Date.now() + OUTPUT_TIMEOUT_MS;
    for (let first; ;) {
      const { code, output } = await this.shell(script);
      first ??= output;
      if ((code !== 0) !== Boolean(block.mustFail))
        throw new Error(`${block.place} exited with ${code}:\n${script}\n${output}\nIts first run printed:\n${first}`);
      if (!expected || hasLines(output, expected)) return output;
      if (Date.now() > deadline) throw new Error(`${block.place} should print:\n${expected}\nIt printed:\n${first}`);
      await sleep(300);
    }
  }

  #scriptOf(block) {
    if (block.language === 'ini') return undefined;
    const code = this.#localise(block);
    if (block.language === 'sh') return code;
    if (block.language === 'json') {
      this.write('request.json', code);
      return [
        `login='{"jsonrpc":"2.0","id":1,"method":"user.login","params":{"username":"Admin","password":"${PASSWORD}"}}'`,
        `post() { curl -sS -H 'Content-Type: application/json' ${this.tocsin.url} "$@"; }`,
        'post -H "Authorization: Bearer $(post -d "$login" | jq -r .result)" -d @request.json | tee reply.json | jq .',
        `jq -e 'has("result")' reply.json >/dev/null`,
      ].join('\n');
    }
    const name = /^# ([\w.-]+\.yaml)\n/.exec(code)?.[1];
    this.write(name ?? 'example.yaml', code);
    return name ? undefined : 'tocsin apply example.yaml';
  }

  /** Runs shell code with the variables, functions and folder that the previous code left. */
  async shell(script) {
    const state = join(this.#scratch, 'state.sh');
    const log = join(this.#scratch, `${++this.#blocksRun}.log`);
    const prelude = [
      // A file, since a process that the script leaves in the background would hold a pipe open.
      `exec </dev/null >>'${log}' 2>&1`,
      existsSync(state) ? `source '${state}'` : '',
      `trap '{ export -p; declare -f; printf "cd %q\\n" "$PWD"; } >"${state}"' EXIT`,
      'set -a -e -o pipefail',
    ];
    const options = { cwd: this.folder, env: this.#env, detached: true };
    const bash = new Program('bash', ['-c', [...prelude, script].join('\n')], options).start();
    const group = bash.child.pid;
    const timer = setTimeout(() => bash.signal('SIGKILL'), BLOCK_TIMEOUT_MS);
    const code = await bash.exited;
    clearTimeout(timer);
    if (signalGroup(group, 0)) onCleanUp(() => void signalGroup(group, 'SIGKILL'));
    return { code, output: readFileSync(log, 'utf8') };
  }

  /** Waits until a process that a block left in the background has printed this text. */
  printed(text) {
    const logs = Array.from({ length: this.#blocksRun }, (_, index) => join(this.#scratch, `${index + 1}.log`));
    return until(text, () => logs.some((log) => readFileSync(log, 'utf8').includes(text)));
  }
}

/** Whether the process group still has a member. */
function signalGroup(group, signal) {
  try {
    return process.kill(-group, signal);
  } catch {
    return false;
  }
}

/** Whether the outside programs that these blocks call are installed. */
export function canRun(blocks) {
  const code = blocks.map((block) => block.code).join('\n');
  const needed = new Set(code.match(/\b(?:curl|jq|openssl|zabbix_sender|zabbix_get)(?= )/g));
  if (blocks.some(({ language }) => language === 'json')) needed.add('curl').add('jq');
  if (AGENT_IS_USED.test(code)) needed.add('zabbix_agentd');
  return [...needed].every(findProgram);
}
