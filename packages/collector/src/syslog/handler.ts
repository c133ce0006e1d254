import { type CollectionPlan, formatTime } from '@tocsin/model';
import { parseSyslog, type SenderRow } from '@tocsin/protocol';
import { attempt, patternTest } from '@tocsin/regex';
import type { Drops } from '@tocsin/telemetry';
import { ensure, trimCharacters } from '@tocsin/utils';
import type { HostLookup } from '../host-lookup.ts';
import type { SenderData } from '../trapper/sender-data.ts';
import type { SyslogHandler } from './listener.ts';

const KEY = 'syslog';
/** By the severity of syslog, the nearest that a log item has: critical, error, warning, information and verbose. */
const LOG_SEVERITIES = [9, 9, 9, 4, 2, 1, 1, 10];

/** Stores each message in the item `syslog` of the host at its source address, or else of the host that it names. */
export function syslogHandler(
  directory: HostLookup,
  senderData: SenderData,
  exclusion: string | undefined,
  drops: Drops,
): SyslogHandler {
  const { plans } = directory;
  const withItem = (hosts: readonly (CollectionPlan | undefined)[]): string[] =>
    hosts.flatMap((plan) => (plan && senderData.hasKey(plan, KEY) ? plan.host : []));
  let stamp = { second: 0, text: '' };

  function rowsOf(lines: readonly string[], address: string): SenderRow[] {
    const [now, neighbours, hosts] = [
      Date.now(),
      withItem(directory.at(address)),
      new Map<string, string | undefined>(),
    ];
    const hostNamed = (name: string): string | undefined => {
      const named = withItem([plans.byName(name), ...directory.at(name), plans.byName(name.split('.')[0]!)]);
      return neighbours.find((each) => named.includes(each)) ?? neighbours[0] ?? named[0];
    };
    const isExcluded =
      exclusion === undefined ? undefined : attempt(() => patternTest(exclusion, new Map(plans.site.regexps)));
    const rows: SenderRow[] = [];
    for (const line of lines.map((each) => trimCharacters(each, '\r\n\0', 'end')).filter(Boolean)) {
      const { priority, severity, time = now, host: name = '', program, text } = parseSyslog(line, now);
      const second = Math.floor(time / 1000);
      if (stamp.second !== second)
        stamp = { second, text: formatTime(second, '%Y-%m-%dT%T%z').replace(/\d\d$/, ':$&') };
      const [host, value] = [
        ensure(hosts, name, () => hostNamed(name)),
        `${stamp.text} [${address}] ${priority} ${text}`,
      ];
      if (host === undefined) drops.count('unknown_host', { host: name || address, key: KEY, source: address });
      else if (typeof isExcluded === 'function' && attempt(() => isExcluded(value)) === true)
        drops.count('syslog_excluded', { host });
      else rows.push({ host, key: KEY, value, timestamp: second, source: program, severity: LOG_SEVERITIES[severity] });
    }
    return rows;
  }

  return async (lines, address) => {
    // The intake counts what it cannot write, and syslog has no way to tell the sender.
    await senderData
      .accept(
        senderData.meter.time(() => rowsOf(lines, address)),
        { address, identity: 'irrelevant' },
      )
      .catch(() => {});
  };
}
