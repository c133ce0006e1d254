import { lookupService } from 'node:dns/promises';
import { isMissing, isTcpServiceUp, type Mibs, Pinger, readVarbind, SnmpDevice, USUAL_PING } from '@tocsin/checks';
import {
  HOUR,
  MAX_VALUE_BYTES,
  type NetworkCheck,
  type NetworkRule,
  parseAddressRanges,
  parseDuration,
  parseNumberRanges,
  type ProbeAnswer,
  ProbeType,
  quote,
  snmpDetailsOf,
  truncate,
} from '@tocsin/model';
import { askAgent } from '@tocsin/protocol';
import { every } from '@tocsin/runtime';
import type { BusyMeter, Telemetry } from '@tocsin/telemetry';
import { nameOfCode, range } from '@tocsin/utils';
import type { CollectorConfig } from './collector-config.ts';
import type { ValueSink } from './value-sink.ts';

const DEFAULT_CONCURRENCY = 64;
const PROBE_MS = 3000;
const MAX_VALUE_LENGTH = 255;

/** Runs the network discovery rules of a site, and reports what answers at each address. */
export class NetworkScanner {
  readonly #scans = new Map<number, { rule: string; due: number }>();
  readonly #pinger = new Pinger();
  readonly #stopTimer = every(1000, () => this.#startDue());
  readonly #meter: BusyMeter;
  #isStopped = false;

  constructor(
    private readonly plans: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly mibs: Mibs,
    private readonly telemetry: Telemetry,
  ) {
    this.#meter = telemetry.meter('network discovery', DEFAULT_CONCURRENCY);
  }

  stop(): void {
    this.#isStopped = true;
    this.#stopTimer();
  }

  /** A rule that has changed begins again at once, and its earlier scan ends. */
  #startDue(): void {
    const rules = this.plans.site.rules.filter(({ id }) => this.plans.polls(id));
    for (const id of this.#scans.keys()) if (!rules.some((rule) => rule.id === id)) this.#scans.delete(id);
    for (const rule of rules) {
      const [scan, last] = [{ rule: JSON.stringify(rule), due: Infinity }, this.#scans.get(rule.id)];
      if (last?.rule === scan.rule && last.due > Date.now()) continue;
      this.#scans.set(rule.id, scan);
      void this.#scan(rule, () => this.#scans.get(rule.id) === scan && !this.#isStopped).then(
        () => (scan.due = Date.now() + (parseDuration(rule.delay) || HOUR) * 1000),
      );
    }
  }

  async #scan(
    { id: druleid, name, iprange, dchecks, concurrency_max: most }: NetworkRule,
    isWanted: () => boolean,
  ): Promise<void> {
    const [addresses, activity] = [parseAddressRanges(iprange)!.addresses(), `scanning for the rule ${quote(name)}`];
    let failure: unknown;
    const visit = async (ip: string): Promise<void> => {
      const answers: ProbeAnswer[] = [];
      for (const check of dchecks) {
        for (const port of parseNumberRanges(check.ports)!.flatMap(([low, high]) =>
          range(high - low + 1).map((step) => low + step),
        )) {
          const value = isWanted()
            ? await this.#probe(check, ip, port).catch((error: unknown) => void (failure = error))
            : undefined;
          if (value !== undefined)
            answers.push({ dcheckid: check.dcheckid, port, value: truncate(value, MAX_VALUE_LENGTH) });
        }
      }
      const { hostname } =
        answers.length > 0 ? await lookupService(ip, 0).catch(() => ({ hostname: ip })) : { hostname: ip };
      if (isWanted())
        this.sink.observe(0, {
          kind: 'sighting',
          of: 'address',
          druleid,
          ip,
          dns: hostname === ip ? '' : hostname,
          answers,
        });
    };
    await Promise.all(
      range(most || DEFAULT_CONCURRENCY).map(async () => {
        for (const ip of addresses) if (isWanted()) await this.#meter.hold(() => visit(ip));
      }),
    );
    if (failure && isWanted()) this.telemetry.failed(activity, failure);
    else this.telemetry.succeeded(activity);
  }

  /** Undefined if nothing answers. It rejects only for a fault on this side. */
  async #probe(check: NetworkCheck, host: string, port: number): Promise<string | undefined> {
    const details = snmpDetailsOf(check);
    if (details) {
      const [oid, device] = [
        this.mibs.resolve(check.key_),
        new SnmpDevice({ address: host, port: String(port), details }, PROBE_MS),
      ];
      const varbind = await device
        .get(oid)
        .catch(() => undefined)
        .finally(() => device.close());
      return varbind && !isMissing(varbind) ? readVarbind(varbind).text : undefined;
    }
    if (check.type === ProbeType.agent) {
      const reply = await askAgent(
        { host, port, timeoutMs: PROBE_MS, maxReplyBytes: MAX_VALUE_BYTES },
        check.key_,
      ).catch(() => undefined);
      return reply && 'value' in reply ? reply.value : undefined;
    }
    const isUp =
      check.type === ProbeType.ICMP
        ? (await this.#pinger.ping(host, USUAL_PING)).length > 0
        : await isTcpServiceUp(nameOfCode(ProbeType, check.type).toLowerCase(), host, port || undefined, PROBE_MS);
    return isUp ? '' : undefined;
  }
}
