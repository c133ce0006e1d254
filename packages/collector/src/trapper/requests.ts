import {
  failureReply,
  OLD_REPLY,
  parseOldRequest,
  parseRequest,
  senderReply,
  type TrapperRequest,
} from '@tocsin/protocol';
import { messageOf } from '@tocsin/runtime';
import { DROP_REASONS, type Telemetry } from '@tocsin/telemetry';
import type { ActiveAgents } from './active-agents.ts';
import type { RequestHandler } from './listener.ts';
import { type Sender, type SenderData, textOf } from './sender-data.ts';

export interface StatsSource {
  /** Who may ask, in the form of an item's allowed hosts. */
  readonly allowed: string;
  answer(request: TrapperRequest): object;
}

/** Answers each kind of request that the trapper port knows. */
export function requestHandler(
  senderData: SenderData,
  agents: ActiveAgents,
  stats: StatsSource,
  { drops }: Telemetry,
): RequestHandler {
  function malformed({ address }: Sender, reason: string): object {
    drops.count('frame_malformed', { source: `${address}: ${reason}` });
    return failureReply(reason);
  }

  async function takeValues(request: TrapperRequest, sender: Sender, start: number): Promise<object> {
    const { data: rows, session, explain } = request;
    if (!Array.isArray(rows)) return malformed(sender, 'the request has no "data" list');
    const reply = (failed: number): object =>
      senderReply(rows.length - failed, failed, (performance.now() - start) / 1000);
    if (request.request === 'agent data') {
      return session === undefined || /^\w{32}$/.test(textOf(session) ?? '')
        ? reply(await agents.values(request, rows, sender))
        : malformed(sender, 'the session is not 32 characters');
    }
    const refusals = await senderData.accept(rows, sender);
    return {
      ...reply(refusals.size),
      ...(explain === true && { refused: Array.from(refusals, ([place, reason]) => [place, DROP_REASONS[reason]]) }),
    };
  }

  async function answer(request: TrapperRequest, sender: Sender, start: number): ReturnType<RequestHandler> {
    switch (request.request) {
      case 'sender data':
      case 'agent data':
        return takeValues(request, sender, start);
      case 'active checks':
        return agents.checks(request, sender);
      case 'active check heartbeat':
        return (agents.heartbeat(request, sender), '');
      case 'zabbix.stats':
        return (await senderData.senders.allows(stats.allowed, sender.address))
          ? stats.answer(request)
          : failureReply(`${sender.address} is not among the addresses of --stats-allowed`);
      default:
        return undefined;
    }
  }

  return async (body, sender) => {
    const start = performance.now();
    const old = /^\s*\{/.test(body.toString('latin1', 0, 64)) ? undefined : parseOldRequest(body.toString());
    if (old) return senderData.accept([old], sender).then(() => OLD_REPLY);
    let request: TrapperRequest;
    try {
      request = senderData.meter.time(() => parseRequest(body));
    } catch (error) {
      return malformed(sender, `the request is not valid JSON: ${messageOf(error)}`);
    }
    return answer(request, sender, start).catch((error: unknown) =>
      failureReply(`the values could not be written to disk: ${messageOf(error)}`),
    );
  };
}
