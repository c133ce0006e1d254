import type { ConfigStore, IndexedMacroIds } from '@tocsin/config';
import { convertOldMacros } from '@tocsin/expression';
import { expandMacros, type Resolvers, type UserMacro } from '@tocsin/macros';
import type { Alert, MonitoringEvent, Value } from '@tocsin/model';
import { FairQueue, nowSeconds, withTimeout } from '@tocsin/runtime';
import type { EventCounts } from '@tocsin/storage';
import type { CommandValue } from '../delivery/shell.ts';
import type { FairScheduler } from '../fairness/fair-scheduler.ts';
import type { RuntimeState } from '../state/runtime-state.ts';
import { splitCommand } from './command-macros.ts';
import type { MacroContext } from './event-macros.ts';
import { hostidsOf, MAX_EXPANDED_LENGTH, type StoredData } from './macro-sources.ts';
import { messageResolvers, type Secrets } from './message-resolvers.ts';

/** The queries that macros need storage for. */
export interface Lookups {
  /** Resolves once history has what the engines have evaluated so far. */
  untilStored(): Promise<void>;
  /** Evaluates an expression macro. Resolves with undefined if it has no value. */
  evaluate(expression: string, numbered: IndexedMacroIds): Promise<string | undefined>;
  lastValue(itemid: number): Promise<Value | undefined>;
  alertsOf(problemid: number): Promise<Alert[]>;
  eventCountsOf(triggerid: number): Promise<EventCounts>;
}

/** The result of a lookup, or undefined in the pass that first asks for it. */
type LookUp = <Result>(name: string, lookup: () => Promise<Result>) => Result | undefined;

/** When ClickHouse is slow, a message is sent without the values that need it, rather than late. */
const LOOKUP_TIMEOUT_MS = 3000;
/** A cancellation, or an update of a resolved problem, is not urgent, and needs the earlier messages. */
const EARLIER_ALERTS_TIMEOUT_MS = 15_000;
const BACK_OFF_MS = 10_000;
const MAX_LOOKUPS = 4;
const MAX_EARLIER_ALERTS_LOOKUPS = 2;

/** Expands the macros of messages and commands. */
export class MessageRenderer {
  #backOffUntil = 0;
  /** History has the values of all events up to this event id. */
  #storedThrough = 0;
  readonly #lookupSlots = new FairQueue<number>({ capacity: MAX_LOOKUPS, capacityPerOwner: 1 });
  /** These reads wait long for ClickHouse, so they have slots of their own, and hold up no urgent message. */
  readonly #earlierAlertsSlots = new FairQueue<number>({ capacity: MAX_EARLIER_ALERTS_LOOKUPS, capacityPerOwner: 1 });

  constructor(
    private readonly config: ConfigStore,
    private readonly state: RuntimeState,
    private readonly lookups: Lookups,
    private readonly scheduler: FairScheduler,
  ) {}

  /** Expands the macros in each text. A result that reaches `maxLength` has its further macros left as they are. */
  expand(
    texts: readonly string[],
    context: MacroContext,
    secrets: Secrets,
    maxLength = MAX_EXPANDED_LENGTH,
  ): Promise<string[]> {
    return this.#render(context, secrets, (resolvers) =>
      texts.map((text) => expandMacros(convertOldMacros(text), { ...resolvers, maxLength })),
    );
  }

  /** Splits a shell command into its code and the values of its macros, secret ones included. */
  splitCommand(command: string, context: MacroContext): Promise<(string | CommandValue)[]> {
    const { macros } = this.config;
    const isGlobal = (macro: UserMacro): boolean =>
      macros.scope(...hostidsOf(this.config, context)).resolve(macro) === macros.scope().resolve(macro);
    return this.#render(context, 'revealed', (resolvers) => splitCommand(command, resolvers, isGlobal));
  }

  /** The alerts of a problem so far. Empty if ClickHouse does not answer in time. */
  earlierAlertsOf(problem: MonitoringEvent): Promise<readonly Alert[]> {
    return this.#earlierAlertsSlots.run(problem.hostids[0] ?? 0, () =>
      withTimeout(EARLIER_ALERTS_TIMEOUT_MS, 'reading alerts', this.lookups.alertsOf(problem.eventid)).catch(() => []),
    );
  }

  /** Expansion is synchronous, so a pass collects the lookups that it needs, and the next pass uses their results. */
  async #render<T>(context: MacroContext, secrets: Secrets, pass: (resolvers: Resolvers) => T): Promise<T> {
    const { config, state } = this;
    const hostid = hostidsOf(config, context)[0] ?? 0;
    const results = new Map<string, unknown>();
    for (;;) {
      const pending = new Map<string, () => Promise<unknown>>();
      const lookUp = <Result>(name: string, lookup: () => Promise<Result>): Result | undefined => {
        if (!results.has(name)) pending.set(name, lookup);
        return results.get(name) as Result | undefined;
      };
      const stored = this.#storedData(lookUp);
      const rendered = await this.scheduler.run(hostid, () =>
        pass(messageResolvers({ config, state, stored, now: nowSeconds() }, context, secrets)),
      );
      if (pending.size === 0) return rendered;
      for (const [name, lookup] of pending)
        results.set(name, await this.#lookupSlots.run(hostid, () => this.#runLookup(lookup)));
    }
  }

  #storedData(lookUp: LookUp): StoredData {
    const { lookups } = this;
    return {
      lastValue: (itemid) => lookUp(`last ${itemid}`, () => lookups.lastValue(itemid)),
      alertsOf: (problemid) => lookUp(`alerts ${problemid}`, () => lookups.alertsOf(problemid)),
      eventCountsOf: (triggerid) => lookUp(`counts ${triggerid}`, () => lookups.eventCountsOf(triggerid)),
      evaluate: (expression, eventid, numbered) =>
        lookUp(`expression ${eventid} ${expression}`, async () => {
          await this.#untilStored(eventid);
          return lookups.evaluate(expression, numbered);
        }),
    };
  }

  async #runLookup(lookup: () => Promise<unknown>): Promise<unknown> {
    if (Date.now() < this.#backOffUntil) return undefined;
    return withTimeout(LOOKUP_TIMEOUT_MS, 'a lookup', lookup()).catch(() => {
      this.#backOffUntil = Date.now() + BACK_OFF_MS;
    });
  }

  async #untilStored(eventid: number): Promise<void> {
    if (eventid <= this.#storedThrough) return;
    const { lastEventid } = this.state.counters;
    await this.lookups.untilStored();
    this.#storedThrough = lastEventid;
  }
}
