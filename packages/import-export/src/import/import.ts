import { editors, type Input } from '@tocsin/config';
import { GroupType, quote, within } from '@tocsin/model';
import { stringifyNumbers } from '@tocsin/utils';
import { CUSTOM, type ExportSchema, readFields } from '../schemas/export-schema.ts';
import { DASHBOARD, HOST_PROTOTYPE, MEDIA_TYPE, VALUE_MAP, withWidgetHost } from '../schemas/hosts.ts';
import { readWebSteps, WEB_SCENARIO } from '../schemas/items.ts';
import type { Diagnostics } from '../tree/diagnostics.ts';
import { entriesOf, type Fields, isFields, namesIn, textIn } from '../tree/node.ts';
import { readTree, type SourceFile } from '../tree/read.ts';
import { hostsIn, nameOfHost, rulesIn } from '../tree/traverse.ts';
import { upgrade } from '../upgrade/upgrade.ts';
import { findOrCreateGroup, type ImportedHost, importHosts, importLinks, readInterfaces, readMacros } from './hosts.ts';
import { importItems, prototypePermission } from './items.ts';
import type { ImportJob, ImportTarget } from './job.ts';
import { importGraphs, importTriggers } from './triggers.ts';

const ROOT: ExportSchema = Object.fromEntries(
  [
    'version',
    'date',
    'groups',
    'host_groups',
    'template_groups',
    'templates',
    'hosts',
    'triggers',
    'graphs',
    'media_types',
  ].map((tag) => [tag, CUSTOM]),
);

/** The tags that must hold lists of mappings, wherever they are. */
const LIST_TAGS = new Set([
  'groups',
  'host_groups',
  'template_groups',
  'templates',
  'hosts',
  'triggers',
  'graphs',
  'media_types',
  'items',
  'discovery_rules',
  'httptests',
  'valuemaps',
  'dashboards',
  'item_prototypes',
  'trigger_prototypes',
  'graph_prototypes',
  'host_prototypes',
  'dependencies',
  'steps',
  'group_links',
]);

/** Upgrades and validates exports of any version. Exports of an unsupported version are left out. */
export function prepareExports(exports: readonly Fields[], diagnostics: Diagnostics): Fields[] {
  function checkLists(node: Fields): void {
    for (const [tag, value] of Object.entries(node).filter(([key, given]) => LIST_TAGS.has(key) && given)) {
      if (Array.isArray(value) && value.every(isFields)) value.forEach(checkLists);
      else diagnostics.error(node, tag, `${tag}: must be a list of mappings`);
    }
  }
  return exports.filter((root) => {
    checkLists(root);
    return upgrade(root, diagnostics) && readFields(ROOT, root, diagnostics);
  });
}

export function readExport(file: SourceFile, diagnostics: Diagnostics): Fields[] {
  const roots = readTree(file).flatMap((document) => {
    if (isFields(document.zabbix_export)) return [document.zabbix_export];
    diagnostics.error(document, undefined, 'it is not an export of Zabbix, which begins with zabbix_export');
    return [];
  });
  return prepareExports(roots, diagnostics);
}

function importGroups(job: ImportJob, roots: readonly Fields[]): void {
  const { rules } = job;
  const templateGroupNames = new Set(
    roots.flatMap((root) => entriesOf(root.templates).flatMap(({ groups }) => namesIn(groups))),
  );
  for (const root of roots) {
    for (const [tag, type] of [
      ['groups', GroupType.host],
      ['host_groups', GroupType.host],
      ['template_groups', GroupType.template],
    ] as const) {
      const mayCreate = (rules.groups ?? rules[type === GroupType.host ? 'host_groups' : 'template_groups'])
        ?.createMissing;
      if (!mayCreate) continue;
      for (const node of entriesOf(root[tag])) {
        // A template's groups are created with the template, which decides their type.
        if (tag !== 'host_groups' && templateGroupNames.has(textIn(node, 'name'))) continue;
        job.diagnostics.attempt(node, `the group ${quote(textIn(node, 'name'))}`, () =>
          findOrCreateGroup(job, textIn(node, 'name'), type),
        );
      }
    }
  }
}

/** Imports exports, whatever the order of their objects. Errors are recorded in the job's diagnostics. */
export function importExports(job: ImportJob, roots: readonly Fields[]): void {
  const { tables, rules } = job;
  importGroups(job, roots);
  const owners = importHosts(job, roots);
  const skipped = new Set(
    roots
      .flatMap(hostsIn)
      .map(nameOfHost)
      .filter((name) => !owners.some((owner) => owner.name === name)),
  );
  for (const owner of owners) importContents(job, owner);
  importTriggers(job, roots, owners, skipped);
  importGraphs(job, roots, owners, skipped);
  const mediaTypes: ImportTarget = {
    kind: 'mediatype',
    editor: editors.mediatype,
    schema: MEDIA_TYPE,
    permission: rules.mediaTypes,
  };
  for (const node of roots.flatMap((root) => entriesOf(root.media_types))) {
    const parameters = [node.parameters || []]
      .flat()
      .map((parameter) =>
        isFields(parameter) ? { name: '', value: '', ...parameter } : { name: '', value: parameter },
      );
    job.put(mediaTypes, node, tables.mediatype.idsWhere('name', node.name)[0], (input) => ({ ...input, parameters }));
  }
}

function importContents(job: ImportJob, owner: ImportedHost): void {
  const { tables, rules, diagnostics } = job;
  const { node: host, id: hostid } = owner;
  const putOwned = (
    kind: 'valuemap' | 'httptest' | 'dashboard',
    target: Omit<ImportTarget, 'kind'>,
    tag: string,
    extraFields: (node: Fields) => Input = () => ({}),
  ): void =>
    job.putAll(
      { kind, ...target },
      entriesOf(host[tag]),
      tables[kind].idsWhere('hostid', hostid),
      host,
      (input, node) => ({ ...input, hostid, ...extraFields(node) }),
    );

  importLinks(job, owner);
  putOwned('valuemap', { editor: editors.valuemap, schema: VALUE_MAP, permission: rules.valueMaps }, 'valuemaps');
  putOwned(
    'httptest',
    { editor: editors.httptest, schema: WEB_SCENARIO, permission: rules.httptests },
    'httptests',
    (node) => ({ steps: readWebSteps(node, diagnostics) }),
  );
  putOwned(
    'dashboard',
    { editor: editors.templatedashboard, schema: DASHBOARD, permission: rules.templateDashboards },
    'dashboards',
    (node) => ({ pages: withWidgetHost(node.pages, undefined) }),
  );
  const ids = importItems(job, owner);
  const prototypes: ImportTarget = {
    kind: 'hostprototype',
    editor: editors.hostprototype,
    schema: HOST_PROTOTYPE,
    permission: prototypePermission(rules),
  };
  for (const rule of rulesIn(host).filter((candidate) => ids.has(candidate))) {
    job.putAll(
      prototypes,
      entriesOf(rule.host_prototypes),
      tables.hostprototype.idsWhere('ruleid', ids.get(rule)),
      rule,
      (input, node) => ({
        ...input,
        ruleid: ids.get(rule),
        groupLinks: entriesOf(node.group_links).map(({ group }) =>
          findOrCreateGroup(job, textIn(group, 'name'), GroupType.host),
        ),
        templates: within('templates', () => namesIn(node.templates).map((name) => job.requireHost(name))),
        macros: readMacros(input.macros),
        interfaces: stringifyNumbers(readInterfaces(input.interfaces)),
      }),
    );
  }
}
