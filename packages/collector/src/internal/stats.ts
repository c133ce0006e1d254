import { failureReply, type TrapperRequest } from '@tocsin/protocol';
import { InternalItemError, type InternalStats, readInternalValue } from './items.ts';
import { PROCESS_NAMES } from './processes.ts';

const USAGE_MODES = ['pfree', 'free', 'total', 'used', 'pused'];

/** Answers a `zabbix.stats` request: the values of the internal items, in one document. */
export function answerStats(request: TrapperRequest, stats: InternalStats): object {
  try {
    if (request.type !== 'queue') return { response: 'success', data: allStats(stats) };
    const { from = '', to = '' } = (request.params ?? {}) as { from?: string | number; to?: string | number };
    return { response: 'success', queue: readInternalValue(['queue', String(from), String(to)], stats) };
  } catch (error) {
    if (error instanceof InternalItemError) return failureReply(error.message);
    throw error;
  }
}

function allStats(live: InternalStats): object {
  const overview = live.metrics();
  const stats: InternalStats = { ...live, metrics: () => overview };
  const value = (...parameters: string[]): unknown => readInternalValue(parameters, stats);
  const objectOf = (names: Iterable<string>, read: (name: string) => unknown): object =>
    Object.fromEntries(Array.from(names, (name) => [name, read(name)]));
  const usage = (...parameters: string[]): object => objectOf(USAGE_MODES, (mode) => value(...parameters, mode));
  const rates = (type: string, state: string): object =>
    objectOf(['avg', 'max', 'min'], (mode) => value('process', type, mode, state));

  return {
    ...objectOf(['boottime', 'uptime', 'version', 'hosts', 'items', 'triggers'], value),
    ...objectOf(['requiredperformance', 'preprocessing_queue', 'lld_queue'], value),
    item_unsupported: value('items_unsupported'),
    ha: value('cluster'),
    rcache: usage('rcache', 'buffer'),
    vcache: stats.cluster && {
      buffer: usage('vcache', 'buffer'),
      cache: objectOf(['requests', 'hits', 'misses', 'mode'], (mode) => value('vcache', 'cache', mode)),
    },
    wcache: {
      values: objectOf(['all', 'float', 'uint', 'str', 'log', 'text', 'not supported'], (mode) =>
        value('wcache', 'values', mode),
      ),
      ...objectOf(['history', 'index', 'trend'], (cache) => usage('wcache', cache)),
    },
    process: objectOf(PROCESS_NAMES.keys(), (type) => ({
      busy: rates(type, 'busy'),
      idle: rates(type, 'idle'),
      count: value('process', type, 'count'),
    })),
  };
}
