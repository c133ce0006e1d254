import { EventProcessor, RuntimeState, StateTransaction } from '@tocsin/alerting';
import {
  type ConfigStore,
  editors,
  ensureGroup,
  isTemplate,
  itemsAndRulesOf,
  runLldRule,
  type Transaction,
  withinField,
} from '@tocsin/config';
import { buildHostPlan, InMemoryHistory, Simulation } from '@tocsin/engine';
import { convertOldExpression } from '@tocsin/expression';
import type { Json } from '@tocsin/formats';
import {
  InterfaceType,
  InvalidInput,
  ItemType,
  MINUTE,
  quote,
  type StateChange,
  ValueType,
  within,
} from '@tocsin/model';
import { parseLldRows } from '@tocsin/preprocessing';
import { suggestion } from '@tocsin/utils';
import { parseSeries } from './series.ts';
import type { Scenario } from './suite.ts';

/** A Monday, at noon in UTC. */
const DEFAULT_START = Date.UTC(2026, 0, 5, 12) / 1000;
const TIMER_SECONDS = 30;

/**
 * Runs one test scenario: one host with the engine and event processing of a real server, but in memory and on a
 * simulated clock.
 */
export class TestHarness {
  readonly start: number;
  readonly hostid: number;
  readonly state = new RuntimeState();
  readonly #history = new InMemoryHistory();
  readonly #simulation: Simulation;
  readonly #series: (readonly [key: string, values: readonly (string | undefined)[]])[];
  readonly #interval: number;
  #elapsed = -1;

  constructor(
    readonly config: ConfigStore,
    scenario: Scenario,
  ) {
    this.start = scenario.start ?? DEFAULT_START;
    this.#interval = scenario.interval ?? MINUTE;
    this.#series = Object.entries(scenario.series).map(([key, series]) => [
      key,
      typeof series === 'string' ? parseSeries(series) : series.map((value) => (value === '_' ? undefined : value)),
    ]);
    this.hostid = config.edit((transaction) => createHost(transaction, scenario), this.start);
    this.#simulation = new Simulation(
      [buildHostPlan(config, this.hostid)!],
      this.#history,
      config,
      this.start,
      this.#history,
    );
  }

  /** Runs everything that happens up to and including a time, in seconds from the start. */
  async runUntil(seconds: number): Promise<void> {
    while (this.#elapsed < seconds) {
      const next = (period: number): number => (Math.floor(this.#elapsed / period) + 1) * period;
      this.#elapsed = Math.min(seconds, next(this.#interval), next(TIMER_SECONDS));
      const clock = this.start + this.#elapsed;
      this.#simulation.now = clock;
      for (const [key, values] of this.#series) {
        const value = values[this.#elapsed / this.#interval];
        if (value !== undefined)
          this.#applyChanges(await this.#simulation.process([{ itemid: this.itemid(key), clock, ns: 0, value }]));
      }
      this.#applyChanges(await this.#simulation.tick());
    }
  }

  itemid(key: string): number {
    const { tables } = this.config;
    const keys = new Map(itemsAndRulesOf(tables, this.hostid).map((id) => [tables.item.field(id, 'key_'), id]));
    if (!keys.has(key))
      throw new InvalidInput(`the host has no item ${quote(key)}${suggestion(key, [...keys.keys()])}`);
    return keys.get(key)!;
  }

  async lastValue(key: string): Promise<string | undefined> {
    const [found] = await this.#history.history.latest(
      { valueType: ValueType.text, itemids: [this.itemid(key)], from: 0, till: this.#simulation.now },
      1,
      0,
    );
    return found && String(found.values[0]);
  }

  /** Does the leader's part: turns state changes into events, and runs LLD rules. */
  #applyChanges(changes: readonly StateChange[]): void {
    const { config, state } = this;
    const transaction = new StateTransaction(config, state, this.#simulation.now);
    const processor = new EventProcessor(transaction);
    for (const change of changes) processor.process(change);
    processor.releaseDeferred(state.deferred);
    const stateUpdate = transaction.toJournalEntry();
    if (stateUpdate) state.apply(stateUpdate);
    for (const change of changes) {
      if (change.kind !== 'rows') continue;
      const rows = parseLldRows(change.value) as Json[];
      config.edit((edit) => runLldRule(edit, config, change.itemid, rows), change.clock);
      this.#simulation.applyPlans([buildHostPlan(config, this.hostid)!]);
    }
  }
}

function createHost(transaction: Transaction, { host = 'host', link, macros, items, triggers }: Scenario): number {
  const hosts = transaction.tables.host;
  const templates = [...hosts.all()].filter(isTemplate);
  const templateIdOf = (name: string): number => {
    const found = templates.find((template) => template.host === name || template.name === name);
    if (found) return found.id;
    const names = templates.map((template) => template.host);
    throw new InvalidInput(`there is no template ${quote(name)}${suggestion(name, names)}`, ['link']);
  };
  const hostid = editors.host.create(transaction, {
    host,
    groups: [ensureGroup(transaction, 'Tests')],
    // By default, link the templates that no other template links.
    templates:
      link?.map(templateIdOf) ??
      templates.map(({ id }) => id).filter((id) => hosts.idsWhere('templates', id).length === 0),
    macros: Object.entries(macros).map(([macro, value]) => ({ macro, value })),
    interfaces: Object.values(InterfaceType).map((type) => ({
      type,
      main: 1,
      useip: 1,
      ip: '127.0.0.1',
      port: 10_050,
      details: type === InterfaceType.SNMP ? { version: 2, community: 'public' } : {},
    })),
  });
  for (const [key, type] of Object.entries(items))
    within('items', () =>
      editors.item.create(transaction, {
        hostid,
        name: key,
        key_: key,
        type: ItemType.trapper,
        value_type: ValueType[type],
      }),
    );
  for (const [index, { name, severity, expression, recovery_expression: recovery, zmon }] of triggers.entries()) {
    const create = (): number => {
      const written = {
        expression: expression && withinField('expression', () => convertOldExpression(expression)),
        recovery_expression: recovery && withinField('recovery_expression', () => convertOldExpression(recovery)),
      };
      return editors.trigger.create(transaction, {
        description: name,
        priority: severity,
        zmon,
        ...written,
        recovery_mode: Number(recovery !== undefined),
      });
    };
    within('triggers', () => within(index, create));
  }
  return hostid;
}
