import {
  failureReply,
  LEGACY_REPLY,
  parseLegacyRequest,
  parseRequest,
  senderReply,
  type TrapperRequest,
} from '@tocsin/protocol';
import { messageOf } from '@tocsin/runtime';
import { DROP_REASONS, type Telemetry } from '@tocsin/telemetry';
import type { ActiveAgents } from './active-agents.ts';
import { toText } from './fields.ts';
import type { RequestHandler } from './listener.ts';
import type { Sender } from './sender.ts';
import type { ValueReceiver } from './value-receiver.ts';

/** Answers `zabbix.stats` requests. */
export interface StatsSource {
  /** The addresses that may ask, in the format of an item's allowed hosts. */
  readonly allowed: string;
  answer(request: TrapperRequest): object;
}

/** Parses each request to the trapper port, and routes it by its type. */
export function createRequestHandler(
  receiver: ValueReceiver,
  agents: ActiveAgents,
  stats: StatsSource,
  { drops }: Telemetry,
): RequestHandler {
  function malformed({ address }: Sender, reason: string): object {
    drops.count('frame_malformed', { source: `${address}: ${reason}` });
    return failureReply(reason);
  }

  async function receiveValues(request: TrapperRequest, sender: Sender, start: number): Promise<object> {
    const { data: rows, session, explain } = request;
    if (!Array.isArray(rows)) return malformed(sender, 'the request has no "data" list');
    const reply = (failed: number): object =>
      senderReply(rows.length - failed, failed, (performance.now() - start) / 1000);
    if (request.request === 'agent data') {
      return session === undefined || /^\w{32}$/.test(toText(session) ?? '')
        ? reply(await agents.receiveValues(request, rows, sender))
        : malformed(sender, 'the session must be 32 letters, digits or underscores');
    }
    const refusals = await receiver.accept(rows, sender);
    return {
      ...reply(refusals.size),
      ...(explain === true && { refused: Array.from(refusals, ([index, reason]) => [index, DROP_REASONS[reason]]) }),
    };
  }

  async function answer(request: TrapperRequest, sender: Sender, start: number): ReturnType<RequestHandler> {
    switch (request.request) {
      case 'sender data':
      case 'agent data':
        return receiveValues(request, sender, start);
      case 'active checks':
        return agents.listChecks(request, sender);
      case 'active check heartbeat':
        agents.receiveHeartbeat(request, sender);
        return '';
      case 'zabbix.stats':
        return (await receiver.allowedSenders.allows(stats.allowed, sender.address))
          ? stats.answer(request)
          : failureReply(`${sender.address} is not among the addresses of --stats-allowed`);
      default:
        return undefined;
    }
  }

  return async (body, sender) => {
    const start = performance.now();
    const isJson = /^\s*\{/.test(body.toString('latin1', 0, 64));
    const legacyRow = isJson ? undefined : parseLegacyRequest(body.toString());
    if (legacyRow) return receiver.accept([legacyRow], sender).then(() => LEGACY_REPLY);
    let request: TrapperRequest;
    try {
      request = parseRequest(body);
    } catch (error) {
      return malformed(sender, `the request is not valid JSON: ${messageOf(error)}`);
    }
    return answer(request, sender, start).catch((error: unknown) =>
      failureReply(`the values could not be written to disk: ${messageOf(error)}`),
    );
  };
}
