// The time from a value to its webhook, while the fleet runs.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { exchange, frame, until } from '../../conformance/lib/target.mjs';

const VALUES = 300;
/** Prime, so that the values arrive at every phase of the server's timers. */
const SPACING_MS = 97;
const ITEM_TYPES = { 'sender data': 2, 'agent data': 7 };

async function createPager(api, url, groupid) {
  const create = async (object, params) => Object.values(await api(`${object}.create`, params))[0][0];
  const mediatypeid = await create('mediatype', {
    name: 'Pager',
    type: 4,
    maxsessions: 0,
    parameters: [{ name: 'subject', value: '{ALERT.SUBJECT}' }],
    script: `new HttpRequest().post('${url}', value); return 'OK';`,
  });
  await api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'pager' }] });
  const hostid = await create('host', { host: 'probe', groups: [{ groupid }] });
  for (const type of Object.values(ITEM_TYPES)) {
    await create('item', {
      hostid,
      name: 'Probe',
      key_: `probe${type}`,
      type,
      value_type: 3,
      ...(type === 7 && { delay: '1m' }),
    });
    await create('trigger', { description: '{ITEM.VALUE}', expression: `last(/probe/probe${type})>=0`, type: 1 });
  }
  const opmessage = { default_msg: 0, subject: '{EVENT.NAME}', message: '-' };
  await create('action', {
    name: 'Page',
    eventsource: 0,
    filter: { evaltype: 0, conditions: [{ conditiontype: 1, operator: 0, value: hostid }] },
    operations: [{ operationtype: 0, opmessage, opmessage_usr: [{ userid: 1 }] }],
  });
}

/** The median and the 99th percentile in milliseconds, for values from a sender and from an active agent. */
export async function measureAlertDelay(api, trapper, groupid) {
  const receivedAt = new Map();
  const pager = createServer((request, response) => {
    void json(request).then(({ subject }) => {
      receivedAt.set(Number(subject), performance.now());
      response.end();
    });
  });
  await once(pager.listen(0, '127.0.0.1'), 'listening');
  await createPager(api, `http://127.0.0.1:${pager.address().port}/`, groupid);

  const sentAt = [];
  const result = {};
  for (const [request, type] of Object.entries(ITEM_TYPES)) {
    const first = sentAt.length;
    for (let value = first; value < first + VALUES; value++) {
      sentAt.push(performance.now());
      void exchange(trapper, frame({ request, data: [{ host: 'probe', key: `probe${type}`, value }] }));
      await sleep(SPACING_MS);
    }
    if (!(await until(() => receivedAt.size === sentAt.length, 60, 100))) throw new Error('a webhook did not arrive');
    const delays = sentAt.map((at, value) => Math.round(receivedAt.get(value) - at)).slice(first);
    delays.sort((a, b) => a - b);
    result[request] = { median: delays[VALUES / 2], p99: delays[Math.ceil(0.99 * VALUES) - 1] };
  }
  return result;
}
