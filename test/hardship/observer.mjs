// Runs on a thread of its own, because building a huge input blocks the main thread, which would look like a late alert.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { exchange, frame } from '../conformance/lib/target.mjs';

const { http, trapper, host, webhookPort } = workerData;
const EVERY_MS = 100;
const LAST_ALERT_TIMEOUT_MS = 60_000;

/** When each value whose alert has not come yet was sent. */
const awaited = new Map();
let nextValue = 0;
let worst = { alertMs: 0, healthzMs: 0 };

const webhook = createServer((request, response) => {
  void json(request).then(({ subject }) => {
    if (awaited.has(subject)) worst.alertMs = Math.max(worst.alertMs, performance.now() - awaited.get(subject));
    awaited.delete(subject);
    response.end();
  });
});
await once(webhook.listen(webhookPort, '127.0.0.1'), 'listening');

async function sendValue() {
  const value = String(nextValue++);
  awaited.set(value, performance.now());
  await exchange(trapper, frame({ request: 'sender data', data: [{ host, key: 'k', value }] }));
}

async function checkHealth() {
  const start = performance.now();
  const response = await fetch(`http://${http}/healthz`);
  if (!response.ok) throw new Error(`/healthz answered ${response.status}`);
  await response.text();
  worst.healthzMs = Math.max(worst.healthzMs, performance.now() - start);
}

/** Sends values and checks health until the next message. Then waits for the last alerts, and reports. */
async function observe() {
  worst = { alertMs: 0, healthzMs: 0 };
  const errors = new Set();
  const requests = [];
  const timer = setInterval(() => {
    for (const request of [sendValue(), checkHealth()])
      requests.push(request.catch((error) => errors.add(String(error))));
  }, EVERY_MS);
  await once(parentPort, 'message');
  clearInterval(timer);
  await Promise.all(requests);
  const deadline = Date.now() + LAST_ALERT_TIMEOUT_MS;
  while (awaited.size > 0 && Date.now() < deadline) await sleep(20);
  parentPort.postMessage({ ...worst, missingAlerts: awaited.size, errors: [...errors] });
  awaited.clear();
}

for (;;) {
  await once(parentPort, 'message');
  await observe();
}
