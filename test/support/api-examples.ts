import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createOneOfEach, WRITABLE_SELECTS } from './one-of-each.ts';
import { ROOT, untilCount } from './programs.ts';
import { now, PASSWORD } from './tocsin.ts';

const API_SOURCE = ['get', 'methods', 'resources']
  .map((folder) => join(ROOT, 'packages/api/src', folder))
  .flatMap((folder) => readdirSync(folder).map((file) => readFileSync(join(folder, file), 'utf8')))
  .join('\n');
const namesInSource = (pattern) => [...new Set(API_SOURCE.match(pattern))].sort();
const extended = (names) => Object.fromEntries(names.map((name) => [name, 'extend']));

/** The parameters that some `get` takes, other than the `select*` ones. */
export const GET_PARAMETERS = namesInSource(
  /\b[a-z]+ids\b|\w+(?=: (?:by[A-Z]|ifFlagSet|looseBoolean|schema\.integer))|(?<=readParam\(params, ')\w+/g,
);

/**
 * Creates objects, and returns a function that gives the parameters of an ordinary call of any method. The only enabled
 * host has only trapper items, and the media type and the script that get run do nothing.
 */
export async function createExamples(tocsin) {
  const ids = await createOneOfEach(tocsin);
  const { hostid, k: itemid, t: textid } = await tocsin.host('live', { k: {}, t: { value_type: 2 } });
  const triggerid = await tocsin.create('trigger', { description: 'Live', expression: 'last(/live/k)>0' });
  const mediatypeid = await tocsin.create('mediatype', { name: 'Idle', type: 4, script: 'return 1' });
  const scriptid = await tocsin.create('script', { name: 'Idle', type: 5, scope: 2, command: 'return 1' });
  await tocsin.send({ host: 'live', key: 'k', value: 1 }, { host: 'live', key: 't', value: 'text' });
  const problems = () => tocsin.api('problem.get', { hostids: hostid });
  await untilCount(1, problems);
  const [{ eventid }] = await problems();

  const objects = {};
  for (const [object, names] of Object.entries(WRITABLE_SELECTS)) {
    const selects = extended((names.match(/\w+/g) ?? []).map((name) => `select${name}`));
    const found = await tocsin.api(`${object}.get`, selects);
    objects[object] = found.find((entry) => Object.values(entry)[0] === ids[object]);
  }
  const globalMacro = { macro: '{$GLOBAL}', value: '1' };
  const [globalmacroid] = (await tocsin.api('usermacro.createglobal', globalMacro)).globalmacroids;
  const exported = { format: 'json', options: { templates: [ids.template] } };
  const source = await tocsin.api('configuration.export', exported);
  const imported = { format: 'json', source, rules: { templates: { updateExisting: true } } };
  const range = { time_from: now() - 3600, time_till: now() + 3600 };
  const [hosts, templates] = [[{ hostid: ids.host }], [{ templateid: ids.template }]];
  const groups = [{ groupid: ids.hostgroup }];
  const templateGroups = [{ groupid: ids.templategroup }];
  const macros = [{ macro: '{$MASS}', value: '1' }];
  const { interfaces } = objects.host;
  const get = {
    output: ['name', 'description', 'lastvalue', 'opdata'],
    filter: { name: [], value: [] },
    search: { name: [''], value: [''] },
    sortfield: [''],
    sortorder: ['DESC'],
    limit: 100,
    ...extended(namesInSource(/\bselect_?[A-Za-z]+(?=[:,])/g)),
  };

  const byMethod = {
    'apiinfo.changes': {},
    'apiinfo.methods': {},
    'apiinfo.version': {},
    'cluster.check': {},
    'authentication.update': { passwd_min_length: 8, jit_provision_interval: '2h' },
    'autoregistration.update': { tls_accept: 1, tls_psk_identity: 'a', tls_psk: 'ab'.repeat(16) },
    'configuration.apply': {
      files: [{ name: 'a', format: 'json', text: source }],
      environment: { A: 'b' },
      dryRun: true,
    },
    'configuration.dump': {},
    'configuration.export': exported,
    'configuration.import': imported,
    'configuration.importcompare': imported,
    'configuration.preview': imported,
    'configuration.rollback': { revision: (await tocsin.api('apiinfo.changes')).configuration, dryRun: true },
    'discoveryrule.adopt': [{ kind: 'item', id: ids.item, prototypeid: ids.itemprototype }],
    'discoveryrule.copy': { discoveryids: [ids.discoveryrule], hostids: [hostid] },
    'event.acknowledge': { eventids: [eventid], action: 44, message: 'a', severity: 1, suppress_until: 0 },
    'event.explain': { eventid },
    'expression.convert': { expression: '{live:k.avg(5m)}>1', formula: 'last("k")+1' },
    'expression.functions': {},
    'history.clear': [itemid],
    'history.get': {
      itemids: [textid],
      history: 2,
      filter: { value: ['a'] },
      search: { value: ['*a'] },
      sortfield: ['clock'],
      ...range,
    },
    'history.import': [{ itemid: textid, clock: now() - 60, ns: 1, value: 'a', source: 'b', severity: 1 }],
    'history.push': [
      { itemid, value: '1', clock: now(), ns: 1 },
      { host: 'live', key: 't', value: 'a' },
    ],
    'history.series': { itemids: [itemid], points: 10, ...range },
    'host.massadd': { hosts, groups, macros },
    'host.massremove': { hostids: [ids.host], macros: ['{$MASS}'] },
    'host.massupdate': { hosts, groups, description: 'a' },
    'hostgroup.massadd': { groups, hosts },
    'hostgroup.massremove': { groupids: [ids.hostgroup], hostids: [ids.host] },
    'hostgroup.massupdate': { groups, hosts },
    'hostgroup.propagate': { groups, permissions: true, tag_filters: true },
    'hostinterface.massadd': { hosts, interfaces },
    'hostinterface.massremove': { hostids: [ids.host], interfaces: [{ ip: '127.0.0.9', dns: '', port: '1' }] },
    'hostinterface.replacehostinterfaces': { hostid: ids.host, interfaces },
    'housekeeping.update': { hk_history: '90d', hk_events_trigger: '400d' },
    'item.defaults': {},
    'item.test': {
      value: '{"a":1}',
      value_type: 3,
      preprocessing: [{ type: 12, params: '$.a' }],
      previous: { value: '1', age: 1 },
    },
    'mediatype.test': { mediatypeid, sendto: 'a', subject: 'b', message: 'c', parameters: { d: 'e' } },
    'proxy.enrol': { name: 'enrolled' },
    'regexp.test': { test_string: 'a', expressions: [{ expression: 'a', expression_type: 3, exp_delimiter: ',' }] },
    'script.execute': { scriptid, hostid },
    'script.getscriptsbyevents': [{ eventid, manualinput: 'a' }],
    'script.getscriptsbyhosts': [{ hostid, scriptid, manualinput: 'a' }],
    'settings.update': { url: 'http://127.0.0.1' },
    'sla.getsli': {
      slaid: ids.sla,
      serviceids: [ids.service],
      period_from: now() - 86_400,
      period_to: now(),
      periods: 2,
    },
    'task.create': [{ type: 6, request: { itemid } }],
    'template.massadd': { templates, groups: templateGroups, macros },
    'template.massremove': { templateids: [ids.template], macros: ['{$MASS}'] },
    'template.massupdate': { templates, groups: templateGroups },
    'templategroup.massadd': { groups: templateGroups, templates },
    'templategroup.massremove': { groupids: [ids.templategroup], templateids: [ids.template] },
    'templategroup.massupdate': { groups: templateGroups, templates },
    'templategroup.propagate': { groups: templateGroups, permissions: true },
    'token.generate': [ids.token],
    'trend.get': { itemids: [itemid], output: ['num'], limit: 1, ...range },
    'trend.import': [{ itemid, clock: now() - 7200, num: 1, value_min: '1', value_avg: '1', value_max: '1' }],
    'trigger.backtest': {
      triggerid,
      expression: 'avg(/live/k,5m)>0',
      recovery_expression: 'last(/live/k)=0',
      ...range,
    },
    'user.checkauthentication': { sessionid: 'a', token: 'b' },
    'user.login': { username: 'each', password: PASSWORD, userData: true },
    'user.logout': [],
    'user.provision': [ids.user],
    'user.resettotp': [ids.user],
    'user.unblock': [ids.user],
    'userdirectory.test': { userdirectoryid: ids.userdirectory },
    'usermacro.createglobal': { ...globalMacro, macro: '{$OTHER}' },
    'usermacro.deleteglobal': [globalmacroid],
    'usermacro.resolve': { hostid: ids.host },
    'usermacro.updateglobal': { globalmacroid, ...globalMacro },
  };

  return (method) => {
    const [object, verb] = method.split('.');
    const existing = objects[object];
    const renamed = { ...existing, ...(existing?.name && { name: 'Copy' }), ...(existing?.host && { host: 'Copy' }) };
    const byVerb = { get, create: [renamed], update: [existing], delete: [ids[object]] };
    return byMethod[method] ?? (existing || verb === 'get' ? byVerb[verb] : undefined);
  };
}
