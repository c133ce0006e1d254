import { hostFilter, messageOperation } from '../support/action-fixtures.ts';
import { run } from '../support/programs.ts';
import { Tocsin } from '../support/tocsin.ts';

// Makes the data folder of a release, which every later release must open:
//   node test/support/launch.mjs test/data-folders/make.ts VERSION
const tocsin = await Tocsin.started('standalone', ['--partitions', '2']);
const retention = { history: '9125d', trends: '9125d' };
const groups = [{ groupid: await tocsin.create('hostgroup', { name: 'Kept' }) }];
const templateid = await tocsin.create('template', { host: 'Base', groups });
await tocsin.api('item.create', [
  { hostid: templateid, name: 'Count', key_: 'count', type: 2, value_type: 3, ...retention },
  {
    hostid: templateid,
    name: 'Rise',
    key_: 'rise',
    type: 2,
    value_type: 0,
    preprocessing: [{ type: 9 }],
    ...retention,
  },
]);
await tocsin.create('trigger', { description: 'High on {HOST.NAME}', expression: 'last(/Base/count)>5' });
const macros = [{ macro: '{$KEY}', value: 'secret', type: 1 }];
const { hostid } = await tocsin.host(
  'kept',
  { 'log[{$KEY}]': { value_type: 2, ...retention } },
  { groups, macros, templates: [{ templateid }] },
);
await tocsin.create('action', {
  name: 'Tell',
  eventsource: 0,
  filter: hostFilter(hostid),
  operations: [messageOperation(1, 'Hello')],
});

const rows = [
  ['count', '18446744073709551615'],
  ['rise', '1'],
  ['rise', '3.5'],
  ['log[{$KEY}]', 'Тест é 🔔'],
];
await tocsin.send(...rows.map(([key, value], index) => ({ host: 'kept', key, value, clock: 1_780_000_000 + index })));
await new Promise((resolve) => setTimeout(resolve, 12_000));
const [{ eventid }] = await tocsin.api('problem.get', { hostids: hostid });
await tocsin.api('event.acknowledge', { eventids: eventid, action: 6, message: 'Seen' });
await tocsin.stop();

const flags = [
  '--owner=0',
  '--group=0',
  ...['*.conf', 'password', 'status', 'upload'].map((name) => `--exclude=${name}`),
];
await run('tar', ['-czf', `${import.meta.dirname}/${process.argv[2]}.tar.gz`, ...flags, '-C', tocsin.data, '.']);
