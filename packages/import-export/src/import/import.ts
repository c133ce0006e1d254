import { editors, type Input } from '@tocsin/config';
import { GroupType, quote, within } from '@tocsin/model';
import { stringsOf } from '@tocsin/utils';
import { APART, type ExportSchema, readShape } from '../schemas/export-schema.ts';
import { DASHBOARD, HOST_PROTOTYPE, MEDIA_TYPE, pagesOn, VALUE_MAP } from '../schemas/hosts.ts';
import { readWebSteps, WEB_SCENARIO } from '../schemas/items.ts';
import type { Diagnostics } from '../tree/diagnostics.ts';
import { entriesOf, type Fields, isFields, namesIn, textIn } from '../tree/node.ts';
import { readTree, type SourceFile } from '../tree/read.ts';
import { hostsIn, nameOfHost, rulesIn } from '../upgrade/parts.ts';
import { upgrade } from '../upgrade/upgrade.ts';
import { groupFor, importLinks, importOwners, type Owner, readInterfaces, readMacros } from './hosts.ts';
import { importItems, prototypePermission } from './items.ts';
import type { ImportJob, Subject } from './job.ts';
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
  ].map((tag) => [tag, APART]),
);

/** The tags that must hold lists of mappings, wherever they are. */
const LISTS = new Set(
  'groups host_groups template_groups templates hosts triggers graphs media_types items discovery_rules httptests valuemaps dashboards item_prototypes trigger_prototypes graph_prototypes host_prototypes dependencies steps group_links'.split(
    ' ',
  ),
);

/** Converts exports of any version to the one form that can be imported. Those that cannot be are left out. */
export function prepareExports(exports: readonly Fields[], findings: Diagnostics): Fields[] {
  function checkLists(node: Fields): void {
    for (const [tag, value] of Object.entries(node).filter(([each, given]) => LISTS.has(each) && given)) {
      if (Array.isArray(value) && value.every(isFields)) value.forEach(checkLists);
      else findings.error(node, tag, `${tag}: must be a list of mappings`);
    }
  }
  return exports.filter((root) => {
    checkLists(root);
    return upgrade(root, findings) && readShape(ROOT, root, findings);
  });
}

export function readExport(file: SourceFile, findings: Diagnostics): Fields[] {
  const roots = readTree(file).flatMap((document) => {
    if (isFields(document.zabbix_export)) return [document.zabbix_export];
    findings.error(document, undefined, 'it is not an export of Zabbix, which begins with zabbix_export');
    return [];
  });
  return prepareExports(roots, findings);
}

export function importGroups(job: ImportJob, roots: readonly Fields[]): void {
  const { rules } = job;
  const ofTemplates = new Set(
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
      for (const node of entriesOf(root[tag]).filter(
        ({ name }) => mayCreate && !(tag !== 'host_groups' && ofTemplates.has(textIn(name))),
      )) {
        job.findings.attempt(node, `the group ${quote(textIn(node, 'name'))}`, () =>
          groupFor(job, textIn(node, 'name'), type),
        );
      }
    }
  }
}

/** The order of the objects in the files does not matter. Faults are noted in the job's findings. */
export function importExports(job: ImportJob, roots: readonly Fields[]): void {
  const { tables, rules } = job;
  importGroups(job, roots);
  const owners = importOwners(job, roots);
  const skipped = new Set(
    roots
      .flatMap(hostsIn)
      .map(nameOfHost)
      .filter((name) => !owners.some((owner) => owner.name === name)),
  );
  for (const owner of owners) importContents(job, owner);
  importTriggers(job, roots, owners, skipped);
  importGraphs(job, roots, owners, skipped);
  const mediaTypes: Subject = {
    kind: 'mediatype',
    editor: editors.mediatype,
    shape: MEDIA_TYPE,
    permission: rules.mediaTypes,
  };
  for (const node of roots.flatMap((root) => entriesOf(root.media_types))) {
    const parameters = [node.parameters || []]
      .flat()
      .map((each) => (isFields(each) ? { name: '', value: '', ...each } : { name: '', value: each }));
    job.put(mediaTypes, node, tables.mediatype.idsWhere('name', node.name)[0], (input) => ({ ...input, parameters }));
  }
}

function importContents(job: ImportJob, owner: Owner): void {
  const { tables, rules, findings } = job;
  const { node: host, id: hostid } = owner;
  const putOwned = (
    kind: 'valuemap' | 'httptest' | 'dashboard',
    subject: Omit<Subject, 'kind'>,
    tag: string,
    more: (node: Fields) => Input = () => ({}),
  ): void =>
    job.putAll(
      { kind, ...subject },
      entriesOf(host[tag]),
      tables[kind].idsWhere('hostid', hostid),
      host,
      (input, node) => ({ ...input, hostid, ...more(node) }),
    );

  importLinks(job, owner);
  putOwned('valuemap', { editor: editors.valuemap, shape: VALUE_MAP, permission: rules.valueMaps }, 'valuemaps');
  putOwned(
    'httptest',
    { editor: editors.httptest, shape: WEB_SCENARIO, permission: rules.httptests },
    'httptests',
    (node) => ({ steps: readWebSteps(node, findings) }),
  );
  putOwned(
    'dashboard',
    { editor: editors.templatedashboard, shape: DASHBOARD, permission: rules.templateDashboards },
    'dashboards',
    (node) => ({ pages: pagesOn(node.pages, undefined) }),
  );
  const ids = importItems(job, owner);
  const prototypes: Subject = {
    kind: 'hostprototype',
    editor: editors.hostprototype,
    shape: HOST_PROTOTYPE,
    permission: prototypePermission(rules),
  };
  for (const rule of rulesIn(host).filter((each) => ids.has(each))) {
    job.putAll(
      prototypes,
      entriesOf(rule.host_prototypes),
      tables.hostprototype.idsWhere('ruleid', ids.get(rule)),
      rule,
      (input, node) => ({
        ...input,
        ruleid: ids.get(rule),
        groupLinks: entriesOf(node.group_links).map(({ group }) =>
          groupFor(job, textIn(group, 'name'), GroupType.host),
        ),
        templates: within('templates', () => namesIn(node.templates).map((name) => job.requireHost(name))),
        macros: readMacros(input.macros),
        interfaces: stringsOf(readInterfaces(input.interfaces)),
      }),
    );
  }
}
