import { type MonitoringEvent, SERVICE_OK } from '@tocsin/model';
import type { Interval } from './sli.ts';

export interface StatusChange {
  readonly clock: number;
  readonly value: number;
}

/** The changes of a service's status that one of its own problems stands for, oldest first. */
export function statusChangesOf({ clock, severity, updates, r_clock: end }: MonitoringEvent): StatusChange[] {
  return [
    { clock, value: updates[0]?.old_severity ?? severity },
    ...updates.map((update) => ({ clock: update.clock, value: update.new_severity })),
    ...(end === 0 ? [] : [{ clock: end, value: SERVICE_OK }]),
  ];
}

/** A service's status when a period began, and its changes until just before the period's end. */
export function timelineOf(
  changes: readonly StatusChange[],
  [from, till]: Interval,
): { start_value: number; alarms: StatusChange[] } {
  return {
    start_value: changes.findLast(({ clock }) => clock < from)?.value ?? SERVICE_OK,
    alarms: changes.filter(({ clock }) => clock >= from && clock < till),
  };
}
