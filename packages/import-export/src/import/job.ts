import { anyTable, type Editor, type Input, type Tables, type Transaction } from '@tocsin/config';
import { disclosable, entities, type Entity, InvalidInput, type Kind, quote, schema } from '@tocsin/model';
import { ensure, groupBy } from '@tocsin/utils';
import { z } from 'zod';
import { isDerivedUuid } from '../export/uuid.ts';
import { type ExportSchema, readShape, tagOf } from '../schemas/export-schema.ts';
import type { Diagnostics } from '../tree/diagnostics.ts';
import { type Fields, textIn } from '../tree/node.ts';

export interface Permission {
  readonly createMissing?: boolean;
  readonly updateExisting?: boolean;
  readonly deleteMissing?: boolean;
}

const RULE_NAMES = [
  'groups',
  'host_groups',
  'template_groups',
  'templates',
  'hosts',
  'templateLinkage',
  'templateDashboards',
  'items',
  'triggers',
  'discoveryRules',
  'graphs',
  'httptests',
  'valueMaps',
  'mediaTypes',
] as const;
/** For objects that no file can bring in. */
const IDLE_RULE_NAMES = ['images', 'maps', 'applications', 'screens', 'templateScreens'] as const;

export type Rules = Partial<Record<(typeof RULE_NAMES)[number], Permission>>;

const switched = schema.flag.transform(Boolean).optional();
const permissionSchema = schema
  .record(z.strictObject({ createMissing: switched, updateExisting: switched, deleteMissing: switched }))
  .optional();
export const importRules: z.ZodType<Rules> = schema.record(
  z.strictObject(Object.fromEntries([...RULE_NAMES, ...IDLE_RULE_NAMES].map((name) => [name, permissionSchema]))),
);

/** Each object in the files becomes just as they say. */
export const EXACTLY: Rules = Object.fromEntries(
  RULE_NAMES.map((name) => [name, { createMissing: true, updateExisting: true, deleteMissing: true }]),
);

/** Two ways to read the same identity: from a file, and from what exists. An empty one matches nothing. */
export type Identity<N> = readonly [ofNode: (node: N) => string, ofRow: (id: number) => string];

/** Which existing row each node means. Earlier identities go first, and no row is taken twice. */
export function pairUp<N>(
  nodes: readonly N[],
  existing: readonly number[],
  identities: readonly Identity<N>[],
): Map<N, number> {
  const [pairs, free] = [new Map<N, number>(), new Set(existing)];
  for (const [ofNode, ofRow] of identities) {
    const byIdentity = groupBy(pairs.size < nodes.length ? free : [], ofRow);
    for (const node of nodes) {
      const id = pairs.has(node) || ofNode(node) === '' ? undefined : byIdentity.get(ofNode(node))?.shift();
      if (id !== undefined && free.delete(id)) pairs.set(node, id);
    }
  }
  return pairs;
}

/** One kind of object, as an import writes it. */
export interface Subject {
  readonly kind: Kind;
  readonly editor: Editor;
  readonly shape: ExportSchema;
  readonly permission: Permission | undefined;
}

/** For an object with a faulty tag. Writing it with that tag's default would bring errors that are not the file's. */
function checkFields(kind: Kind, read: Input): void {
  const entity: Entity = entities[kind];
  const isPlain = ([name, value]: [string, unknown]): boolean => name in entity.fields && typeof value === 'string';
  entity.parsePatch(Object.fromEntries(Object.entries(read).filter(isPlain)));
}

/** An import in progress. */
export class ImportJob {
  /** What the files name and what now exists, by kind. */
  readonly written = new Map<Kind, Set<number>>();
  /** The `/host/key` of each item that was refused, so that what uses it is not reported as well. */
  readonly failedItems = new Set<string>();

  constructor(
    readonly transaction: Transaction,
    readonly rules: Rules,
    readonly findings: Diagnostics,
  ) {}

  get tables(): Tables {
    return this.transaction.tables;
  }

  /** Creates or updates, as far as the rules allow. Undefined if the object does not exist afterwards. */
  put(
    { kind, editor, shape, permission }: Subject,
    node: Fields,
    id: number | undefined,
    complete: (input: Record<string, unknown>) => Input,
  ): number | undefined {
    const { transaction, findings } = this;
    const { label, fields, traits } = entities[kind] as Entity;

    const errorsBefore = findings.errors.length;
    const read = readShape(shape, node, findings);
    const isMisread = findings.errors.length > errorsBefore;
    const hasRequired = Object.entries(shape).every(([tag, rule]) => !rule.isRequired || (rule.as ?? tag) in read);
    if (hasRequired && (id === undefined ? permission?.createMissing : permission?.updateExisting)) {
      const write = (): void => {
        const input = { ...complete(read) };
        const before = id === undefined ? undefined : (this.tables[kind].get(id) as Input);
        // An export cannot hold a secret, so importing it again must not clear one.
        for (const name in before)
          if (fields[name]?.secret && input[name] === '' && disclosable(before[name] as string) === undefined)
            delete input[name];
        if (input.uuid === '' || (before?.uuid === '' && isDerivedUuid(textIn(node, 'uuid')))) delete input.uuid;
        if (id === undefined) id = editor.create(transaction, input);
        else editor.update(transaction, id, input);
      };
      findings.attempt(
        node,
        `the ${label} ${quote(String(read[traits.namedBy!]))}`,
        () => (isMisread ? checkFields(kind, read) : transaction.whole(write)),
        tagOf(shape),
      );
    }
    if (id !== undefined && !this.tables[kind].has(id)) return undefined;
    if (id !== undefined) ensure(this.written, kind, () => new Set()).add(id);
    return id;
  }

  /** Deletes those of the rows that are the host's own, and that no node stands for. */
  deleteMissing(
    { kind, editor, permission }: Subject,
    existing: readonly number[],
    paired: Iterable<number>,
    where: Fields,
  ): void {
    const kept = new Set(permission?.deleteMissing ? paired : existing);
    for (const id of existing.filter((each) => !kept.has(each))) {
      const row = this.tables[kind].stored(id);
      if (row && !row.templateid)
        this.findings.attempt(where, `deleting ${this.transaction.nameOf(kind, id)}`, () =>
          editor.delete(this.transaction, id),
        );
    }
  }

  /** For objects that are known by a name within their owner, or else by their UUID. */
  putAll(
    subject: Subject,
    nodes: readonly Fields[],
    existing: readonly number[],
    where: Fields,
    complete: (input: Record<string, unknown>, node: Fields) => Input,
  ): void {
    const table = anyTable(this.tables, subject.kind);
    const names = [table.entity.traits.namedBy!, 'uuid'].filter((field) => field in table.entity.fields);
    const pairs = pairUp(
      nodes,
      existing,
      names.map((field) => [(node) => textIn(node, field), (id) => table.field(id, field) as string]),
    );
    this.deleteMissing(subject, existing, pairs.values(), where);
    for (const node of nodes) this.put(subject, node, pairs.get(node), (input) => complete(input, node));
  }

  requireHost(name: string, role: 'host' | 'template' = 'template'): number {
    const [id] = this.tables.host.idsWhere('host', name);
    if (id === undefined || !this.transaction.sees('host', id))
      throw new InvalidInput(`there is no ${role} ${quote(name)}; import that first, or together with this`);
    return id;
  }
}
