import { isIP } from 'node:net';
import { crc32 } from 'node:zlib';
import { type CollectionPlan, Encryption, HOUR, InterfaceType, technicalName, truncate } from '@tocsin/model';
import { failureReply, isExpectedPeer, type RowPages, type SenderRow, type TrapperRequest } from '@tocsin/protocol';
import { DROP_REASONS, type DropReason, type Drops } from '@tocsin/telemetry';
import { lowerBound } from '@tocsin/utils';
import { LRUCache } from 'lru-cache';
import type { OtherServers } from '../cluster/other-servers.ts';
import type { CollectorConfig } from '../collector-config.ts';
import type { ValueSink } from '../value-sink.ts';
import { AgentCommands } from './agent-commands.ts';
import { CheckLists } from './check-list.ts';
import { toInteger, toText } from './fields.ts';
import { Heartbeats } from './heartbeats.ts';
import { hostAccepts, hostRefusal, type Sender } from './sender.ts';
import type { Rows, ValueReceiver } from './value-receiver.ts';

const CACHE_LIMIT = { maxSize: 200_000, sizeCalculation: () => 1 };
const AGENT_PORT = 10_050;
const MAX_PORT = 65_535;
/** No valid host name, address, DNS name or version is longer. */
const MAX_FIELD_LENGTH = 255;
const MAX_METADATA_LENGTH = 65_535;
const DEFAULT_HEARTBEAT_SECONDS = 60;
/** An unchanged agent is registered again this often, in case an autoregistration action has been created since. */
const REREGISTER_MS = 600_000;
/** The first version of the agent that takes commands with its list of checks. */
const COMMANDS_VERSION = 7;
/** No agent has more commands running than this. */
const MAX_COMMAND_RESULTS = 1000;

/**
 * Serves active agents: sends their lists of checks, and passes on their values and heartbeats.
 */
export class ActiveAgents {
  readonly commands = new AgentCommands();
  readonly heartbeats: Heartbeats;
  /** By host and session, the highest row id that is on disk. Engines find the copies that other servers have taken. */
  readonly #sessions = new LRUCache<string, number>(CACHE_LIMIT);
  /** By host, a checksum of the last autoregistration data, and when that was passed on. */
  readonly #registrations = new LRUCache<string, { hash: number; at: number }>(CACHE_LIMIT);
  /** The hosts whose last request for checks was refused. */
  readonly #refused = new LRUCache<number, true>(CACHE_LIMIT);
  readonly #checkLists: CheckLists;

  constructor(
    private readonly config: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly receiver: ValueReceiver,
    private readonly drops: Drops,
    private readonly otherServers: OtherServers | undefined,
  ) {
    this.#checkLists = new CheckLists(sink.positions);
    this.heartbeats = new Heartbeats(config, sink, otherServers);
    otherServers?.on('refused', (hostids) => hostids.forEach((hostid) => this.#refused.set(hostid, true)));
    otherServers?.on('registered', (registrations) => {
      // If the agent returns to the data that it had here, that is a change again.
      for (const [host, hash] of registrations)
        if (this.#registrations.peek(host)?.hash !== hash) this.#registrations.delete(host);
    });
  }

  /** Answers an `active checks` request, which also autoregisters the agent. */
  async listChecks(request: TrapperRequest, sender: Sender): Promise<object> {
    const host = toText(request.host, MAX_FIELD_LENGTH) ?? '';
    if (!this.config.planByName(host)) await this.config.refresh();
    const plan = this.config.planByName(host);
    await this.#autoregister(host, plan, request, sender);
    const refusal = hostRefusal(plan, sender);
    if (refusal) {
      if (plan) {
        this.#refused.set(plan.hostid, true);
        this.otherServers?.tellSoon('refused', plan.hostid);
      }
      this.drops.count(refusal, { host, source: sender.address });
      return failureReply(`host [${host.slice(0, 128)}] ${describeRefusal(refusal)}`);
    }
    // When agent 2 is refused, it drops its checks but keeps their revision.
    const hasLostChecks = this.#refused.delete(plan!.hostid) && request.config_revision !== undefined;
    const hasCommands = this.commands.hasOffers(plan!.hostid) && takesCommands(request);
    // Agent 2 ignores the commands of a reply that has no list.
    const needsList = hasLostChecks || (hasCommands && request.config_revision !== undefined);
    const knownRevision = needsList ? 0 : toInteger(request.config_revision);
    const version = toText(request.version, MAX_FIELD_LENGTH);
    const reply = this.#checkLists.reply(plan!, this.config.settings, version, knownRevision);
    return hasCommands ? { ...reply, commands: await this.commands.take(plan!.hostid) } : reply;
  }

  /** Handles the `commands` of an `agent data` request. */
  receiveCommandResults(request: TrapperRequest, results: readonly unknown[], sender: Sender): void {
    const plan = this.config.planByName(toText(request.host) ?? '');
    if (!hostRefusal(plan, sender)) this.commands.receiveResults(plan!.hostid, results.slice(0, MAX_COMMAND_RESULTS));
  }

  /** Handles an `agent data` request. Resolves with the number of refused rows. */
  async receiveValues(request: TrapperRequest, pages: RowPages, sender: Sender): Promise<number> {
    const host = toText(request.host);
    const [firstPage = []] = pages;
    const sessionHost = toText(firstPage[0]?.host ?? host, MAX_FIELD_LENGTH);
    const session = typeof request.session === 'string' ? `${sessionHost} ${request.session}` : undefined;
    const storedId = this.#sessions.peek(session ?? '') ?? 0;
    let highestId = storedId;
    let resent = 0;
    const freshRowsOf = (rows: Rows): Rows => {
      const fresh = session ? rows.filter((row) => !(toInteger(row?.id) <= storedId)) : rows;
      resent += rows.length - fresh.length;
      highestId = fresh.reduce((max, row) => Math.max(max, toInteger(row?.id) || 0), highestId);
      return this.#withNames(host, fresh);
    };
    const agent = {
      address: sender.address,
      identity: sender.identity,
      isAgent: true,
      session: session === undefined ? undefined : checksumOf(request.session as string),
    };
    const refused = await this.receiver.acceptPages(mapPages(pages, freshRowsOf), agent);
    if (resent > 0) this.drops.count('resent', { host: sessionHost, source: sender.address }, resent);
    if (session && resent + refused < pages.length) this.#sessions.set(session, highestId);
    return resent + refused;
  }

  receiveHeartbeat(request: TrapperRequest, sender: Sender): void {
    const plan = this.config.planByName(toText(request.host) ?? '');
    if (hostRefusal(plan, sender)) return;
    const seconds = Math.min(HOUR, toInteger(request.heartbeat_freq) || DEFAULT_HEARTBEAT_SECONDS);
    this.heartbeats.receive(plan!.hostid, seconds, takesCommands(request));
  }

  /** Fills in each row's host and key. Newer agents name the host once per request, and items by id. */
  #withNames(host: string | undefined, rows: Rows): Rows {
    if (host === undefined) return rows;
    const plan = this.config.planByName(host);
    const keyOf = ({ itemid }: SenderRow): string => plan?.checks[indexOfItem(plan, toInteger(itemid))]?.key ?? '';
    return rows.map((row) => row && { ...row, host: row.host ?? host, key: row.key ?? keyOf(row) });
  }

  async #autoregister(
    host: string,
    plan: CollectionPlan | undefined,
    request: TrapperRequest,
    { address, identity }: Sender,
  ): Promise<void> {
    const { registration } = this.config.settings;
    if (
      identity === 'encryption-exempt' ||
      !isExpectedPeer(identity, registration.tls_accept, registration) ||
      (plan && !hostAccepts(plan, identity))
    )
      return;
    // Agents repeat this request every few seconds, so an unchanged one is recognised before any other work.
    const statedInterface = toText(request.interface, MAX_FIELD_LENGTH) ?? '';
    const listenIp = toText(request.ip, MAX_FIELD_LENGTH) ?? '';
    const port = toInteger(request.port) <= MAX_PORT ? toInteger(request.port) : AGENT_PORT;
    const metadata = truncate(toText(request.host_metadata) ?? '', MAX_METADATA_LENGTH);
    const hash = crc32(`${address}\0${identity.by}\0${statedInterface}\0${listenIp}\0${port}\0${metadata}`);
    const last = this.#registrations.peek(host);
    if (plan && last?.hash === hash && Date.now() < last.at + REREGISTER_MS) return;
    if (!technicalName.safeParse(host).success) return;
    const ip = [statedInterface, listenIp].find(isSpecificIp) ?? address;
    const dns = isIP(statedInterface) ? '' : statedInterface;
    const interfaces = [{ type: InterfaceType.agent, useip: Number(dns === ''), ip, dns, port }];
    const discoveryData = {
      host,
      name: host,
      ip,
      dns,
      port,
      interfaces,
      value: metadata,
      encryption: Encryption[identity.by],
    };
    this.sink.report(0, { kind: 'sighting', of: 'agent', sighting: discoveryData });
    if (plan) this.otherServers?.tellSoon('registered', [plan.host, hash]);
    await this.sink.commitLater();
    // The request's own string for the name would keep the whole request in memory.
    if (plan) this.#registrations.set(plan.host, { hash, at: Date.now() });
  }
}

function takesCommands({ version }: TrapperRequest): boolean {
  return Number.parseInt(toText(version, MAX_FIELD_LENGTH) ?? '', 10) >= COMMANDS_VERSION;
}

/** 52 bits, so that it is one number, and two sessions of a host are as good as never alike. */
function checksumOf(session: string): number {
  return crc32(session) * 2 ** 20 + (crc32(session.slice(16)) % 2 ** 20);
}

function* mapPages(pages: RowPages, transform: (rows: Rows) => Rows): Generator<Rows> {
  for (const rows of pages) yield transform(rows);
}

/** A plan's item ids are ascending. -1 if the host has no such item. */
function indexOfItem({ itemids }: CollectionPlan, itemid: number): number {
  const index = lowerBound(itemids, itemid);
  return itemids[index] === itemid ? index : -1;
}

function isSpecificIp(address: string): boolean {
  return isIP(address) !== 0 && address !== '0.0.0.0' && address !== '::';
}

/** Uses Zabbix's wording where Zabbix has the same refusal. */
function describeRefusal(reason: DropReason): string {
  if (reason === 'unknown_host') return 'not found';
  if (reason === 'host_disabled') return 'not monitored';
  return `is refused: ${DROP_REASONS[reason]}`;
}
