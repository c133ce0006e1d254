import { editors, HashedPassword, inOrderOfNeed, type Tables, type Transaction } from '@tocsin/config';
import { entities, type Entity, InvalidInput, type Kind, mapReferences, quote } from '@tocsin/model';
import { ensure, range, suggestion } from '@tocsin/utils';
import { importExports, prepareExports } from '../import/import.ts';
import { EXACTLY, ImportJob } from '../import/job.ts';
import { Diagnostics, FaultyFiles, formatDiagnostics } from '../tree/diagnostics.ts';
import { entriesOf, type Fields, isFields, type Node, textIn } from '../tree/node.ts';
import { readTree, type SourceFile } from '../tree/read.ts';
import { findNamed, withIds } from './names.ts';
import { ALL_SECTIONS, EARLY_SECTIONS, type Section, SECTIONS } from './sections.ts';

export interface ApplyRequest {
  readonly files: readonly SourceFile[];
  /** The values of `${env:NAME}`. */
  readonly environment: Readonly<Record<string, string>>;
  /** Files of different sources never prune each other's objects. */
  readonly source: string;
  readonly prune: boolean;
}

/** Hosts, templates and what the sections hold, by kind. */
export type Managed = Readonly<Partial<Record<Kind, readonly number[]>>>;

const VARIABLE = /\$(\$?)\{env:(\w+)\}/g;
const MANAGED_KINDS: readonly Kind[] = [
  ...ALL_SECTIONS.map((section) => SECTIONS[section].kind)
    .reverse()
    .filter((kind) => kind !== 'proxy'),
  'host',
  'proxy',
];

export function variablesIn(text: string): string[] {
  return Array.from(text.matchAll(VARIABLE), ([, escape, name]) => (escape ? [] : name!)).flat();
}

/** After parsing, so that a value can never change the shape of its file. */
function fillVariables(
  node: Fields | Node[],
  owner: Fields,
  tag: string | undefined,
  environment: ApplyRequest['environment'],
  findings: Diagnostics,
): void {
  for (const [key, value] of Object.entries(node)) {
    const [place, name] = Array.isArray(node) ? [owner, tag] : [node, key];
    if (typeof value === 'object') fillVariables(value, place, name, environment, findings);
    if (typeof value !== 'string' || !value.includes('{env:')) continue;
    (node as Fields)[key] = value.replace(VARIABLE, (written, escape: string, variable: string) => {
      if (!escape && !Object.hasOwn(environment, variable))
        findings.error(place, name, `the environment has no variable ${variable}`);
      return escape ? written.slice(1) : (environment[variable] ?? '');
    });
  }
}

/** Files that have been read, and can be applied any number of times. */
export class Declaration {
  readonly #exports: Fields[];
  readonly #sections: Fields[];
  readonly #read = new Diagnostics();

  constructor(private readonly application: ApplyRequest) {
    const findings = this.#read;
    const documents = application.files.flatMap((file) => {
      try {
        return readTree(file);
      } catch (error) {
        if (!(error instanceof FaultyFiles)) throw error;
        findings.errors.push(...error.remarks);
        return [];
      }
    });
    for (const document of documents) {
      fillVariables(document, document, undefined, application.environment, findings);
      const stray = Object.keys(document).find(
        (tag) => !(tag === 'zabbix_export' || tag === 'tocsin') || !isFields(document[tag]),
      );
      if (stray !== undefined)
        findings.error(document, stray, 'a file holds a mapping named zabbix_export, one named tocsin, or both');
    }
    this.#exports = prepareExports(documents.map((each) => each.zabbix_export).filter(isFields), findings);
    this.#sections = documents.map((each) => each.tocsin).filter(isFields);
    for (const node of this.#sections) {
      for (const [tag, value] of Object.entries(node)) {
        if (!Object.hasOwn(SECTIONS, tag))
          findings.error(node, tag, `there is no section "${tag}"${suggestion(tag, ALL_SECTIONS)}`);
        else if (value !== '' && !(Array.isArray(value) && value.every(isFields)))
          findings.error(node, tag, `${tag}: must be a list of mappings`);
      }
    }
  }

  /** To be awaited once, before `apply`. */
  async hashPasswords({ user }: Tables): Promise<void> {
    for (const node of this.#sections
      .flatMap(({ users }) => entriesOf(users))
      .filter(({ passwd }) => passwd !== undefined)) {
      const hashing = HashedPassword.of(node.passwd, user.where('username', node.username)[0]?.passwordHash);
      Object.assign(node, {
        passwd: await hashing.catch((error: InvalidInput) =>
          this.#read.error(node, 'passwd', `passwd: ${error.reason}`),
        ),
      });
    }
  }

  /** Returns all that the files manage, or have managed until now. Throws if anything is at fault. */
  apply(transaction: Transaction): { managed: Managed; warnings: string[] } {
    const job = new ImportJob(transaction, EXACTLY, new Diagnostics());
    const { errors, warnings } = job.findings;
    errors.push(...this.#read.errors);
    writeSections(job, this.#sections, EARLY_SECTIONS);
    importExports(job, this.#exports);
    writeSections(
      job,
      this.#sections,
      ALL_SECTIONS.filter((section) => !EARLY_SECTIONS.includes(section)),
    );
    job.findings.check();
    return { managed: this.#settle(job), warnings: formatDiagnostics([...this.#read.warnings, ...warnings]) };
  }

  #settle({ transaction, tables, written }: ImportJob): Managed {
    const { source: name, prune } = this.application;
    const [before] = tables.source.where('name', name);
    const all = MANAGED_KINDS.map(
      (kind) =>
        [
          kind,
          [...new Set([...(before?.objects[kind] ?? []), ...(written.get(kind) ?? [])])].sort((a, b) => a - b),
        ] as const,
    );
    for (const [kind, ids] of prune ? all : []) {
      const editor = Object.values(SECTIONS).find((each) => each.kind === kind)?.editor ?? editors.host;
      for (const id of ids) if (tables[kind].has(id) && !written.get(kind)?.has(id)) editor.delete(transaction, id);
    }
    const objects = Object.fromEntries(
      all
        .map(([kind, ids]) => [kind, ids.filter((id) => tables[kind].has(id))] as const)
        .filter(([, ids]) => ids.length > 0),
    );
    if (before) transaction.update('source', before.id, { objects });
    else transaction.create('source', entities.source.parsePatch({ name, objects }));
    return Object.fromEntries(all);
  }
}

/** Makes each object just as its node says. What the node leaves out goes back to its default, unless it is secret. */
export function writeSections(
  { transaction, tables, findings, written }: ImportJob,
  documents: readonly Fields[],
  sections: readonly Section[],
): void {
  for (const section of sections) {
    const { kind, editor } = SECTIONS[section];
    const { fields, label, traits } = entities[kind] as Entity;
    const nodes = documents.flatMap((each) => entriesOf(each[section]));
    const defaults = Object.entries(fields).filter(
      ([name, field]) =>
        'fallback' in field && !field.managed && !field.secret && !(kind === 'globalmacro' && name === 'value'),
    );
    const places = new Map(nodes.map((node, place) => [textIn(node, traits.namedBy), place]));
    // A service names its children, and a map other maps.
    const needs = (place: number): number[] => {
      const named: number[] = [];
      mapReferences(
        entities[kind],
        nodes[place]!,
        (target, name) => (target === kind && places.has(String(name)) && named.push(places.get(String(name))!), name),
      );
      return named;
    };
    for (const node of inOrderOfNeed(range(nodes.length), needs).map((place) => nodes[place]!)) {
      const name = textIn(node, traits.namedBy);
      const write = (): void => {
        const input = {
          ...Object.fromEntries(defaults.map(([field, { fallback }]) => [field, fallback])),
          ...withIds(transaction, kind, node),
        };
        let id = findNamed(tables, kind, name);
        if (id !== undefined && written.get(kind)?.has(id)) throw new InvalidInput('it is in the files twice');
        if (id === undefined) id = editor.create(transaction, input);
        else editor.update(transaction, id, input);
        ensure(written, kind, () => new Set()).add(id);
      };
      findings.attempt(node, `the ${label} ${quote(name)}`, () => transaction.whole(write));
    }
  }
}
