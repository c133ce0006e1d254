import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { exchange, frame, openTarget } from '../conformance/lib/target.mjs';
import { freePort } from './ports.ts';
import { Program, ROOT, run, temporaryFolder, TOCSIN, until } from './programs.ts';

export const PASSWORD = 'correct horse';
export const now = () => Math.floor(Date.now() / 1000);

/** One Tocsin service, with ports and a data folder of its own. */
export class Tocsin extends Program {
  static async create(command, flags = [], env = {}) {
    const http = `127.0.0.1:${await freePort()}`;
    const trapper = `127.0.0.1:${await freePort()}`;
    const data = temporaryFolder();
    const baseFlags = ['--http', http, '--data', data, ...(command === 'worker' ? [] : ['--trapper', trapper])];
    const service = new Tocsin(process.execPath, [TOCSIN, command, ...baseFlags, ...flags], {
      env: { TOCSIN_ADMIN_PASSWORD: PASSWORD, ...env },
    });
    return Object.assign(service, { http, trapper, data, url: `http://${http}/api_jsonrpc.php` });
  }

  static async started(...args) {
    return (await Tocsin.create(...args)).ready();
  }

  async ready() {
    if (!this.isRunning) this.start();
    await this.printed(/is ready/);
    return this;
  }

  async api(method, params = {}) {
    this.target ??= await openTarget({ api: this.url, trapper: this.trapper, password: PASSWORD });
    return this.target.api(method, params);
  }

  /** Returns a function that calls the API as another user. */
  async as(user, password = PASSWORD) {
    return (await openTarget({ api: this.url, trapper: this.trapper, user, password })).api;
  }

  /** Runs a command of `tocsin` that talks to this server's API. */
  tool(args, options = {}) {
    const env = { TOCSIN_ADMIN_PASSWORD: PASSWORD, TOCSIN_API: this.url, TOCSIN_TRAPPER: this.trapper, ...options.env };
    return run(process.execPath, [TOCSIN, ...args], { cwd: ROOT, ...options, env });
  }

  /** By key, each item's last value, or its error. Items with neither are left out. */
  async latest(hostids) {
    const items = await this.api('item.get', { hostids, webitems: true });
    const checked = items.filter(({ error, lastclock }) => error !== '' || lastclock !== '0');
    return Object.fromEntries(checked.map(({ key_, error, lastvalue }) => [key_, error ? { error } : lastvalue]));
  }

  /** Enrols a proxy with this server, and starts it. */
  async startProxy(name, flags = []) {
    const { proxyid, token } = await this.api('proxy.enrol', { name });
    return Object.assign(await Tocsin.started('proxy', flags, { TOCSIN_TOKEN: token }), { name, proxyid, token });
  }

  /** Returns the first id that `OBJECT.create` returns. */
  async create(object, params) {
    return Object.values(await this.api(`${object}.create`, params))[0][0];
  }

  /** A host with trapper items, given as `{key: fields}`. Returns its id and the items' ids by key. */
  async host(host, items = {}, fields = {}) {
    this.groupid ??= await this.create('hostgroup', { name: `Tests of ${this.http}` });
    const hostid = await this.create('host', { host, groups: [{ groupid: this.groupid }], ...fields });
    const keys = Object.keys(items);
    const definitions = keys.map((key) => ({ hostid, name: key, key_: key, type: 2, value_type: 3, ...items[key] }));
    const { itemids } = keys.length > 0 ? await this.api('item.create', definitions) : { itemids: [] };
    return { hostid, ...Object.fromEntries(keys.map((key, index) => [key, itemids[index]])) };
  }

  async send(...data) {
    const { info, response } = await exchange(this.trapper, frame({ request: 'sender data', data }));
    if (response !== 'success') throw new Error(info);
    const [, processed, failed] = /processed: (\d+); failed: (\d+)/.exec(info).map(Number);
    return { processed, failed };
  }

  async history(itemid, history = 3) {
    return (await this.api('history.get', { itemids: itemid, history, sortfield: 'clock' })).map(({ value }) => value);
  }

  /** The hosts' events as `PROBLEM name` and `OK name`, in order. */
  async events(hostids) {
    const events = await this.api('event.get', { hostids, sortfield: 'eventid' });
    return events.map(({ value, name }) => `${value === '1' ? 'PROBLEM' : 'OK'} ${name}`);
  }

  async problems(hostids) {
    return (await this.api('problem.get', { hostids })).map(({ name }) => name).sort();
  }

  /** The Prometheus metrics by name and labels, such as `tocsin_queue_items{delay="5s"}`. */
  async metrics() {
    const lines = (await (await fetch(`http://${this.http}/metrics`)).text()).split('\n');
    const samples = lines.map((line) => /^([a-z].*) (\S+)$/.exec(line)).filter(Boolean);
    return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
  }
}

/** Zabbix's own agent, on loopback. */
export async function startAgent(program, settings = []) {
  const port = await freePort();
  const folder = temporaryFolder();
  const lines = [
    `ListenPort=${port}`,
    'ListenIP=127.0.0.1',
    'Server=127.0.0.1',
    program.endsWith('2') ? `ControlSocket=${folder}/control\nPluginSocket=${folder}/plugins` : 'AllowRoot=1',
    'LogType=console',
    `PidFile=${folder}/pid`,
  ];
  writeFileSync(join(folder, 'agent.conf'), [...lines, ...settings].join('\n'));
  const agent = new Program(program, ['-f', '-c', join(folder, 'agent.conf')]).start();
  await until('the agent', () => /listener #1|Press Ctrl/.test(agent.stdout + agent.stderr));
  return Object.assign(agent, {
    interface: { type: 1, main: 1, useip: 1, ip: '127.0.0.1', dns: '', port: String(port) },
  });
}
