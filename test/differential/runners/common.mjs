// What the runners in this folder share. They play the cases of the suites in ../../conformance/lib, but in bulk, and
// wait for signs that a server has finished, where a suite waits for a fixed time.
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { ApiError, until } from '../../conformance/lib/target.mjs';

const PATIENCE_S = 300;
const POLL_MS = 700;
/** How long the results of a batch must stay the same, before one of Tocsin's that is not Zabbix's counts as final. */
const settleMs = (cases) => 3000 + 15 * cases;

export const uniqueName = (prefix) => `${prefix}-${randomUUID().slice(0, 8)}`;

/** Whether `condition` came true in time. */
export const eventually = (condition) => until(condition, PATIENCE_S, POLL_MS);

export async function waitFor(what, condition) {
  if (!(await eventually(condition))) throw new Error(`waited ${PATIENCE_S} s in vain for ${what}`);
}

/** Zabbix loads its configuration in parts, so only a second round proves that a reload has finished. */
export async function configurationLoaded(server) {
  await server.configApplied();
  await server.configApplied();
}

/** Returns an id for each object. A refused list is halved until the objects at fault stand alone; they get null. */
export async function createEach(server, method, objects) {
  if (objects.length === 0) return [];
  try {
    return Object.values(await server.api(method, objects))[0];
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (objects.length === 1) return [null];
    const half = objects.length >> 1;
    const first = await createEach(server, method, objects.slice(0, half));
    return [...first, ...(await createEach(server, method, objects.slice(half)))];
  }
}

/** Creates hosts in a group of their own, calls `work` with their ids, and deletes them. */
export async function withHosts({ api }, hosts, work) {
  const { groupids } = await api('hostgroup.create', { name: uniqueName('differential') });
  const groups = [{ groupid: groupids[0] }];
  const { hostids } = await api(
    'host.create',
    hosts.map((host) => ({ ...host, groups })),
  );
  try {
    return await work(hostids);
  } finally {
    await api('host.delete', hostids);
    await api('hostgroup.delete', groupids);
  }
}

/** Calls `read` until its result has stayed the same for `milliseconds`, or `isFinal` accepts it. */
export async function readSettled(read, milliseconds, isFinal = () => false) {
  let latest;
  let changedAt;
  await waitFor('the results to settle', async () => {
    const askedAt = Date.now();
    const results = await read();
    if (!isDeepStrictEqual(results, latest)) changedAt = Date.now();
    latest = results;
    return isFinal(results) || askedAt - changedAt >= milliseconds;
  });
  return latest;
}

/**
 * Reads Tocsin's results once Zabbix's are known, until `isExpected` accepts them all or they have settled. A marker does
 * not show that Tocsin has finished: it overtakes the values of items that have moved to the slow path.
 */
export async function readAgainst(expectations, read, isExpected) {
  const expected = await expectations;
  const areExpected = (results) => results.every((result, index) => isExpected(index, expected[index], result));
  return readSettled(read, settleMs(expected.length), areExpected);
}
