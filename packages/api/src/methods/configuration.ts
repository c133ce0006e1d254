import { Configuration, isTemplate, type Origin, rollBack, Transaction } from '@tocsin/config';
import { type Kind, KINDS, parseInput, quote, Right, schema } from '@tocsin/model';
import {
  type Application,
  Declaration,
  everything,
  exportTree,
  Findings,
  FORMATS,
  importExports,
  ImportJob,
  importRules,
  type Managed,
  preview,
  readExport,
  sectionsOf,
  showComparison,
  showRemarks,
  writeTree,
} from '@tocsin/transfer';
import { z } from 'zod';
import { type Context, forAdmins, forSuperAdmins, type Methods, nowSeconds, permittedRow } from '../context.ts';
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

export interface Applied {
  readonly isChange: boolean;
  /** For people to read. */
  readonly changes: readonly string[];
  readonly warnings: readonly string[];
}

/** Applies files, unless they change nothing or it is only a dry run. */
export async function applyFiles(
  config: Configuration,
  application: Application,
  origin: Origin,
  isDryRun = false,
): Promise<Applied> {
  const declaration = new Declaration(application);
  await declaration.hashPasswords(config.tables);
  const { comparison, isChange, warnings, losses } = preview(
    config,
    nowSeconds(),
    config.accessOf(origin.userid ?? 0),
    (transaction) => declaration.apply(transaction),
  );
  if (!isDryRun) await config.write(origin, (transaction) => declaration.apply(transaction));
  const changes = [
    ...showComparison(comparison),
    ...losses.map(({ host, count }) => `- items that ${quote(host)} has from a template that is unlinked: ${count}`),
  ];
  return {
    isChange,
    warnings,
    changes: isChange && changes.length === 0 ? ['~ a secret, or only the form in which a setting is stored'] : changes,
  };
}

export function configurationMethods(context: Context): Methods {
  const { config, log } = context;

  /** Reads the file once. What it returns may run any number of times. */
  function importing(params: unknown): (transaction: Transaction) => { managed: Managed; warnings: string[] } {
    const { format: given, source, rules } = parseInput(importParams, params);
    const read = new Findings();
    const roots = readExport({ name: '', format: given, text: source }, read);
    return (transaction) => {
      const job = new ImportJob(transaction, rules, new Findings());
      job.findings.errors.push(...read.errors);
      importExports(job, roots);
      job.findings.check();
      const managed = {
        host: [...(job.written.get('host') ?? [])],
        mediatype: [...(job.written.get('mediatype') ?? [])],
      };
      return { managed, warnings: showRemarks([...read.warnings, ...job.findings.warnings]) };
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

    'configuration.preview': forAdmins((params, { access }): Applied => {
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

    'configuration.rollback': forSuperAdmins(async (params, { origin, access }): Promise<Applied> => {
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
