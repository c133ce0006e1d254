import { type Alert, isOpenProblem, type MonitoringEvent } from '@tocsin/model';
import { expireAlerts } from './alert-expiry.ts';
import type { Database } from './database.ts';
import { EventStore } from './event-store.ts';
import { History } from './history.ts';
import { RowReader } from './reader.ts';
import { Trends } from './trends.ts';

/** Everything that Tocsin keeps in ClickHouse. */
export class Storage {
  readonly history: History;
  readonly trends: Trends;
  readonly events: EventStore<MonitoringEvent>;
  /** An alert's `objectid` is the event that is being escalated. */
  readonly alerts: EventStore<Alert>;
  readonly reader: RowReader;

  /** Engines hold back their newest rows. `beforeRead` is awaited before each read of history, to have them written. */
  constructor(
    readonly database: Database,
    beforeRead = async (): Promise<void> => {},
  ) {
    this.history = new History(database, beforeRead);
    this.trends = new Trends(database, beforeRead);
    this.events = new EventStore(database, 'events', (event) => {
      const { eventid, objectid, source, clock, hostids } = event;
      return {
        id: eventid,
        objectid,
        source,
        clock,
        hostids,
        closed: isOpenProblem(event) ? undefined : event.r_clock || clock,
      };
    });
    this.alerts = new EventStore(database, 'alerts', ({ alertid, problemid, source, clock, hostids }) => ({
      id: alertid,
      objectid: problemid,
      source,
      clock,
      hostids,
      closed: undefined,
    }));
    this.reader = new RowReader(database, this.trends, beforeRead);
  }

  expireAlerts(now: number): Promise<void> {
    return expireAlerts(this.database, now);
  }
}
