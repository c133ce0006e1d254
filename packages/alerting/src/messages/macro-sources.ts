import type { ConfigStore, IndexedMacroIds } from '@tocsin/config';
import type { Alert, Value } from '@tocsin/model';
import type { EventCounts } from '@tocsin/storage';
import type { RuntimeState } from '../state/runtime-state.ts';
import type { MacroContext } from './event-macros.ts';

export const MAX_EXPANDED_LENGTH = 4 * 1024 * 1024;

/** What macros read from ClickHouse. Each result is undefined until it has been fetched, and if that has failed. */
export interface StoredData {
  lastValue(itemid: number): Value | undefined;
  alertsOf(problemid: number): readonly Alert[] | undefined;
  eventCountsOf(triggerid: number): EventCounts | undefined;
  /** The value of an expression macro, once history has the values behind the event. */
  evaluate(expression: string, eventid: number, numbered: IndexedMacroIds): string | undefined;
}

/** Where the values of a message's macros come from. */
export interface MacroSources {
  readonly config: ConfigStore;
  readonly state: RuntimeState;
  readonly stored: StoredData;
  readonly now: number;
}

/** The hosts of the event that still exist, or else the host that a script runs on. */
export function hostidsOf({ tables }: ConfigStore, { event, targetid = 0 }: MacroContext): number[] {
  return (event?.hostids.length ? event.hostids : [targetid]).filter((id) => tables.host.has(id));
}
