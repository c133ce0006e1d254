import { afterAll, beforeAll, expect, test } from 'vitest';
import { IMPORT_RULES } from './support/import-rules.ts';
import { cleanUp } from './support/programs.ts';
import { PASSWORD, Tocsin } from './support/tocsin.ts';

let server, admin, groups, own, ruleid;

// An admin who may write "mine" and read "shared". The own host refers in every way to things named "hidden".
beforeAll(async () => {
  server = await Tocsin.started('standalone', ['--partitions', '2']);
  const { groupids } = await server.api('hostgroup.create', [
    { name: 'mine' },
    { name: 'shared' },
    { name: 'hidden group' },
  ]);
  const [mine, shared, hidden] = groupids.map((groupid) => ({ groupid }));
  groups = { mine, shared, hidden };
  const rights = [
    { id: mine.groupid, permission: 3 },
    { id: shared.groupid, permission: 2 },
  ];
  const usrgrpid = await server.create('usergroup', { name: 'team', rights });
  await server.create('user', { username: 'ann', passwd: PASSWORD, roleid: 2, usrgrps: [{ usrgrpid }] });
  admin = await server.as('ann');

  const templates = [{ templateid: await server.create('template', { host: 'hidden template', groups: [hidden] }) }];
  const other = await server.host('hidden host', { k: {} }, { groups: [hidden] });
  const triggerid = await server.create('trigger', {
    description: 'hidden trigger',
    expression: 'last(/hidden host/k)>0',
  });
  own = await server.host('own', { k: {} }, { groups: [mine, hidden], templates });
  const { hostid } = own;
  await server.create('trigger', {
    description: 'own trigger',
    expression: 'last(/own/k)>0',
    dependencies: [{ triggerid }],
  });
  ruleid = await server.create('discoveryrule', { hostid, name: 'rule', key_: 'rule', type: 2 });
  const itemid = await server.create('itemprototype', {
    hostid,
    ruleid,
    name: 'p',
    key_: 'p[{#N}]',
    type: 2,
    value_type: 3,
  });
  await server.create('triggerprototype', {
    description: 'both',
    expression: 'last(/own/p[{#N}])>last(/hidden host/k)',
  });
  await server.create('graphprototype', {
    name: 'both',
    gitems: [itemid, other.k].map((id) => ({ itemid: id, color: '000000' })),
  });
  await server.create('hostprototype', { ruleid, host: '{#N}', groupLinks: [mine, hidden], templates });
});
afterAll(cleanUp);

const exportOwn = (api) => api('configuration.export', { format: 'yaml', options: { hosts: [own.hostid] } });
const ALL = { createMissing: true, updateExisting: true, deleteMissing: true };
const rules = {
  ...IMPORT_RULES,
  hosts: { updateExisting: true },
  templateLinkage: { createMissing: true, deleteMissing: true },
  triggers: ALL,
  discoveryRules: ALL,
};

test('an export leaves out what the user may not read, and importing it again keeps all of that', async () => {
  const whole = await exportOwn((...call) => server.api(...call));
  for (const name of ['group', 'template', 'host', 'trigger']) expect(whole).toContain(`hidden ${name}`);
  const exported = await exportOwn(admin);
  expect(exported).not.toContain('hidden');

  const source = exported.replace('own trigger', 'renamed').replace('name: own', 'name: Own');
  const comparison = JSON.stringify(await admin('configuration.importcompare', { format: 'yaml', source, rules }));
  expect(comparison).toContain('renamed');
  expect(comparison).not.toContain('hidden');

  await admin('configuration.import', { format: 'yaml', source: exported, rules });
  expect(await exportOwn((...call) => server.api(...call))).toBe(whole);
});

test('a host prototype cannot put hosts into a group that the user may only read', async () => {
  const prototype = { ruleid, host: 'x{#N}', groupLinks: [groups.mine, groups.shared] };
  await expect(admin('hostprototype.create', prototype)).rejects.toThrow(/may not write/);
});

test("a row cannot put a host into another team's group", async () => {
  const rule = await admin('discoveryrule.create', { hostid: own.hostid, name: 'r', key_: 'r', type: 2 });
  const prototype = { host: 'y{#N}', groupLinks: [groups.mine], groupPrototypes: [{ name: '{#G}' }] };
  await admin('hostprototype.create', { ...prototype, ruleid: rule.itemids[0] });
  await server.send({ host: 'own', key: 'r', value: '[{"{#N}":"1","{#G}":"hidden group"}]' });
  await expect
    .poll(async () => (await admin('discoveryrule.get', { itemids: rule.itemids }))[0].error)
    .toMatch(/exists already/);
  const [host] = await server.api('host.get', { filter: { host: 'y1' }, selectHostGroups: ['name'] });
  expect(host.hostgroups.map(({ name }) => name)).toEqual(['mine']);
});
