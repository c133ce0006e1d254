// One server during one batch of alerting cases. The cases move in step, so their calls can be pooled, and one wait
// serves them all. Messages are observed where users get them: at the far end of a webhook.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../../conformance/lib/target.mjs';

export const PASSWORD = 'Kq7-vane-Tolling';
const PATIENCE_S = 120;
const QUIET_MS = 700;

/** [object, id field, name field], each before anything that it can refer to. */
const GLOBAL_OBJECTS = [
  ['action', 'actionid', 'name'],
  ['correlation', 'correlationid', 'name'],
  ['maintenance', 'maintenanceid', 'name'],
  ['service', 'serviceid', 'name'],
  ['drule', 'druleid', 'name'],
  ['user', 'userid', 'username'],
  ['usergroup', 'usrgrpid', 'name'],
  ['mediatype', 'mediatypeid', 'name'],
  ['host', 'hostid', 'host'],
  ['template', 'templateid', 'host'],
  ['proxy', 'proxyid', 'name'],
  ['hostgroup', 'groupid', 'name'],
  ['templategroup', 'groupid', 'name'],
];

/** An operation that sends a message of its own to one user. */
export const messageTo = (userid, subject, message = '') => ({
  operationtype: 0,
  opmessage: { default_msg: 0, subject, message },
  opmessage_usr: [{ userid }],
});

export const onlyIf = (...conditions) => ({
  evaltype: 0,
  conditions: conditions.map(([conditiontype, operator, value]) => ({ conditiontype, operator, value: String(value) })),
});

export class Stage {
  /** What the webhooks have delivered: { sendto, subject, message }. */
  messages = [];
  #receiver = createServer((request, response) => void this.#receive(request, response));
  #receivedAt = 0;
  #pools = new Map();
  #lastCall = Promise.resolve();
  #created = new Set();
  #sentinel;
  #marks = 0;
  #lastSent;
  #hasNewConfiguration = false;
  #hasNewUpdates = false;

  /** `run` is part of the name of every global object, which is how `close` finds them. */
  constructor(server, run) {
    this.server = server;
    this.api = server.api;
    this.run = run;
  }

  /** Whether messages have stopped arriving. */
  get isQuiet() {
    return Date.now() - this.#receivedAt > QUIET_MS;
  }

  /** Creates what all cases share: a host group, a super admin who gets messages, and the sentinel of `settle`. */
  async open() {
    const { run } = this;
    await once(this.#receiver.listen(0, '127.0.0.1').unref(), 'listening');
    this.groups = [{ groupid: await this.create('hostgroup', { name: run }) }];
    this.mediatypeid = await this.createWebhook('hook');
    this.userid = await this.create('user', {
      username: run,
      name: 'Ann',
      surname: 'Reader',
      passwd: PASSWORD,
      roleid: '3',
      usrgrps: [{ usrgrpid: await this.create('usergroup', { name: run }) }],
      medias: [{ mediatypeid: this.mediatypeid, sendto: 'reader' }],
    });
    const host = `${run}-sentinel`;
    const [homeid, hostid] = await Promise.all(
      [`${host}-home`, host].map((name) => this.create('host', { host: name, groups: this.groups })),
    );
    await this.createItem(homeid, 'v');
    const [itemid] = await Promise.all(['sync', 'v'].map((key) => this.createItem(hostid, key)));
    // In Tocsin, the value for a trigger's second host takes the longest way: through another partition.
    const expression = `count(/${host}-home/v,1h)=0 and last(/${host}/v)>0`;
    const triggerid = await this.create('trigger', { description: host, expression, type: 1 });
    await this.create('action', {
      name: host,
      eventsource: 0,
      status: 0,
      filter: onlyIf([2, 0, triggerid]),
      operations: [messageTo(this.userid, 'sentinel {ITEM.VALUE2}', '{EVENT.ID}')],
      update_operations: [messageTo(this.userid, 'sentinel {EVENT.UPDATE.MESSAGE}')],
    });
    this.#sentinel = { host, itemid };
  }

  async close() {
    for (const [object, id, name] of GLOBAL_OBJECTS.filter(([each]) => this.#created.has(each))) {
      const rows = await this.api(`${object}.get`, { output: [id], search: { [name]: this.run } });
      await Promise.all(rows.map((row) => this.delete(object, row[id])));
    }
    this.#receiver.close().closeAllConnections();
  }

  /** Resolves with the new object's id. */
  create(object, fields) {
    this.#created.add(object);
    return this.#write(`${object}.create`, fields);
  }

  update(object, fields) {
    return this.#write(`${object}.update`, fields);
  }

  delete(object, id) {
    return this.#write(`${object}.delete`, id);
  }

  /** A trapper item, of unsigned values unless `fields` says otherwise. */
  createItem(hostid, key, fields) {
    return this.create('item', { hostid, name: key, key_: key, type: 2, value_type: 3, ...fields });
  }

  createWebhook(name, fields) {
    return this.create('mediatype', {
      name: `${this.run}-${name}`,
      type: 4,
      status: 0,
      maxsessions: 0,
      script: `new HttpRequest().post('http://127.0.0.1:${this.#receiver.address().port}/', value); return 'OK';`,
      parameters: ['sendto', 'subject', 'message'].map((each) => ({
        name: each,
        value: `{ALERT.${each.toUpperCase()}}`,
      })),
      ...fields,
    });
  }

  /** A maintenance that is running now. */
  createMaintenance(name, hostids, fields) {
    const start = Math.floor(Date.now() / 1000) - 600;
    return this.create('maintenance', {
      name,
      active_since: start,
      active_till: start + 86_400,
      hosts: hostids.map((hostid) => ({ hostid })),
      timeperiods: [{ timeperiod_type: 0, start_date: start, period: 7200 }],
      ...fields,
    });
  }

  /** `event.acknowledge`, by the tester's own user or with the token `as`. */
  acknowledge(eventid, params, as) {
    this.#hasNewUpdates = true;
    return this.#pooled(JSON.stringify([params, as]), eventid, async (eventids) => {
      await this.api('event.acknowledge', { eventids, ...params }, { as });
      return [];
    });
  }

  /** A value of the sentinel ends the request, so that Zabbix processes it together with the others. */
  send(host, key, value) {
    return this.#pooled('send', { host, key, value: String(value) }, async (values) => {
      this.#lastSent = await this.#sendSentinel(values);
      return [];
    });
  }

  /** The open problems of a trigger, oldest first. */
  problemsOf(triggerid) {
    return this.#pooled('problem.get', triggerid, async (objectids) => {
      const params = { output: ['eventid', 'objectid'], objectids, sortfield: 'eventid' };
      const problems = await this.api('problem.get', params);
      return objectids.map((id) => problems.filter(({ objectid }) => objectid === id).map(({ eventid }) => eventid));
    });
  }

  /** Resolves with the first truthy result of `probe`. */
  async until(what, probe, { seconds = PATIENCE_S, everyMs = 200 } = {}) {
    const result = await until(probe, seconds, everyMs);
    if (!result) throw new Error(`waited ${seconds} s in vain for ${what}`);
    return result;
  }

  untilMessage(subject, seconds) {
    return this.until(`"${subject}"`, () => this.messages.find((each) => each.subject === subject), { seconds });
  }

  /** Waits until these hosts of the batch are in maintenance, and no others. */
  async untilInMaintenance(hostids) {
    const params = { output: ['hostid'], search: { host: this.run }, filter: { maintenance_status: 1 } };
    const wanted = new Set(hostids);
    const isSo = (hosts) => hosts.length === wanted.size && hosts.every(({ hostid }) => wanted.has(hostid));
    await this.until('maintenance', async () => isSo(await this.api('host.get', params)), { everyMs: 1000 });
  }

  /** Waits until the server acts on the configuration written so far. */
  async applied() {
    if (!this.#hasNewConfiguration) return;
    const { host, itemid } = this.#sentinel;
    // Zabbix loads items ahead of triggers and actions, so only a second round proves that a reload has finished.
    for (let round = 0; round < 2; round++) {
      const key = `sync[${++this.#marks}]`;
      await this.update('item', { itemid, key_: key });
      const isAccepted = async () => (await this.server.send([{ host, key, value: '1' }])).processed;
      await this.until('the configuration', isAccepted, { everyMs: 300 });
    }
    this.#hasNewConfiguration = false;
  }

  /** Waits until all that the cases have done has had its effects: a sentinel takes the same way, behind them. */
  async settle() {
    const sentinel = this.#sentinel;
    await this.applied();
    if (this.#lastSent) await this.untilMessage(this.#lastSent);
    this.#lastSent = undefined;
    if (this.#hasNewUpdates) {
      const mark = String(++this.#marks);
      await this.acknowledge(sentinel.eventid, { action: 4, message: mark });
      await this.untilMessage(`sentinel ${mark}`);
      this.#hasNewUpdates = false;
    }
    sentinel.eventid = (await this.untilMessage(await this.#sendSentinel([]))).message;
    await this.until('the last message', () => this.isQuiet);
  }

  async #receive(request, response) {
    this.messages.push(await json(request));
    this.#receivedAt = Date.now();
    response.end();
  }

  /** Resolves with the subject of the message that is to follow. */
  async #sendSentinel(otherValues) {
    const value = String(++this.#marks);
    await this.server.send([...otherValues, { host: this.#sentinel.host, key: 'v', value }]);
    return `sentinel ${value}`;
  }

  #write(method, fields) {
    this.#hasNewConfiguration = true;
    return this.#pooled(method, fields, async (list) => Object.values(await this.api(method, list))[0]);
  }

  /** Makes one call for all the inputs that wait under `key`. Calls go one at a time, or Zabbix would deadlock. */
  async #pooled(key, input, call) {
    if (!this.#pools.has(key)) {
      const inputs = [];
      const results = this.#lastCall.then(async () => {
        await sleep(0);
        this.#pools.delete(key);
        return call(inputs);
      });
      this.#lastCall = results.catch(() => {});
      this.#pools.set(key, { inputs, results });
    }
    const { inputs, results } = this.#pools.get(key);
    const index = inputs.push(input) - 1;
    return (await results)[index];
  }
}
