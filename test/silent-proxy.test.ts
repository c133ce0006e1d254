import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { Link } from './support/link.ts';
import { freePort } from './support/ports.ts';
import { cleanUp } from './support/programs.ts';
import { Tocsin } from './support/tocsin.ts';

/** The period of `nodata()`. The link is cut for three times as long. */
const SECONDS = Number(process.env.NODATA_SECONDS ?? 8);
const HOSTS = Array.from({ length: 50 }, (_, index) => `till-${index}`);
const STOPPED = HOSTS[17];
const SILENT = 'Tocsin proxy shop is silent';

afterAll(cleanUp);

test(
  'a silent proxy raises one problem, and afterwards only the host that really stopped does',
  async () => {
    const sites = await freePort();
    const server = await Tocsin.started('standalone', ['--sites', `127.0.0.1:${sites}`, '--partitions', '4']);
    const link = await Link.to(sites);
    const proxy = await server.startProxy('shop', ['--nats', `tls://127.0.0.1:${link.port}`]);
    const silence = () => server.api('usermacro.get', { filter: { macro: '{$TOCSIN.SILENCE}' } });
    await expect.poll(silence).toHaveLength(1);
    if (SECONDS < 30)
      await server.api('usermacro.update', { hostmacroid: (await silence())[0].hostmacroid, value: '15s' });

    const hosts = [];
    for (const host of HOSTS)
      hosts.push({ host, ...(await server.host(host, { beat: {} }, { proxyid: proxy.proxyid })) });
    let alive = HOSTS;
    let beats = 0;
    let isOver = false;
    const beating = (async () => {
      while (!isOver) {
        await proxy.send(...alive.map((host) => ({ host, key: 'beat', value: beats }))).then(() => beats++);
        await sleep(500);
      }
    })();
    await server.api(
      'trigger.create',
      HOSTS.map((host) => ({ description: `${host} is down`, expression: `nodata(/${host}/beat,${SECONDS})=1` })),
    );
    const [uptime] = await server.api('item.get', { host: 'Tocsin proxy shop', filter: { key_: 'zabbix[uptime]' } });
    await expect.poll(() => server.history(uptime.itemid)).not.toEqual([]);
    const hostids = [uptime.hostid, ...hosts.map(({ hostid }) => hostid)];

    link.cut();
    await sleep(SECONDS * 1000);
    alive = HOSTS.filter((host) => host !== STOPPED);
    await sleep(2 * SECONDS * 1000);
    await expect.poll(() => server.problems(hostids)).toEqual([SILENT]);

    link.restore();
    await expect.poll(() => server.problems(hostids)).toEqual([`${STOPPED} is down`]);
    expect((await server.events(hostids)).sort()).toEqual([
      `OK ${SILENT}`,
      `PROBLEM ${SILENT}`,
      `PROBLEM ${STOPPED} is down`,
    ]);
    isOver = true;
    await beating;
    const everyBeat = Array.from({ length: beats }, (_, beat) => String(beat));
    for (const { beat } of hosts.filter(({ host }) => host !== STOPPED))
      await expect.poll(() => server.history(beat)).toEqual(everyBeat);
  },
  (120 + 3 * SECONDS) * 1000,
);
