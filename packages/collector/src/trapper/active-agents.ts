import { isIP } from 'node:net';
import {
  type Check,
  type CollectionPlan,
  Encryption,
  HOUR,
  InterfaceType,
  intervalAt,
  ItemType,
  MINUTE,
  technicalName,
  truncate,
} from '@tocsin/model';
import { failureReply, isExpected, type SenderRow, type TrapperRequest } from '@tocsin/protocol';
import { hashSecret } from '@tocsin/runtime';
import { DROP_REASONS, type Drops } from '@tocsin/telemetry';
import { range } from '@tocsin/utils';
import type { CollectorConfig } from '../collector-config.ts';
import type { ValueSink } from '../value-sink.ts';
import { hostAccepts } from './encryption.ts';
import { refusalOfHost, type Sender, type SenderData, textOf, wholeNumber } from './sender-data.ts';

const MAX_REMEMBERED = 200_000;
const AGENT_PORT = 10_050;
const DEFAULT_HEARTBEAT_SECONDS = 60;
/** An unchanged agent is reported again this often, in case an action has been made meanwhile. */
const REPORT_AGAIN_MS = 600_000;

/** Keeps the latest entries only. */
function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > MAX_REMEMBERED) map.delete(map.keys().next().value!);
}

/** Agents that dial in: their lists of checks, their values and their heartbeats. */
export class ActiveAgents {
  /** By host and session, the highest id of a row that is on disk. */
  readonly #sessions = new Map<string, number>();
  readonly #claims = new Map<string, { claim: string; at: number }>();
  readonly #heartbeats = new Map<number, { due: number; error: string }>();
  readonly #timer = setInterval(() => this.#noteSilence(), 1000);

  constructor(
    private readonly plans: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly senderData: SenderData,
    private readonly drops: Drops,
  ) {}

  errorOf(hostid: number): string | undefined {
    return this.#heartbeats.get(hostid)?.error;
  }

  async checks(request: TrapperRequest, sender: Sender): Promise<object> {
    const host = textOf(request.host) ?? '';
    if (!this.plans.byName(host)) await this.plans.refresh();
    const plan = this.plans.byName(host);
    await this.#register(host, plan, request, sender);
    const refusal = refusalOfHost(plan, sender);
    if (refusal) {
      this.drops.count(refusal, { host, source: sender.address });
      return failureReply(
        `host [${host.slice(0, 128)}] ${refusal === 'unknown_host' ? 'not found' : refusal === 'host_disabled' ? 'not monitored' : `is refused: ${DROP_REASONS[refusal]}`}`,
      );
    }
    const places = range(plan!.checks.length).filter(
      (place) => plan!.checks[place]!.type === ItemType.activeAgent && plan!.checks[place]!.enabled,
    );
    const data = places.map((place) =>
      this.#describe(plan!.itemids[place]!, plan!.checks[place]!, textOf(request.version)),
    );
    const named = this.plans.site.regexps.filter(([name]) => data.some(({ key }) => key.includes(`@${name}`)));
    const regexp = named.flatMap(([name, parts]) => parts.map((part) => ({ name, ...part })));
    return { response: 'success', data, ...(regexp.length > 0 && { regexp }) };
  }

  /** Resolves with the number of rows that are refused. */
  async values(request: TrapperRequest, rows: readonly (SenderRow | null)[], sender: Sender): Promise<number> {
    const named = this.#withNames(textOf(request.host), rows);
    const session = typeof request.session === 'string' ? `${textOf(named[0]?.host)} ${request.session}` : undefined;
    const highest = this.#sessions.get(session ?? '') ?? 0;
    const fresh = named.filter((row) => !(session && wholeNumber(row?.id) <= highest));
    if (fresh.length < rows.length)
      this.drops.count('resent', { host: textOf(named[0]?.host), source: sender.address }, rows.length - fresh.length);
    const refusals = await this.senderData.accept(fresh, { ...sender, isAgent: true });
    if (session && refusals.size < fresh.length)
      remember(
        this.#sessions,
        session,
        fresh.reduce((most, row) => Math.max(most, wholeNumber(row?.id) || 0), highest),
      );
    return rows.length - fresh.length + refusals.size;
  }

  heartbeat(request: TrapperRequest, sender: Sender): void {
    const plan = this.plans.byName(textOf(request.host) ?? '');
    if (refusalOfHost(plan, sender)) return;
    const seconds = Math.min(HOUR, wholeNumber(request.heartbeat_freq) || DEFAULT_HEARTBEAT_SECONDS);
    this.#note(plan!, Date.now() + 2 * seconds * 1000, '');
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #noteSilence(): void {
    for (const [hostid, { due }] of this.#heartbeats) {
      if (due > Date.now()) continue;
      const plan = this.plans.byId(hostid);
      // The agent of a host that has moved sends its heartbeats to another collector.
      if (plan?.enabled && !plan.isElsewhere) this.#note(plan, Infinity, 'The agent has missed two heartbeats.');
      else this.#heartbeats.delete(hostid);
    }
  }

  #note({ hostid, partition }: CollectionPlan, due: number, error: string): void {
    if (this.errorOf(hostid) !== error)
      this.sink.observe(partition, { kind: 'interface', interfaceid: -hostid, error });
    this.#heartbeats.set(hostid, { due, error });
  }

  /** An agent that gives its version takes ids and whole schedules. The others take a number of seconds. */
  #describe(
    itemid: number,
    { key, expandedKey, schedule, timeoutSeconds, settings }: Check,
    version: string | undefined,
  ): { key: string; lastlogsize: number; mtime: number } {
    const [lastlogsize, mtime] = this.sink.positions.get(itemid) ?? [0, 0];
    const older = {
      delay: intervalAt(schedule, Date.now() / 1000) || schedule.seconds || MINUTE,
      key_orig: key === expandedKey ? undefined : key,
    };
    const newer = {
      itemid,
      delay: settings!.delay,
      timeout: Number.parseInt(version ?? '', 10) >= 7 ? `${timeoutSeconds}s` : undefined,
    };
    return { key: expandedKey, ...(version === undefined ? older : newer), lastlogsize, mtime };
  }

  /** Newer agents name the host once, and items by their ids. */
  #withNames(host: string | undefined, rows: readonly (SenderRow | null)[]): readonly (SenderRow | null)[] {
    if (host === undefined) return rows;
    const plan = this.plans.byName(host);
    const keys = new Map(plan?.itemids.map((itemid, place) => [itemid, plan.checks[place]!.key]));
    return rows.map(
      (row) => row && { ...row, host: row.host ?? host, key: row.key ?? keys.get(wholeNumber(row.itemid)) ?? '' },
    );
  }

  async #register(
    host: string,
    plan: CollectionPlan | undefined,
    request: TrapperRequest,
    { address, identity }: Sender,
  ): Promise<void> {
    const { registration } = this.plans.site;
    if (
      identity === 'irrelevant' ||
      !isExpected(identity, registration.tls_accept, registration) ||
      (plan && !hostAccepts(plan, identity))
    )
      return;
    if (!technicalName.safeParse(host).success) return;
    const [stated, listening] = [textOf(request.interface)?.slice(0, 255) ?? '', textOf(request.ip) ?? ''];
    const [ip, dns] = [
      [stated, listening].find((each) => isIP(each) && each !== '0.0.0.0' && each !== '::') ?? address,
      isIP(stated) ? '' : stated,
    ];
    const port = wholeNumber(request.port) <= 65_535 ? wholeNumber(request.port) : AGENT_PORT;
    const interfaces = [{ type: InterfaceType.agent, useip: Number(dns === ''), ip, dns, port }];
    const sighting = {
      host,
      name: host,
      ip,
      dns,
      port,
      interfaces,
      value: truncate(textOf(request.host_metadata) ?? '', 65_535),
      encryption: Encryption[identity.by],
    };
    const [claim, last] = [hashSecret(JSON.stringify(sighting)), this.#claims.get(host)];
    if (plan && last?.claim === claim && Date.now() < last.at + REPORT_AGAIN_MS) return;
    this.sink.observe(0, { kind: 'sighting', of: 'agent', sighting });
    await this.sink.commit();
    if (plan) remember(this.#claims, host, { claim, at: Date.now() });
  }
}
