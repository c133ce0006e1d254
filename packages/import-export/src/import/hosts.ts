import { editors, groupNamed, inOrderOfNeed, type Input, isTemplate } from '@tocsin/config';
import { GroupType, InterfaceType, InvalidInput, MacroType, quote, within } from '@tocsin/model';
import { groupBy, sum } from '@tocsin/utils';
import { HOST, TEMPLATE } from '../schemas/hosts.ts';
import { entriesOf, type Fields, isFields, namesIn, textIn } from '../tree/node.ts';
import { hostsIn, itemsIn, nameOfHost, rulesIn } from '../upgrade/parts.ts';
import type { ImportJob, Subject } from './job.ts';

/** A host or template of the files, and the one that it now is. */
export interface Owner {
  readonly node: Fields;
  readonly id: number;
  readonly name: string;
}

const ACCEPTED = { NO_ENCRYPTION: 1, TLS_PSK: 2, TLS_CERTIFICATE: 4 } as Readonly<Record<string, number>>;

export function groupFor({ transaction, tables, rules }: ImportJob, name: string, type: number): number {
  // Before 6.2 there was one kind of group, and a template may still sit in a host group.
  const existing =
    groupNamed(tables, name, type) ??
    (type === GroupType.template && !rules.template_groups?.createMissing ? groupNamed(tables, name) : undefined);
  if (existing !== undefined) return existing;
  if (!(rules.groups ?? (type === GroupType.host ? rules.host_groups : rules.template_groups))?.createMissing)
    throw new InvalidInput(`there is no group ${quote(name)}, and the rules do not allow making one`, ['groups']);
  // A client that gives the older rule knows only host groups.
  return (type === GroupType.host || !rules.template_groups ? editors.hostgroup : editors.templategroup).create(
    transaction,
    { name },
  );
}

/** Writes the hosts and templates themselves, without links or contents. Returns each after the templates that it links. */
export function importOwners(job: ImportJob, roots: readonly Fields[]): Owner[] {
  const nodes = roots.flatMap(hostsIn);
  const named = groupBy(nodes, nameOfHost);
  for (const [name, [, repeated]] of named)
    if (repeated) job.findings.error(repeated, undefined, `${quote(name)} is in the files twice`);
  const templates = new Set(roots.flatMap((root) => entriesOf(root.templates)));
  const owners = new Map<number, Owner>();
  for (const [name, [node]] of named) {
    const id = writeOwner(
      job,
      node!,
      templates.has(node!),
      job.tables.host.idsWhere('host', name)[0] ?? renamed(job, node!, named),
    );
    if (id !== undefined) owners.set(id, { node: node!, id, name });
  }
  const linked = (id: number): number[] =>
    namesIn(owners.get(id)!.node.templates).flatMap((name) => job.tables.host.idsWhere('host', name));
  return inOrderOfNeed([...owners.keys()], linked).map((id) => owners.get(id)!);
}

/** People copy a template's file with its UUID, so that alone does not prove that a template was renamed. */
function renamed(
  { tables, rules }: ImportJob,
  node: Fields,
  inFiles: ReadonlyMap<string, unknown>,
): number | undefined {
  const keys = new Set([...itemsIn(node), ...rulesIn(node)].map((item) => textIn(item, 'key')));
  return (rules.templates?.updateExisting ? tables.host.where('uuid', node.uuid) : []).find(({ id, host }) => {
    const own = tables.item.idsWhere('hostid', id).filter((itemid) => !tables.item.field(itemid, 'templateid'));
    return (
      !inFiles.has(host) && 2 * own.filter((itemid) => keys.has(tables.item.field(itemid, 'key_'))).length >= own.length
    );
  })?.id;
}

function writeOwner(job: ImportJob, node: Fields, isTemplateNode: boolean, id: number | undefined): number | undefined {
  const { tables, rules } = job;
  const before = tables.host.find(id ?? 0);
  if (
    before &&
    !job.findings.attempt(node, quote(nameOfHost(node)), () => (job.transaction.checkWritable('host', before.id), true))
  )
    return undefined;
  if (before && isTemplate(before) !== isTemplateNode)
    return void job.findings.error(
      node,
      undefined,
      `the name ${quote(before.host)} is taken by a ${isTemplateNode ? 'host' : 'template'}`,
    );
  const subject: Subject = isTemplateNode
    ? { kind: 'host', editor: editors.template, shape: TEMPLATE, permission: rules.templates }
    : { kind: 'host', editor: editors.host, shape: HOST, permission: rules.hosts };
  return job.put(subject, node, id, ({ vendor, interfaces, macros, ...input }) => {
    const common = {
      ...input,
      groups: namesIn(node.groups).map(
        (name) =>
          before?.groups.find((each) => tables.group.get(each).name === name) ??
          groupFor(job, name, isTemplateNode ? GroupType.template : GroupType.host),
      ),
      macros: readMacros(macros),
    };
    if (!isTemplateNode) return { ...common, ...hostSettings(job, node), interfaces: readInterfaces(interfaces) };
    const isTaken = tables.host.idsWhere('uuid', input.uuid).some((other) => other !== id);
    return {
      ...common,
      uuid: isTaken ? '' : input.uuid,
      vendor_name: (vendor as Input).name,
      vendor_version: (vendor as Input).version,
    };
  });
}

function hostSettings({ tables }: ImportJob, node: Fields): Input {
  const proxy = textIn(node.proxy, 'name');
  const [proxyid] = proxy === '' ? [0] : tables.proxy.idsWhere('name', proxy);
  if (proxyid === undefined) throw new InvalidInput(`there is no proxy ${quote(proxy)}`, ['proxy']);
  const accepted = node.tls_accept && sum([node.tls_accept].flat(), (each) => ACCEPTED[textIn(each)] ?? Number(each));
  return {
    proxyid,
    tls_accept: accepted || undefined,
    inventory: isFields(node.inventory) ? node.inventory : undefined,
  };
}

/** A secret without a value keeps the one that it has. A path into a vault is kept as a secret. */
export function readMacros(macros: unknown): Input[] {
  return (macros as Input[]).map(({ value, type, ...macro }) =>
    type === MacroType.text
      ? { ...macro, type, value }
      : { ...macro, type: MacroType.secret, value: value || undefined },
  );
}

export function readInterfaces(interfaces: unknown): Input[] {
  return (interfaces as Input[]).map(({ interface_ref: _, details, ...each }) => ({
    ...each,
    details: each.type === InterfaceType.SNMP ? (details ?? {}) : {},
  }));
}

export function importLinks(job: ImportJob, { node, id, name }: Owner): void {
  const { createMissing, deleteMissing } = job.rules.templateLinkage ?? {};
  const before = job.tables.host.get(id);
  const link = (): void => {
    const names = namesIn(node.templates);
    const listed = within('templates', () =>
      names.flatMap((each) => (createMissing ? job.requireHost(each) : job.tables.host.idsWhere('host', each))),
    );
    const templates = [
      ...before.templates.filter((each) => !deleteMissing || listed.includes(each)),
      ...(createMissing ? listed : []),
    ];
    (isTemplate(before) ? editors.template : editors.host).update(job.transaction, id, { templates });
  };
  job.findings.attempt(node, quote(name), () => job.transaction.whole(link));
}
