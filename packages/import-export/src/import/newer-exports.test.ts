import { runToEnd } from '@tocsin/runtime';
import { describe, expect, test } from 'vitest';
import { importTree } from '../../../../test/support/import-tree.ts';
import { exportTree } from '../export/export.ts';

const importFile = (root) => importTree(root, 'yaml');

/** Leaves out every tag that has a default. */
const TEMPLATE = {
  template: 't',
  wizard_ready: 'YES',
  readme: 'Read me',
  groups: [{ name: 'g' }],
  macros: [{ macro: '{$A}', config: { type: 'TEXT', priority: '1', label: 'A', required: 'YES' } }],
  items: [
    {
      name: 'Log',
      key: 'log',
      value_type: 'LOG',
      preprocessing: [{ type: 'CHECK_NOT_SUPPORTED' }],
      triggers: [
        {
          name: '{{ITEM.VALUE}.htmlencode()} {{ITEM.VALUE}.regrepl(a,b)}',
          expression: 'lastclock(/t/log)-firstclock(/t/log,1h)>logtimestamp(/t/log)',
        },
      ],
    },
    { name: 'Document', key: 'document', type: 'TRAP', value_type: 'JSON' },
  ],
  discovery_rules: [
    {
      name: 'Tables of {#DB}',
      key: 'tables[{#DB}]',
      type: 'NESTED',
      parent_discovery_rule: { key: 'databases' },
      item_prototypes: [{ name: '{{#TABLE}.uppercase()}', key: 'rows[{#DB},"{{#TABLE}.tr(a,b)}"]' }],
    },
    {
      name: 'Databases',
      key: 'databases',
      filter: { conditions: [{ macro: '{#DB}' }, { macro: '{#DB}', operator: 'EXISTS' }] },
      host_prototypes: [{ host: '{#DB}', group_links: [{ group: { name: 'h' } }] }],
      overrides: [{ name: 'Off', step: '1', operations: [{ status: 'DISABLED' }] }],
    },
  ],
  dashboards: [{ name: 'Wall', pages: [{ widgets: [{ type: 'itemcard' }] }, {}] }],
};

describe.each(['7.2', '7.4', '8.0'])('an export of %s', (version) => {
  test('may leave out its defaults, and may nest discovery', () => {
    const { tables, warnings } = importFile({ version, templates: [TEMPLATE] });
    expect(warnings).toEqual([]);
    const exported = runToEnd(exportTree(tables, { hostids: tables.host.ids() }));
    const rules = (exported.zabbix_export ?? exported).templates[0].discovery_rules;
    expect(rules.toSorted((a, b) => a.key.localeCompare(b.key))).toMatchObject([
      { overrides: [{ operations: [{ operationobject: 'ITEM_PROTOTYPE', status: 'DISABLED' }] }] },
      { type: 'NESTED', parent_discovery_rule: { key: 'databases' }, item_prototypes: [{}] },
    ]);
  });

  test('has map settings that are left out with a warning', () => {
    const element = (selementid) => ({ elementtype: '4', selementid, show_label: '-1', zindex: '1' });
    const link = { selementid1: '1', selementid2: '2', show_label: '-1', indicator_type: '0' };
    const newer = { background_scale: '1', show_element_label: '1', show_link_label: '1' };
    const map = { name: 'm', width: '99', height: '99', selements: [element('1'), element('2')], links: [link] };
    const { tables, warnings } = importFile({ version, maps: [{ ...map, ...newer }] });
    expect(tables.map.size).toBe(1);
    expect(JSON.stringify(warnings)).toContain('indicator_type');
  });
});
