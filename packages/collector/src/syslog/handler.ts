import { matchPatterns, type ParserPool } from '@tocsin/checks';
import { type CollectionPlan, formatTime } from '@tocsin/model';
import type { SyslogMessage } from '@tocsin/protocol';
import type { Drops } from '@tocsin/telemetry';
import { getOrCreate } from '@tocsin/utils';
import type { HostLookup } from '../host-lookup.ts';
import type { ValueReceiver } from '../trapper/value-receiver.ts';
import type { SyslogHandler } from './listener.ts';

const KEY = 'syslog';
/**
 * Maps each syslog severity to the nearest of a log item: critical 9, error 4, warning 2, information 1, verbose
 * 10.
 */
const LOG_SEVERITIES = [9, 9, 9, 4, 2, 1, 1, 10];

/** History keeps this much of a log value. */
const MAX_VALUE_LENGTH = 65_535;
const LAST_SINGLE_UNIT_CHARACTER = 0xffff;

interface SyslogRow {
  readonly host: string;
  readonly key: string;
  readonly value: string;
  readonly timestamp: number;
  readonly source: string;
  readonly severity: number;
}

/** Stores each message in the `syslog` item of the host at its source address, or else of the host that it names. */
export function createSyslogHandler(
  hostLookup: HostLookup,
  receiver: ValueReceiver,
  exclusion: string | undefined,
  parsers: ParserPool,
  drops: Drops,
): SyslogHandler {
  const { config } = hostLookup;
  const namesWithSyslogItem = (hosts: readonly (CollectionPlan | undefined)[]): string[] =>
    hosts.flatMap((plan) => (plan && receiver.hasKey(plan, KEY) ? plan.host : []));
  // Consecutive messages usually share their second, so the last formatted time is kept.
  let lastTime = { second: 0, text: '' };

  function rowsOf(messages: readonly SyslogMessage[], address: string): SyslogRow[] {
    const now = Date.now();
    const hostsAtSource = namesWithSyslogItem(hostLookup.findByAddress(address));
    // Null, because `getOrCreate` would look up an undefined again.
    const hostsByName = new Map<string, string | null>();
    const findHost = (name: string): string | null => {
      const shortName = name.split('.')[0]!;
      const named = namesWithSyslogItem([
        config.planByName(name),
        ...hostLookup.findByAddress(name),
        config.planByName(shortName),
      ]);
      return hostsAtSource.find((host) => named.includes(host)) ?? hostsAtSource[0] ?? named[0] ?? null;
    };
    const rows: SyslogRow[] = [];
    for (const { priority, severity, time = now, host: name = '', program, text } of messages) {
      const host = getOrCreate(hostsByName, name, () => findHost(name));
      if (host === null) {
        drops.count('unknown_host', { host: name || address, key: KEY, source: address });
        continue;
      }
      const second = Math.floor(time / 1000);
      if (lastTime.second !== second)
        lastTime = { second, text: formatTime(second, '%Y-%m-%dT%T%z').replace(/\d\d$/, ':$&') };
      for (const value of valuesOf(`${lastTime.text} [${address}] ${priority} `, text))
        rows.push({ host, key: KEY, value, timestamp: second, source: program, severity: LOG_SEVERITIES[severity]! });
    }
    return rows;
  }

  /** A line on which the pattern fails is kept. */
  async function withoutExcluded(rows: SyslogRow[], address: string): Promise<SyslogRow[]> {
    if (exclusion === undefined) return rows;
    const texts = rows.map(({ value }) => value);
    const matches = await matchPatterns(parsers, `syslog ${address}`, [exclusion], texts, config.settings.regexps);
    const byHost = new Map<string, number>();
    const kept = rows.filter(({ host }, index) => {
      const isExcluded = matches[index]![0] === true;
      if (isExcluded) byHost.set(host, (byHost.get(host) ?? 0) + 1);
      return !isExcluded;
    });
    for (const [host, count] of byHost) drops.count('syslog_excluded', { host }, count);
    return kept;
  }

  return async (messages, address) => {
    const rows = await withoutExcluded(rowsOf(messages, address), address);
    // The BufferWriter counts the values that it cannot write, and syslog has no way to tell the sender.
    await receiver.accept(rows, { address, identity: 'encryption-exempt', isOneWay: true }).catch(() => {});
  };
}

/** The heading with the text, or with each piece of a text that is too long for one value. */
function valuesOf(heading: string, text: string): string[] {
  const values: string[] = [];
  let start = 0;
  do {
    let end = start + MAX_VALUE_LENGTH - heading.length;
    if ((text.codePointAt(end - 1) ?? 0) > LAST_SINGLE_UNIT_CHARACTER) end--;
    values.push(heading + text.slice(start, end));
    start = end;
  } while (start < text.length);
  return values;
}
