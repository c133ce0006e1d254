import { type CollectionPlan, formatTime } from '@tocsin/model';
import { parseSyslog, type SenderRow } from '@tocsin/protocol';
import { catchRegexError, compilePattern } from '@tocsin/regex';
import type { Drops } from '@tocsin/telemetry';
import { getOrCreate, trimCharacters } from '@tocsin/utils';
import type { HostLookup } from '../host-lookup.ts';
import type { ValueReceiver } from '../trapper/value-receiver.ts';
import type { SyslogHandler } from './listener.ts';

const KEY = 'syslog';
/**
 * Maps each syslog severity to the nearest of a log item: critical 9, error 4, warning 2, information 1, verbose
 * 10.
 */
const LOG_SEVERITIES = [9, 9, 9, 4, 2, 1, 1, 10];

/** Stores each message in the `syslog` item of the host at its source address, or else of the host that it names. */
export function createSyslogHandler(
  hostLookup: HostLookup,
  receiver: ValueReceiver,
  exclusion: string | undefined,
  drops: Drops,
): SyslogHandler {
  const { config } = hostLookup;
  const namesWithSyslogItem = (hosts: readonly (CollectionPlan | undefined)[]): string[] =>
    hosts.flatMap((plan) => (plan && receiver.hasKey(plan, KEY) ? plan.host : []));
  // Consecutive messages usually share their second, so the last formatted time is kept.
  let lastTime = { second: 0, text: '' };

  function rowsOf(lines: readonly string[], address: string): SenderRow[] {
    const now = Date.now();
    const hostsAtSource = namesWithSyslogItem(hostLookup.findByAddress(address));
    const hostsByName = new Map<string, string | undefined>();
    const findHost = (name: string): string | undefined => {
      const shortName = name.split('.')[0]!;
      const named = namesWithSyslogItem([
        config.planByName(name),
        ...hostLookup.findByAddress(name),
        config.planByName(shortName),
      ]);
      return hostsAtSource.find((host) => named.includes(host)) ?? hostsAtSource[0] ?? named[0];
    };
    const isExcluded =
      exclusion === undefined
        ? undefined
        : catchRegexError(() => compilePattern(exclusion, new Map(config.settings.regexps)));
    const rows: SenderRow[] = [];
    for (const line of lines.map((raw) => trimCharacters(raw, '\r\n\0', 'end')).filter(Boolean)) {
      const { priority, severity, time = now, host: name = '', program, text } = parseSyslog(line, now);
      const second = Math.floor(time / 1000);
      if (lastTime.second !== second)
        lastTime = { second, text: formatTime(second, '%Y-%m-%dT%T%z').replace(/\d\d$/, ':$&') };
      const host = getOrCreate(hostsByName, name, () => findHost(name));
      const value = `${lastTime.text} [${address}] ${priority} ${text}`;
      if (host === undefined) drops.count('unknown_host', { host: name || address, key: KEY, source: address });
      else if (typeof isExcluded === 'function' && catchRegexError(() => isExcluded(value)) === true)
        drops.count('syslog_excluded', { host });
      else rows.push({ host, key: KEY, value, timestamp: second, source: program, severity: LOG_SEVERITIES[severity] });
    }
    return rows;
  }

  return async (lines, address) => {
    // The BufferWriter counts the values that it cannot write, and syslog has no way to tell the sender.
    await receiver.accept(rowsOf(lines, address), { address, identity: 'encryption-exempt' }).catch(() => {});
  };
}
