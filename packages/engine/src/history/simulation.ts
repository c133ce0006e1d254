import type { ConfigStore } from '@tocsin/config';
import type { HostPlan } from '../plans/types.ts';
import type { RowSink } from '../thread/write-cache.ts';
import type { HistoryReader } from './history-reader.ts';
import { Loader } from './loader.ts';
import { SimulatedPartition } from './simulated-partition.ts';

/** A simulated partition that reads history itself, for `tocsin test`. */
export class Simulation extends SimulatedPartition {
  constructor(plans: readonly HostPlan[], reader: HistoryReader, config: ConfigStore, now: number, rows?: RowSink) {
    super(plans, (requests, until) => new Loader(reader, config, { until: () => until }).load(requests), now, rows);
  }
}
