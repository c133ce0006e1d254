import { failureReply, parseRequest, senderReply, type TrapperRequest } from '@tocsin/protocol';
import { messageOf, type Telemetry } from '@tocsin/telemetry';
import type { Plans, Sink } from '../ports.ts';
import { AllowedSenders } from './allowed-senders.ts';
import type { RequestHandler } from './listener.ts';
import { SenderData } from './sender-data.ts';

export interface StatsSource {
  /** Who may ask, in the form of an item's allowed hosts. */
  readonly allowed: string;
  answer(request: TrapperRequest): object;
}

/** Answers each kind of request that the trapper port knows. */
export function requestHandler(plans: Plans, sink: Sink, stats: StatsSource, telemetry: Telemetry): RequestHandler {
  const meter = telemetry.meter('trapper');
  const senders = new AllowedSenders();
  const senderData = new SenderData(plans, sink, senders, telemetry.drops, meter);

  function malformed(sender: string, reason: string): object {
    telemetry.drops.count('frame_malformed', { source: `${sender}: ${reason}` });
    return failureReply(reason);
  }

  return async (body, sender) => {
    const start = performance.now();
    let request: TrapperRequest;
    try {
      request = meter.time(() => parseRequest(body));
    } catch (error) {
      return malformed(sender, `the request is not valid JSON: ${messageOf(error)}`);
    }

    if (request.request === 'zabbix.stats') {
      const isAllowed = await senders.allows(stats.allowed, sender);
      return isAllowed
        ? stats.answer(request)
        : failureReply(`${sender} is not among the addresses of --stats-allowed`);
    }
    if (request.request !== 'sender data') return undefined;
    if (!Array.isArray(request.data)) return malformed(sender, 'the request has no "data" list');
    try {
      const failed = await senderData.accept(request.data, sender);
      return senderReply(request.data.length - failed, failed, (performance.now() - start) / 1000);
    } catch (error) {
      return failureReply(`the values could not be written to disk: ${messageOf(error)}`);
    }
  };
}
