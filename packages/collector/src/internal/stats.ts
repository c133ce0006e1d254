import { failureReply, type TrapperRequest } from '@tocsin/protocol';
import { InternalError, type InternalStats, internalValue } from './items.ts';
import { PROCESS_NAMES } from './processes.ts';

const SPACE = ['pfree', 'free', 'total', 'used', 'pused'];

/** The reply to `zabbix.stats`: the internal items again, in one document. */
export function answerStats(request: TrapperRequest, facts: InternalStats): object {
  try {
    if (request.type !== 'queue') return { response: 'success', data: allStats(facts) };
    const { from = '', to = '' } = (request.params ?? {}) as { from?: string | number; to?: string | number };
    return { response: 'success', queue: internalValue(['queue', String(from), String(to)], facts) };
  } catch (error) {
    if (error instanceof InternalError) return failureReply(error.message);
    throw error;
  }
}

function allStats(live: InternalStats): object {
  const overview = live.overview();
  const facts: InternalStats = { ...live, overview: () => overview };
  const value = (...parameters: string[]): unknown => internalValue(parameters, facts);
  const each = (names: Iterable<string>, read: (name: string) => unknown): object =>
    Object.fromEntries(Array.from(names, (name) => [name, read(name)]));
  const space = (...parameters: string[]): object => each(SPACE, (mode) => value(...parameters, mode));
  const rates = (type: string, state: string): object =>
    each(['avg', 'max', 'min'], (mode) => value('process', type, mode, state));

  return {
    ...each(['boottime', 'uptime', 'version', 'hosts', 'items', 'triggers'], value),
    ...each(['requiredperformance', 'preprocessing_queue', 'lld_queue'], value),
    item_unsupported: value('items_unsupported'),
    ha: value('cluster'),
    rcache: space('rcache', 'buffer'),
    vcache: facts.cluster && {
      buffer: space('vcache', 'buffer'),
      cache: each(['requests', 'hits', 'misses', 'mode'], (mode) => value('vcache', 'cache', mode)),
    },
    wcache: {
      values: each(['all', 'float', 'uint', 'str', 'log', 'text', 'not supported'], (mode) =>
        value('wcache', 'values', mode),
      ),
      ...each(['history', 'index', 'trend'], (cache) => space('wcache', cache)),
    },
    process: each(PROCESS_NAMES.keys(), (type) => ({
      busy: rates(type, 'busy'),
      idle: rates(type, 'idle'),
      count: value('process', type, 'count'),
    })),
  };
}
