import { activeAgentInterfaceId } from '@tocsin/model';
import { every } from '@tocsin/runtime';
import type { OtherServers, SharedHeartbeat } from '../cluster/other-servers.ts';
import type { CollectorConfig } from '../collector-config.ts';
import type { ValueSink } from '../value-sink.ts';

const CHECK_MS = 1000;
const MISSED = 'The agent has missed two heartbeats.';

interface LastHeartbeat {
  readonly heardAt: number;
  readonly validMs: number;
  readonly takesCommands: boolean;
  /** What this collector has last reported. */
  error: string | undefined;
}

/**
 * Tracks the availability of active agents. An agent is available while any server hears it.
 *
 * Every server reports each change that it sees, whoever got the heartbeat. So if a stale report comes out of a
 * restarted server's disk buffer, that server's next report corrects it.
 */
export class Heartbeats {
  readonly stop = every(CHECK_MS, () => void this.#reportMissed());
  readonly #byHost = new Map<number, LastHeartbeat>();

  constructor(
    private readonly config: CollectorConfig,
    private readonly sink: ValueSink,
    private readonly otherServers: OtherServers | undefined,
  ) {
    otherServers?.on('heartbeats', (heartbeats) => heartbeats.forEach((heartbeat) => this.#record(heartbeat)));
    otherServers?.on('hello', () => otherServers.tell('heartbeats', this.#all()));
  }

  /** Empty while the host's heartbeats arrive in time, and undefined if none has arrived yet. */
  errorOf(hostid: number): string | undefined {
    return this.#byHost.get(hostid)?.error;
  }

  isTooOldForCommands(hostid: number): boolean {
    return this.#byHost.get(hostid)?.takesCommands === false;
  }

  receive(hostid: number, everySeconds: number, takesCommands: boolean): void {
    const heartbeat = [hostid, 0, 2 * everySeconds * 1000, takesCommands] as const;
    this.#record(heartbeat);
    this.otherServers?.tellSoon('heartbeats', heartbeat);
  }

  #record([hostid, ageMs, validMs, takesCommands]: SharedHeartbeat): void {
    const heardAt = performance.now() - ageMs;
    const before = this.#byHost.get(hostid);
    if (before && before.heardAt > heardAt) return;
    const last = { heardAt, validMs, takesCommands, error: before?.error };
    this.#byHost.set(hostid, last);
    if (ageMs < validMs && last.error !== '') this.#report(hostid, last, '');
  }

  #all(): SharedHeartbeat[] {
    const now = performance.now();
    return Array.from(this.#byHost, ([hostid, last]) => [hostid, now - last.heardAt, last.validMs, last.takesCommands]);
  }

  async #reportMissed(): Promise<void> {
    const now = performance.now();
    const overdue: [number, LastHeartbeat][] = [];
    for (const [hostid, last] of this.#byHost)
      if (last.error !== MISSED && last.heardAt + last.validMs <= now) overdue.push([hostid, last]);
    if (overdue.length === 0 || (await this.otherServers?.areInTouch()) === false) return;
    for (const [hostid, last] of overdue)
      if (this.#byHost.get(hostid) === last && last.error !== MISSED) this.#report(hostid, last, MISSED);
  }

  #report(hostid: number, last: LastHeartbeat, error: string): void {
    const plan = this.config.planById(hostid);
    // The agent of a host that has moved sends its heartbeats to another collector.
    if (!plan?.enabled || plan.isElsewhere) {
      this.#byHost.delete(hostid);
      return;
    }
    last.error = error;
    this.sink.report(plan.partition, { kind: 'interface', interfaceid: activeAgentInterfaceId(hostid), error });
  }
}
