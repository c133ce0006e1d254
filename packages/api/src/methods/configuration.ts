import { isTemplate, rollBack, type Transaction } from '@tocsin/config';
import {
  applyFiles,
  type ApplyResult,
  Diagnostics,
  everything,
  exportTree,
  formatDiagnostics,
  FORMATS,
  importExports,
  ImportJob,
  importRules,
  type Managed,
  preview,
  readExport,
  sectionsOf,
  showComparison,
  writeTree,
} from '@tocsin/import-export';
import { type Kind, KINDS, parseInput, Right, schema } from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type Context, forAdmins, forSuperAdmins, type Methods, permittedRow } from '../context.ts';
import { idList, stringify, truth } from '../get/options.ts';

const format = z.enum(FORMATS, `must be one of ${FORMATS.join(', ')}`);
const importParams = z.strictObject({ format, source: z.string('must be a string'), rules: importRules });

const exportParams = z.strictObject({
  format: z.enum([...FORMATS, 'raw'], `must be one of ${FORMATS.join(', ')}, raw`),
  prettyprint: truth.default(false),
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
  source: schema.filledText(128).default('default'),
  prune: truth.default(false),
  dryRun: truth.default(false),
});

export function configurationMethods(context: Context): Methods {
  const { config, log } = context;

  /** Reads the file once. What it returns may run any number of times. */
  function importing(params: unknown): (transaction: Transaction) => { managed: Managed; warnings: string[] } {
    const { format: given, source, rules } = parseInput(importParams, params);
    const read = new Diagnostics();
    const roots = readExport({ name: '', format: given, text: source }, read);
    return (transaction) => {
      const job = new ImportJob(transaction, rules, new Diagnostics());
      job.findings.errors.push(...read.errors);
      importExports(job, roots);
      job.findings.check();
      const managed = {
        host: [...(job.written.get('host') ?? [])],
        mediatype: [...(job.written.get('mediatype') ?? [])],
      };
      return { managed, warnings: formatDiagnostics([...read.warnings, ...job.findings.warnings]) };
    };
  }

  return {
    'configuration.import': forAdmins(async (params, { origin }) => {
      const { warnings } = await config.write(origin, importing(params));
      if (warnings.length > 0)
        log.warn({ user: origin.author, warnings: warnings.slice(0, 20) }, 'an import has left something out');
      return true;
    }),

    'configuration.importcompare': forAdmins((params, { access }) =>
      stringify(preview(config, nowSeconds(), access, importing(params)).comparison),
    ),

    'configuration.preview': forAdmins((params, { access }): ApplyResult => {
      const { comparison, isChange, warnings } = preview(config, nowSeconds(), access, importing(params));
      return { isChange, warnings, changes: showComparison(comparison) };
    }),

    'configuration.export': forAdmins((params, { access }) => {
      const { format: wanted, options, prettyprint } = parseInput(exportParams, params);
      const ids = (kind: Kind, right: number, ...names: string[]): number[] =>
        names.flatMap((name) => options[name]!).map((id) => permittedRow(context, access, kind, id, right).id);
      const chosen = {
        groupids: ids('group', Right.read, 'groups', 'host_groups', 'template_groups'),
        hostids: ids('host', Right.write, 'templates', 'hosts'),
        mediatypeids: ids('mediatype', Right.write, 'mediaTypes'),
      };
      const tree = { zabbix_export: exportTree(config.tables, chosen) };
      return wanted === 'raw'
        ? tree
        : wanted === 'json' && prettyprint
          ? JSON.stringify(tree, null, 4)
          : writeTree(tree, wanted);
    }),

    'configuration.apply': forSuperAdmins((params, { origin }) => {
      const { dryRun, ...application } = parseInput(applyParams, params);
      return applyFiles(config, application, origin, dryRun);
    }),

    'configuration.dump': forSuperAdmins(() => {
      const { tables } = config;
      const all = everything(tables);
      const hosts = all.host!.map((id) => tables.host.get(id));
      const file = (name: string, tree: Parameters<typeof writeTree>[0]): object => ({
        name,
        text: writeTree(tree, 'yaml').replaceAll('${env:', () => '$${env:'),
      });
      // A trigger may span templates, as it may hosts, so each of the two is one file.
      const exports = Object.entries({ templates: true, hosts: false }).map(([name, wanted]) =>
        file(`${name}.yaml`, {
          zabbix_export: exportTree(tables, {
            hostids: hosts.filter((each) => isTemplate(each) === wanted).map(({ id }) => id),
          }),
        }),
      );
      return [...exports, file('tocsin.yaml', { tocsin: sectionsOf(tables, all) })];
    }),

    'configuration.rollback': forSuperAdmins(async (params, { origin, access }): Promise<ApplyResult> => {
      const { revision, dryRun } = parseInput(
        z.strictObject({ revision: schema.integer(1, config.revision), dryRun: truth.default(false) }),
        params,
      );
      const past = (await config.asOf(revision)).tables;
      const [then, now] = [everything(past), everything(config.tables)];
      const managed = Object.fromEntries(
        KINDS.map((kind) => [kind, [...new Set([...(then[kind] ?? []), ...(now[kind] ?? [])])]]),
      );
      const { comparison, isChange } = preview(
        config,
        nowSeconds(),
        access,
        (transaction) => (rollBack(transaction, past), { managed }),
      );
      if (!dryRun)
        await config.write({ ...origin, cause: `rollback to ${revision}` }, (transaction) =>
          rollBack(transaction, past),
        );
      return { isChange, changes: showComparison(comparison), warnings: [] };
    }),
  };
}
