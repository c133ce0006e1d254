import {
  Dependencies,
  hostOfItem,
  hostsOf,
  hostsOfTrigger,
  type Inheriting,
  type Input,
  interfaceOf,
  isTemplate,
  prototypesOf,
  type Table,
  type Tables,
  writtenExpression,
} from '@tocsin/config';
import {
  disclosable,
  disclosableDetails,
  entities,
  type Entity,
  type Host,
  type HostPrototype,
  isOrdinary,
  isPrototype,
  isRule,
  type Item,
  ItemType,
  type Kind,
  linesOf,
  MacroType,
  type OverrideOperation,
  type Row,
  type Tag,
  type Trigger,
} from '@tocsin/model';
import { type ExportSchema, type ExportVersion, writeShape } from '../schemas/export-schema.ts';
import { HOST_PROTOTYPE } from '../schemas/hosts.ts';
import { ITEM, OPERATION_WRAPPERS, RULE, writeSteps } from '../schemas/items.ts';
import { GRAPH, TRIGGER } from '../schemas/triggers.ts';
import { type Fields, textIn } from '../tree/node.ts';
import { uuidFrom } from './uuid.ts';

const byText = <T>(all: readonly T[], keyOf: (each: T) => string): T[] =>
  all.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : Number(keyOf(a) > keyOf(b))));

export function sortedBy(nodes: readonly Fields[], ...tags: string[]): Fields[] {
  return byText(nodes, (node) => tags.map((tag) => textIn(node, tag)).join('\0'));
}

/** Writes what hosts and templates own. What they inherit or have discovered is left out. */
export class ContentWriter {
  readonly #dependencies: Dependencies;

  constructor(
    protected readonly tables: Tables,
    protected readonly edition: ExportVersion,
  ) {
    this.#dependencies = new Dependencies(tables);
  }

  /** Without secrets, and with its tags in order. */
  write(kind: Kind, shape: ExportSchema, row: object, owner: Host | undefined, apart?: Fields): Fields {
    const { fields, traits } = entities[kind] as Entity;
    const shown: Record<string, unknown> = { ...row };
    for (const name in fields)
      if (fields[name]!.secret) shown[name] = fields[name]!.hidden ? undefined : disclosable(shown[name] as string);
    shown.uuid =
      owner && isTemplate(owner)
        ? shown.uuid ||
          uuidFrom(owner.host, kind, shown[traits.namedBy!] as string, (shown.expression as string | undefined) ?? '')
        : '';
    shown.tags &&= byText(shown.tags as Tag[], ({ tag, value }) => `${tag}\0${value}`);
    return writeShape(shape, shown, this.edition, apart);
  }

  names(kind: 'host' | 'group', ids: readonly number[]): Fields[] {
    return sortedBy(
      ids.map((id) => ({ name: kind === 'host' ? this.tables.host.get(id).host : this.tables.group.get(id).name })),
      'name',
    );
  }

  macros(macros: HostPrototype['macros']): object[] {
    return byText(macros, ({ macro }) => macro).map((each) => ({
      ...each,
      value: each.type === MacroType.secret ? undefined : each.value,
    }));
  }

  /** Those that cannot stand under one item. */
  looseTriggers(ids: readonly number[]): Fields[] {
    return this.#triggers(ids.filter((id) => !this.#homeOf(id)));
  }

  graphs(ids: readonly number[]): Fields[] {
    const { tables } = this;
    const reference = (itemid = 0): object | undefined =>
      itemid === 0
        ? undefined
        : { host: tables.host.get(hostOfItem(tables, itemid)).host, key: tables.item.field(itemid, 'key_') };
    const nodes = this.own('graph', ids).map((graph) => {
      const drawn = {
        gitems: linesOf(graph).map((line) => ({ ...line, item: reference(line.itemid) })),
        ymin_item_1: reference(graph.items.at(-2)),
        ymax_item_1: reference(graph.items.at(-1)),
      };
      return this.write(
        'graph',
        GRAPH,
        { ...graph, ...drawn },
        tables.host.get(hostsOf(tables, 'graph', graph.id)[0]!),
      );
    });
    return sortedBy(nodes, 'name');
  }

  /** A host's items and rules, under their tags. */
  items(host: Host): Fields {
    const own = this.own('item', this.tables.item.idsWhere('hostid', host.id)).filter(
      ({ type }) => type !== ItemType.web,
    );
    return {
      items: sortedBy(
        own.filter(isOrdinary).map((item) => this.#item(item, host)),
        'key',
      ),
      discovery_rules: sortedBy(
        own.filter(isRule).map((rule) => this.#rule(rule, host)),
        'key',
      ),
    };
  }

  own<K extends Inheriting>(kind: K, ids: readonly number[]): Row<K>[] {
    const table = this.tables[kind] as Table<Row<K>>;
    return ids
      .filter((id) => !table.stored(id)!.templateid && !table.stored(id)!.prototypeid)
      .map((id) => table.get(id));
  }

  #item(item: Item, host: Host): Fields {
    const map = this.tables.valuemap.find(item.valuemapid);
    const triggers = this.#triggers(
      this.tables.trigger.idsWhere('items', item.id).filter((id) => this.#homeOf(id) === item.id),
    );
    return this.write('item', ITEM, item, host, {
      ...this.#collection(item),
      valuemap: map && { name: map.name },
      [isPrototype(item) ? 'trigger_prototypes' : 'triggers']: triggers,
    });
  }

  #rule(rule: Item, host: Host): Fields {
    const { tables } = this;
    const overrides = rule.overrides.map((each) => ({
      ...each,
      operations: each.operations.map((operation) => this.#unwrapped(operation)),
    }));
    return this.write('item', RULE, { ...rule, overrides }, host, {
      ...this.#collection(rule),
      parent_discovery_rule: rule.ruleid === 0 ? undefined : { key: tables.item.field(rule.ruleid, 'key_') },
      item_prototypes: sortedBy(
        this.own('item', tables.item.idsWhere('ruleid', rule.id))
          .filter((each) => !isRule(each))
          .map((each) => this.#item(each, host)),
        'key',
      ),
      trigger_prototypes: this.looseTriggers(prototypesOf(tables, 'trigger', rule.id)),
      graph_prototypes: this.graphs(prototypesOf(tables, 'graph', rule.id)),
      host_prototypes: sortedBy(
        this.own('hostprototype', tables.hostprototype.idsWhere('ruleid', rule.id)).map((each) =>
          this.#hostPrototype(each, host),
        ),
        'host',
      ),
    });
  }

  #unwrapped(operation: OverrideOperation): object {
    const settings = Object.values(OPERATION_WRAPPERS).map((wrapper) => (operation as Input)[wrapper]);
    const templates = this.names(
      'host',
      (operation.optemplate ?? []).map(({ templateid }) => templateid).filter((id) => this.tables.host.has(id)),
    );
    return Object.assign({ templates }, operation, ...settings) as object;
  }

  #hostPrototype(prototype: HostPrototype, host: Host): Fields {
    const interfaces = prototype.interfaces.map((each) => ({
      ...each,
      details: disclosableDetails((each.details ?? {}) as Record<string, string>),
    }));
    return this.write(
      'hostprototype',
      HOST_PROTOTYPE,
      { ...prototype, interfaces, macros: this.macros(prototype.macros) },
      host,
      {
        group_links: this.names('group', prototype.groupLinks).map((group) => ({ group })),
        templates: this.names('host', prototype.templates),
      },
    );
  }

  #collection(item: Item): Fields {
    const { tables, edition } = this;
    const hasNewTimeout = item.timeout !== '' && item.type !== ItemType.HTTP && item.type !== ItemType.script;
    if (item.type >= ItemType.browser || hasNewTimeout || item.params.includes('\\\\'))
      edition.version = Math.max(edition.version, item.type === ItemType.nested ? 7.4 : 7);
    const place = tables.hostinterface.idsWhere('hostid', item.hostid).indexOf(interfaceOf(tables, item));
    return {
      preprocessing: writeSteps(item.preprocessing, edition),
      master_item: item.master_itemid === 0 ? undefined : { key: tables.item.field(item.master_itemid, 'key_') },
      interface_ref: place === -1 ? undefined : `if${place + 1}`,
    };
  }

  /** The item under which a trigger is written, or 0. */
  #homeOf(triggerid: number): number {
    const [only, second] = this.tables.trigger.field(triggerid, 'items');
    return second === undefined && this.own('item', [only!]).some(({ type }) => type !== ItemType.web) ? only! : 0;
  }

  #triggers(ids: readonly number[]): Fields[] {
    const { tables, edition } = this;
    const written = (trigger: Trigger): { expression: string; recovery_expression: string } => ({
      expression: writtenExpression(tables, trigger, trigger.expression).replaceAll('\r\n', '\n'),
      recovery_expression: writtenExpression(tables, trigger, trigger.recovery_expression).replaceAll('\r\n', '\n'),
    });
    const nodes = this.own('trigger', ids).map((trigger) => {
      if (`${trigger.expression} ${trigger.recovery_expression} ${trigger.event_name}`.includes('\\\\'))
        edition.version = Math.max(edition.version, 7);
      const dependencies = this.#dependencies.of(trigger.id).map((id) => {
        const { expression, recovery_expression: recovery } = written(tables.trigger.get(id));
        return {
          name: tables.trigger.field(id, 'description'),
          expression,
          ...(recovery && { recovery_expression: recovery }),
        };
      });
      return this.write(
        'trigger',
        TRIGGER,
        { ...trigger, ...written(trigger) },
        tables.host.get(hostsOfTrigger(tables, trigger.id)[0]!),
        { dependencies: sortedBy(dependencies, 'name', 'expression') },
      );
    });
    return sortedBy(nodes, 'name', 'expression');
  }
}
