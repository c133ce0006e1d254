import type { Database } from './database.ts';
import { Events } from './events.ts';
import { History } from './history.ts';
import { RowReader } from './reader.ts';
import { Trends } from './trends.ts';

/** All that Tocsin keeps in ClickHouse. */
export class Storage {
  readonly history: History;
  readonly trends: Trends;
  readonly events: Events;
  readonly reader: RowReader;

  constructor(readonly database: Database) {
    this.history = new History(database);
    this.trends = new Trends(database);
    this.events = new Events(database);
    this.reader = new RowReader(database, this.trends);
  }
}
