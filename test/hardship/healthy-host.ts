import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { hostFilter, messageOperation, webhook } from '../support/action-fixtures.ts';
import { freePort } from '../support/ports.ts';
import { onCleanUp } from '../support/programs.ts';

/** How long the observation goes on after the work, for what the server still does about it. */
const AFTERMATH_MS = 500;

/**
 * Adds a host whose every value raises an alert. Returns `during(work)`, which sends that host ten values a second and
 * asks for `/healthz` as often. It resolves with the worst delay of each, the alerts that never came, and any errors.
 */
export async function addHealthyHost(server) {
  const host = 'healthy';
  const webhookPort = await freePort();
  const mediatypeid = await server.create('mediatype', webhook('Healthy pager', `http://127.0.0.1:${webhookPort}`));
  await server.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'x' }] });
  const { hostid } = await server.host(host, { k: {} });
  await server.create('trigger', { description: '{ITEM.VALUE}', expression: `last(/${host}/k)>=0`, type: 1 });
  await server.create('action', {
    name: 'Page for the healthy host',
    eventsource: 0,
    filter: hostFilter(hostid),
    operations: [messageOperation(1, '{EVENT.NAME}')],
  });

  const workerData = { http: server.http, trapper: server.trapper, host, webhookPort };
  const observer = new Worker(new URL('observer.mjs', import.meta.url), { workerData });
  onCleanUp(() => observer.terminate());
  async function during(work) {
    observer.postMessage('start');
    const [outcome] = await Promise.allSettled([work()]);
    await sleep(AFTERMATH_MS);
    observer.postMessage('stop');
    const [report] = await once(observer, 'message');
    if (outcome.status === 'rejected') throw outcome.reason;
    return report;
  }
  // The first alerts start the webhook's thread.
  await during(() => sleep(500));
  return { hostid, during };
}
