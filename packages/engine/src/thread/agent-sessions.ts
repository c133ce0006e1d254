import type { AgentRows } from '@tocsin/bus/batch';
import { getOrCreate } from '@tocsin/utils';

type IdRange = [first: number, last: number];
/** The ranges ascend, and do not touch. */
type Session = [session: number, ranges: IdRange[]];

/** STORED FORMAT, in checkpoints: each host's sessions, the newest last. */
export type AgentSessionsState = [hostid: number, sessions: Session[]][];

const MAX_SESSIONS_PER_HOST = 4;
const MAX_RANGES = 16;

/**
 * Recognises the values that an active agent has sent again after it got no reply. The first copy may be in the disk
 * buffer of another server, and arrive after newer values. So this keeps the ranges of ids, and not only the highest.
 */
export class AgentSessions {
  readonly #byHost: Map<number, Session[]>;

  /** `hosts` are the partition's own. */
  constructor(
    state: AgentSessionsState,
    private readonly hosts: { has(hostid: number): boolean },
  ) {
    this.#byHost = new Map(structuredClone(state));
  }

  /** A copy, which later values do not change. */
  snapshot(): AgentSessionsState {
    for (const hostid of this.#byHost.keys()) if (!this.hosts.has(hostid)) this.#byHost.delete(hostid);
    return structuredClone([...this.#byHost]);
  }

  /** Records the ids of a block's rows. Returns the rows whose ids have come before, if there are any. */
  findResent(agentRows: readonly AgentRows[]): Set<number> | undefined {
    let resent: Set<number> | undefined;
    for (const [hostid, session, firstId, firstRow, count] of agentRows) {
      if (!this.hosts.has(hostid)) continue;
      const ranges = this.#rangesOf(hostid, session);
      for (let offset = 0; offset < count; offset++)
        if (!addId(ranges, firstId + offset)) (resent ??= new Set()).add(firstRow + offset);
    }
    return resent;
  }

  #rangesOf(hostid: number, session: number): IdRange[] {
    const sessions = getOrCreate(this.#byHost, hostid, () => []);
    const known = sessions.findLast(([other]) => other === session);
    if (known) return known[1];
    const ranges: IdRange[] = [];
    if (sessions.push([session, ranges]) > MAX_SESSIONS_PER_HOST) sessions.shift();
    return ranges;
  }
}

/** Returns false if a range has the id already. Forgetting the oldest range may let a copy pass, but loses no value. */
function addId(ranges: IdRange[], id: number): boolean {
  const index = ranges.findLastIndex(([first]) => first <= id);
  const before = index < 0 ? undefined : ranges[index];
  const after = ranges[index + 1];
  if (before && id <= before[1]) return false;
  if (before?.[1] === id - 1 && after?.[0] === id + 1) ranges.splice(index, 2, [before[0], after[1]]);
  else if (before?.[1] === id - 1) before[1] = id;
  else if (after?.[0] === id + 1) after[0] = id;
  else ranges.splice(index + 1, 0, [id, id]);
  if (ranges.length > MAX_RANGES) ranges.shift();
  return true;
}
