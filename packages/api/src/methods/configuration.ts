import { isTemplate, type Transaction } from '@tocsin/config';
import {
  allManagedIds,
  applyFiles,
  type ApplyResult,
  Diagnostics,
  exportTree,
  formatComparison,
  formatDiagnostics,
  FORMATS,
  importExports,
  ImportJob,
  importRules,
  type ManagedIds,
  preview,
  readExport,
  rollBackTo,
  sectionsOf,
  writeTree,
} from '@tocsin/import-export';
import { type Kind, parseInput, Right, schema } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type ApiContext, forAdmins, forSuperAdmins, type Methods, requireRow } from '../context.ts';
import { idList, looseBoolean, stringifyNumbers } from '../get/options.ts';

const format = z.enum(FORMATS, `must be one of ${FORMATS.join(', ')}`);
const importParams = z.strictObject({ format, source: z.string('must be a string'), rules: importRules });

const exportParams = z.strictObject({
  format: z.enum([...FORMATS, 'raw'], `must be one of ${FORMATS.join(', ')}, raw`),
  prettyprint: looseBoolean.default(false),
  options: schema.record(
    z.strictObject(
      Object.fromEntries(
        ['groups', 'host_groups', 'template_groups', 'templates', 'hosts', 'mediaTypes'].map((name) => [
          name,
          idList.default([]),
        ]),
      ),
    ),
  ),
});

const applyParams = z.strictObject({
  files: schema.list(z.strictObject({ name: schema.text(1024), format, text: z.string('must be a string') })),
  environment: schema.record(z.record(z.string(), z.string())).default({}),
  source: schema.nonEmptyText(128).default('default'),
  prune: looseBoolean.default(false),
  dryRun: looseBoolean.default(false),
});

export function configurationMethods(context: ApiContext): Methods {
  const { config, log } = context;

  /** Parses the file once, and returns an edit that can run any number of times. */
  function prepareImport(params: unknown): (transaction: Transaction) => { managed: ManagedIds; warnings: string[] } {
    const { format: sourceFormat, source, rules } = parseInput(importParams, params);
    const parseDiagnostics = new Diagnostics();
    const roots = readExport({ name: '', format: sourceFormat, text: source }, parseDiagnostics);
    return (transaction) => {
      const job = new ImportJob(transaction, rules, new Diagnostics());
      job.diagnostics.errors.push(...parseDiagnostics.errors);
      importExports(job, roots);
      job.diagnostics.check();
      const managed = {
        host: [...(job.written.get('host') ?? [])],
        mediatype: [...(job.written.get('mediatype') ?? [])],
      };
      return { managed, warnings: formatDiagnostics([...parseDiagnostics.warnings, ...job.diagnostics.warnings]) };
    };
  }

  return {
    'configuration.import': forAdmins(async (params, { origin }) => {
      const { warnings } = await config.write(origin, prepareImport(params));
      if (warnings.length > 0)
        log.warn({ user: origin.author, warnings: warnings.slice(0, 20) }, 'an import skipped parts of the file');
      return true;
    }),

    'configuration.importcompare': forAdmins((params, { access }) =>
      stringifyNumbers(preview(config, nowSeconds(), access, prepareImport(params)).comparison),
    ),

    'configuration.preview': forAdmins((params, { access }): ApplyResult => {
      const { comparison, isChange, warnings } = preview(config, nowSeconds(), access, prepareImport(params));
      return { isChange, warnings, changes: formatComparison(comparison) };
    }),

    'configuration.export': forAdmins((params, { access }) => {
      const { format: wanted, options, prettyprint } = parseInput(exportParams, params);
      const ids = (kind: Kind, right: number, ...names: string[]): number[] =>
        names.flatMap((name) => options[name]!).map((id) => requireRow(context, access, kind, id, right).id);
      const chosen = {
        groupids: ids('group', Right.read, 'groups', 'host_groups', 'template_groups'),
        hostids: ids('host', Right.write, 'templates', 'hosts'),
        mediatypeids: ids('mediatype', Right.write, 'mediaTypes'),
      };
      const tree = { zabbix_export: exportTree(config.tables, chosen) };
      if (wanted === 'raw') return tree;
      return wanted === 'json' && prettyprint ? JSON.stringify(tree, null, 4) : writeTree(tree, wanted);
    }),

    'configuration.apply': forSuperAdmins((params, { origin }) => {
      const { dryRun, ...request } = parseInput(applyParams, params);
      return applyFiles(config, request, origin, dryRun);
    }),

    'configuration.dump': forSuperAdmins(() => {
      const { tables } = config;
      const idsByKind = allManagedIds(tables);
      const hosts = idsByKind.host!.map((id) => tables.host.get(id));
      const file = (name: string, tree: Parameters<typeof writeTree>[0]): object => ({
        name,
        text: writeTree(tree, 'yaml').replaceAll('${env:', () => '$${env:'),
      });
      // A trigger may span several templates or several hosts, so all templates share one file, and all hosts another.
      const exports = Object.entries({ templates: true, hosts: false }).map(([name, wanted]) =>
        file(`${name}.yaml`, {
          zabbix_export: exportTree(tables, {
            hostids: hosts.filter((host) => isTemplate(host) === wanted).map(({ id }) => id),
          }),
        }),
      );
      return [...exports, file('tocsin.yaml', { tocsin: sectionsOf(tables, idsByKind) })];
    }),

    'configuration.rollback': forSuperAdmins((params, { origin }) => {
      const { revision, dryRun } = parseInput(
        z.strictObject({ revision: schema.integer(1, config.revision), dryRun: looseBoolean.default(false) }),
        params,
      );
      return rollBackTo(config, revision, origin, dryRun);
    }),
  };
}
