import { runToEnd } from '@tocsin/runtime';
import { expect, test } from 'vitest';
import { importTree } from '../../../../test/support/import-tree.ts';
import { exportTree } from '../export/export.ts';

/** Imports an export as XML into an empty configuration, and exports all of that. */
function convert(root) {
  const { tables, warnings } = importTree(root, 'xml');
  const selection = { hostids: tables.host.ids(), mapids: tables.map.ids() };
  return { tables, warnings, tree: runToEnd(exportTree(tables, selection)) };
}

const withHost = (version, contents, rest = {}) => ({
  version,
  hosts: [{ host: 'h', groups: [{ name: 'g' }], ...contents }],
  ...rest,
});
const trapper = (key, fields = {}) => ({ name: key, key, type: '2', ...fields });

test('in 3.4, a dependent item prototype names its master in master_item_prototype', () => {
  const prototypes = [
    trapper('part[{#A}]', { type: '18', master_item_prototype: { key: 'whole[{#A}]' } }),
    trapper('whole[{#A}]', { master_item_prototype: '' }),
  ];
  const { tree, warnings } = convert(
    withHost('3.4', { discovery_rules: [trapper('r', { item_prototypes: prototypes })] }),
  );
  expect(tree.hosts[0].discovery_rules[0].item_prototypes[0].master_item).toEqual({ key: 'whole[{#A}]' });
  expect(warnings).toEqual([]);
});

test('a host of 2.0 gets what later versions need', () => {
  const interfaces = [
    { type: '2', port: '161', interface_ref: 'if1' },
    { type: '4', port: '12345', interface_ref: 'if2' },
  ];
  const items = [
    trapper('a', { status: '3', history: '7' }),
    trapper('jmx[a,b]', { type: '16', delay: '30', interface_ref: 'if2' }),
  ];
  const rule = trapper('r', { lifetime: '0', filter: ':', inventory_link: '0', formula: '1' });
  const triggers = [{ name: 't', expression: '{h:a.last(0)}#0&{h:a.last(0)}<5|{h:a.last(0)}=9' }];
  const { tree, warnings } = convert(
    withHost('2.0', { interfaces, items, discovery_rules: [rule], inventory: '' }, { triggers }),
  );
  const [host] = tree.hosts;
  expect(host.inventory_mode).toBe('DISABLED');
  expect(host.interfaces[0].details).toEqual({ community: '{$SNMP_COMMUNITY}' });
  expect(host.items[0]).not.toHaveProperty('status');
  expect(host.items[0].history).toBe('7d');
  expect(host.items[0].triggers[0].expression).toBe('last(/h/a)<>0 and last(/h/a)<5 or last(/h/a)=9');
  expect(host.items[1].jmx_endpoint).toMatch(/^service:jmx:rmi:/);
  expect(host.discovery_rules[0].lifetime_type).toBe('DELETE_IMMEDIATELY');
  expect(warnings).toEqual([]);
});

test.each([
  ['5.0', { params: 'up\njob' }, ['up', 'label', 'job']],
  ['5.4', { parameters: ['up', ''] }, ['up', 'value', '']],
  ['6.0', { parameters: ['up', 'function', 'sum'] }, ['up', 'function', 'sum']],
])('a Prometheus pattern of %s gets three parameters', (version, step, expected) => {
  const items = [trapper('a', { preprocessing: [{ type: 'PROMETHEUS_PATTERN', ...step }] })];
  expect(convert(withHost(version, { items })).tree.hosts[0].items[0].preprocessing[0].parameters).toEqual(expected);
});

test.each([
  ['6.4', { history: '90d' }, { lifetime: '30d', enabled_lifetime_type: 1 }],
  ['7.0', { history: '31d' }, { lifetime: '7d', enabled_lifetime_type: 2 }],
  ['8.0', { history: '31d' }, { lifetime: '7d', enabled_lifetime_type: 2 }],
])('a file of %s has the defaults of its version, also after an export', (version, item, rule) => {
  const first = convert(withHost(version, { items: [trapper('a')], discovery_rules: [trapper('r')] }));
  expect(first.tree.version).toBe('7.0');
  for (const { tables } of [first, convert(first.tree)]) expect([...tables.item.all()]).toMatchObject([item, rule]);
});

test("omitted tags of a step and of a host prototype have Zabbix's defaults", () => {
  const items = [trapper('a', { preprocessing: [{ type: 'CHECK_NOT_SUPPORTED', parameters: ['-1'] }] })];
  const prototype = { host: '{#A}', group_links: [{ group: { name: 'g' } }] };
  const { tables, tree } = convert(
    withHost('7.0', { items, discovery_rules: [trapper('r', { host_prototypes: [prototype] })] }),
  );
  expect(tables.item.get(1).preprocessing[0].error_handler).toBe(1);
  expect(tables.hostprototype.get(1).inventory_mode).toBe(0);
  expect(tree.hosts[0].items[0].preprocessing).toEqual(items[0].preprocessing);
});

test('an SSH item is exported with the name that Zabbix has for its authtype', () => {
  const ssh = { type: 'SSH', authtype: '1', username: 'a', publickey: 'b', privatekey: 'c', params: 'true' };
  const { tree } = convert(withHost('7.0', { items: [trapper('ssh.run[a]', ssh)] }));
  expect(tree.hosts[0].items[0].authtype).toBe('PUBLIC_KEY');
});

test("a template's dashboard in the form of the API is exported with names for its ids", () => {
  const fields = [
    { type: '4', name: 'itemid.0', value: '1' },
    { type: '4', name: 'itemid.1', value: '99' },
    { type: '0', name: 'decimal_places', value: '1' },
  ];
  const dashboards = [{ name: 'd', pages: [{ widgets: [{ type: 'item', view_mode: '1', fields }] }] }];
  const templates = [{ template: 't', groups: [{ name: 'g' }], items: [trapper('a')], dashboards }];
  expect(convert({ version: '7.0', templates }).tree.templates[0].dashboards[0].pages[0].widgets).toEqual([
    {
      type: 'item',
      hide_header: 'YES',
      fields: [
        { type: 'ITEM', name: 'itemid.0', value: { host: 't', key: 'a' } },
        { type: 'INTEGER', name: 'decimal_places', value: '1' },
      ],
    },
  ]);
});

test('nested discovery of 8.0 imports, and is exported as 7.4', () => {
  const inner = trapper('inner[{#A}]', {
    type: 'NESTED',
    parent_discovery_rule: { key: 'outer' },
    item_prototypes: [trapper('v[{#A},{#B}]', { value_type: 'JSON' })],
  });
  const { tree } = convert(withHost('8.0', { discovery_rules: [inner, trapper('outer')] }));
  expect(tree.version).toBe('7.4');
  expect(tree.hosts[0].discovery_rules[0]).toMatchObject({
    parent_discovery_rule: { key: 'outer' },
    item_prototypes: [{ value_type: 'TEXT' }],
  });
});

test('a map of 3.0 imports with its images, and its export imports to the same', () => {
  const trigger = { description: 't', expression: '{h:a.last()}>0' };
  const element = (selementid, elementtype, reference, icon) => ({
    selementid,
    elementtype,
    element: reference,
    icon_off: { name: icon },
  });
  const selements = [
    element('1', '0', { host: 'h' }, 'Router_(48)'),
    element('2', '2', trigger, 'Dot'),
    element('3', '1', { name: 'Part' }, 'Unknown'),
  ];
  const size = { width: '99', height: '99' };
  const links = [{ selementid1: '1', selementid2: '2', linktriggers: [{ trigger }] }];
  const rest = {
    triggers: [{ name: 't', expression: trigger.expression }],
    images: [{ name: 'Dot', imagetype: '1', encodedImage: 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7' }],
    maps: [
      { name: 'Whole', ...size, selements, links },
      { name: 'Part', ...size },
    ],
  };
  const { tree, warnings } = convert(withHost('3.0', { items: [trapper('a')] }, rest));
  expect(tree.maps[1].selements).toMatchObject([
    { elements: [{ host: 'h' }], icon_off: { name: 'Router_(96)' } },
    { elements: [{ description: 't', expression: 'last(/h/a)>0' }], icon_off: { name: 'Dot' } },
    { elements: [{ name: 'Part' }], icon_off: { name: 'Server_(96)' } },
  ]);
  expect(tree.maps[1].links[0].linktriggers).toHaveLength(1);
  expect(JSON.stringify(warnings)).toContain('Unknown');
  expect(convert(tree).tree).toEqual(tree);
});
