import { hostFilter, messageOperation, webhook } from './action-fixtures.ts';
import { startWebService } from './mock-services.ts';
import { loopbackInterface } from './monitored-host.ts';
import { untilCount } from './programs.ts';
import { now } from './tocsin.ts';

const HOSTS = ['web-01', 'web-02', 'web-03', 'db-01', 'db-02', 'cache-01', 'queue-01', 'edge-router'];

/** By key: the item, and its value by the host's number and the minutes before now. */
const ITEMS = {
  cpu: [
    { name: 'CPU utilization', units: '%' },
    (host, age) => (host === 0 && age < 22 ? 93 : 24 + 5 * host) + 5 * Math.sin(age / 7 + host) + (age % 3),
  ],
  memory: [
    { name: 'Available memory', units: 'B' },
    (host, age) => (host === 5 ? 2e8 + age * 8e6 : 6e9 + 3e8 * Math.cos(age / 20)),
  ],
  disk: [
    { name: 'Space used on /var', units: '%' },
    (host, age) => (host === 3 ? 96 : host === 1 ? 83 : 41) - age / 25,
  ],
  in: [
    { name: 'Bits received on eth0', units: 'bps' },
    (host, age) => 4e7 + 2e7 * Math.sin(age / 11 + host) + 1e6 * (age % 5),
  ],
  out: [{ name: 'Bits sent on eth0', units: 'bps' }, (host, age) => 9e7 + 3e7 * Math.sin(age / 13 + host)],
  up: [{ name: 'Service state', value_type: 3 }, (host, age) => Number(host !== 6 || age > 4)],
};

const TRIGGERS = [
  ['CPU is over 90% busy for five minutes', 'min(/Server/cpu,5m)>{$CPU.MAX}', 3, 'cpu'],
  ['/var is nearly full', 'last(/Server/disk)>95', 4, 'storage'],
  ['/var is over 80% full', 'last(/Server/disk)>80 and last(/Server/disk)<=95', 2, 'storage'],
  ['Less than 512 MB of memory is left', 'max(/Server/memory,5m)<512M', 2, 'memory'],
  ['The service is down', 'last(/Server/up)=0', 5, 'service'],
];

/** A small shop with two hours of generated values. Returns the path of every page. */
export async function fillShowcase(server) {
  const groups = [{ groupid: await server.create('hostgroup', { name: 'Production' }) }];
  const hostid = await server.create('template', {
    host: 'Server',
    groups,
    macros: [{ macro: '{$CPU.MAX}', value: '90', description: 'In per cent.' }],
  });
  const valuemapid = await server.create('valuemap', {
    hostid,
    name: 'State',
    mappings: [
      { value: '0', newvalue: 'Down' },
      { value: '1', newvalue: 'Up' },
    ],
  });
  const itemids = {};
  for (const [key_, [fields]] of Object.entries<object[]>({ ...ITEMS, syslog: [{ name: 'Syslog', value_type: 2 }] })) {
    const tags = [{ tag: 'component', value: { in: 'network', out: 'network', up: 'service' }[key_] ?? key_ }];
    itemids[key_] = await server.create('item', {
      hostid,
      key_,
      type: 2,
      value_type: 0,
      tags,
      ...(key_ === 'up' && { valuemapid }),
      ...fields,
    });
  }
  const { triggerids } = await server.api(
    'trigger.create',
    TRIGGERS.map(([description, expression, priority]) => ({
      description,
      expression,
      priority,
      opdata: '{ITEM.LASTVALUE1}',
      manual_close: 1,
    })),
  );
  for (const [name, keys] of Object.entries({
    Processor: ['cpu'],
    'Traffic on eth0': ['in', 'out'],
    Memory: ['memory'],
  }))
    await server.create('graph', { name, gitems: keys.map((key) => ({ itemid: itemids[key] })) });
  const widgets = [
    { type: 'graph', fields: [{ type: 'GRAPH', name: 'graphid', value: { name: 'Traffic on eth0' } }] },
    { type: 'item', fields: [{ type: 'ITEM', name: 'itemid', value: { key: 'memory' } }] },
    { type: 'itemhistory', fields: [{ type: 'ITEM', name: 'columns.0.itemid', value: { key: 'syslog' } }] },
    { type: 'honeycomb', name: 'Network', fields: [{ type: 'STRING', name: 'items.0', value: 'Bits * on eth0' }] },
    {
      type: 'graphprototype',
      fields: [{ type: 'GRAPH_PROTOTYPE', name: 'graphid.0', value: { name: 'Disk {#DISK}' } }],
    },
    { type: 'clock' },
    { type: 'problems' },
  ];
  await server.create('templatedashboard', { templateid: hostid, name: 'Overview', pages: [{ widgets }] });
  const ruleid = await server.create('discoveryrule', { hostid, name: 'Disks', key_: 'disks', type: 2 });

  const ids = [];
  for (const [number, host] of HOSTS.entries()) {
    const fields = {
      groups,
      templates: [{ templateid: hostid }],
      interfaces: [loopbackInterface(1, 10_050, `127.0.1.${number + 1}`)],
      tags: [{ tag: 'role', value: host.split('-')[0] }],
    };
    ids.push(
      await server.create('host', {
        host,
        ...fields,
        macros: number === 0 ? [{ macro: '{$CPU.MAX}', value: '85' }] : [],
      }),
    );
  }
  const mediatypeid = await server.create('mediatype', webhook('Pager', (await startWebService()).url));
  await server.api('user.update', { userid: 1, medias: [{ mediatypeid, sendto: 'on-call' }] });
  const actionid = await server.create('action', {
    name: 'Page for the web servers',
    eventsource: 0,
    filter: hostFilter(ids[0]),
    operations: [messageOperation(1, '{EVENT.NAME}')],
  });
  await server.create('action', {
    name: 'Page for the database',
    eventsource: 0,
    filter: hostFilter(ids[3]),
    operations: [messageOperation(1, '{EVENT.NAME}')],
  });
  const children = [];
  for (const [name, value] of Object.entries({ Storefront: 'web', Orders: 'db', Network: 'edge' }))
    children.push({
      serviceid: await server.create('service', {
        name,
        algorithm: 2,
        problem_tags: [{ tag: 'role', value }],
        tags: [{ tag: 'sla' }],
      }),
    });
  await server.create('service', { name: 'Shop', algorithm: 2, children });
  await server.create('sla', { name: 'Gold', period: 2, slo: 99.9, service_tags: [{ tag: 'sla' }] });
  const selements = [
    [7, 376, 20, 3],
    [0, 140, 150, 1],
    [1, 376, 150, 1],
    [2, 612, 150, 1],
    [3, 258, 290, 8],
    [6, 494, 290, 1],
  ].map(([host, x, y, iconid_off], index) => ({
    selementid: index + 1,
    elementtype: 0,
    elements: [{ hostid: ids[host] }],
    label: '{HOST.NAME}',
    x,
    y,
    iconid_off,
  }));
  const links = ['12', '13', '14', '25', '35', '36', '46'].map(([selementid1, selementid2]) => ({
    selementid1,
    selementid2,
  }));
  const sysmapid = await server.create('map', { name: 'Shop', width: 800, height: 400, selements, links });

  for (const [number, host] of HOSTS.entries()) {
    const rows = Array.from({ length: 120 }, (_, step) => 119 - step).flatMap((age) => [
      ...Object.entries(ITEMS).map(([key, [, valueAt]]) => ({
        host,
        key,
        value: String(Number(valueAt(number, age).toFixed(2))),
        clock: now() - 60 * age,
      })),
      {
        host,
        key: 'syslog',
        clock: now() - 60 * age,
        value:
          age % 7
            ? `daemon.info nginx[812]: GET /cart/${age} 200`
            : 'daemon.err nginx[812]: upstream timed out while reading the response',
      },
    ]);
    await server.send(...rows);
  }
  await server.send({ host: 'web-04', key: 'cpu', value: '1' }, { host: 'web-02', key: 'in', value: 'n/a' });
  await untilCount(5, () => server.api('problem.get', { hostids: ids }));
  await untilCount(120, () => server.api('history.get', { hostids: ids.at(-1), history: 2 }));
  const [{ eventid }] = await server.api('problem.get', { hostids: ids[0] });
  await server.api('event.acknowledge', { eventids: eventid, action: 6, message: 'The cache is being rebuilt.' });
  const itemidsOnFirstHost = async (key_) =>
    (await server.api('item.get', { hostids: ids[0], filter: { key_ } })).map(({ itemid }) => itemid).join();
  const [map] = await server.api('map.get', { selectSelements: 'extend' });
  const lists =
    'hosts templates host-groups macros regexps network-discovery proxies actions media-types maintenance services slas users user-groups tokens roles scripts correlations template-groups';

  return {
    problems: '/problems',
    problem: `/problems/${eventid}`,
    hosts: '/hosts',
    ...Object.fromEntries(
      ['latest', 'graphs', 'dashboards', 'macros'].map((view) => [`host-${view}`, `/hosts/${ids[0]}?view=${view}`]),
    ),
    graphs: `/graphs?items=${await itemidsOnFirstHost(['cpu', 'out'])}`,
    logs: `/logs?items=${await itemidsOnFirstHost('syslog')}&q=nginx`,
    services: '/services',
    maps: '/maps',
    map: `/maps/${sysmapid}?element=${map.selements[1].selementid}`,
    health: '/health',
    audit: '/audit',
    import: '/config/import',
    settings: '/config/settings',
    ...Object.fromEntries(lists.split(' ').map((name) => [`list-${name}`, `/config/${name}`])),
    ...Object.fromEntries(
      ['items', 'triggers', 'graphs'].map((name) => [`list-${name}`, `/config/${name}?hostid=${hostid}`]),
    ),
    ...Object.fromEntries(
      Object.entries({
        hosts: ids[0],
        templates: hostid,
        items: itemids.cpu,
        triggers: triggerids[0],
        'discovery-rules': ruleid,
        regexps: 1,
        actions: actionid,
        'media-types': mediatypeid,
        maintenance: 'new',
        users: 1,
        'user-groups': 1,
        maps: sysmapid,
      }).map(([name, id]) => [`edit-${name}`, `/config/${name}/${id}`]),
    ),
  };
}
