import { randomUUID } from 'node:crypto';
import { headers, type Msg } from '@nats-io/transport-node';
import { parseInput, quote, type RemoteTask } from '@tocsin/model';
import { DROP_REASONS, type DropReason } from '@tocsin/telemetry';
import { z } from 'zod';
import { proxyNameOf, sourceOf } from '../batch/sources.ts';
import type { Bus } from '../bus.ts';
import { decode, encode } from '../codec.ts';
import type { Heartbeat } from '../heartbeat.ts';
import { packProxyConfig, type ProxyConfig } from './proxy-config.ts';
import { proxySubjects, sourceIn } from './subjects.ts';
import { ANSWER_HEADER, answerSchema, type Dispatch } from './tasks.ts';
import { END_HEADER, type ProxyConfigRequest } from './uplink.ts';

const CHUNK_BYTES = 16 * 1024;

// What a site says is checked, since it ends up in metrics and in replies of the API.
const name = z.string().max(256);
const amount = z.number().min(0);
const siteReport = z.object({
  version: name,
  vitals: z.object({
    busy: z.record(name, z.array(amount)),
    figures: z.record(name, z.union([z.number(), z.record(name, z.number())])),
    dropped: amount,
  }),
  drops: z
    .array(
      z.object({
        reason: name,
        host: name.optional(),
        key: name.optional(),
        source: name.optional(),
        count: amount,
        clock: amount,
      }),
    )
    .max(200)
    .transform((all) =>
      all.filter((drop): drop is typeof drop & { reason: DropReason } => Object.hasOwn(DROP_REASONS, drop.reason)),
    ),
  progress: z.object({ since: amount, deliveredThrough: amount }),
  queue: z.array(z.tuple([amount, amount])),
});
const shareRequest = z.object({ installation: name, revision: amount, secret: name });

/** The cluster's end of its talk with the proxies. Each `on` method returns the function that undoes it. */
export class Downlink {
  constructor(private readonly bus: Bus) {}

  onReport(listener: (proxyName: string, report: Required<Heartbeat>) => void): () => void {
    return this.bus.onMessage(proxySubjects('*').report, (message) => {
      if (!message.headers?.has(ANSWER_HEADER))
        listener(senderOf(message), parseInput(siteReport, decode(message.data)));
    });
  }

  /** Each request goes to one of the servers. `answer` gives a share, or the reason why there is none. */
  onShareRequest(
    answer: (proxyName: string, request: ProxyConfigRequest) => Promise<ProxyConfig | string>,
  ): () => void {
    const reply = async (message: Msg): Promise<void> => {
      const share = await answer(senderOf(message), parseInput(shareRequest, decode(message.data)));
      const end = headers();
      end.set(END_HEADER, typeof share === 'string' ? 'refusal' : 'share');
      let rest = typeof share === 'string' ? Buffer.from(share) : await packProxyConfig(share);
      for (; rest.length > CHUNK_BYTES; rest = rest.subarray(CHUNK_BYTES))
        message.respond(rest.subarray(0, CHUNK_BYTES));
      message.respond(rest, { headers: end });
    };
    return this.bus.onMessage(proxySubjects('*').share, reply, 'servers');
  }

  /** An order is not kept for a proxy that is cut off, since a late command may do harm. */
  async order(proxyName: string, order: RemoteTask, timeoutMs: number): Promise<string> {
    const { notice, report } = proxySubjects(sourceOf(proxyName));
    const id = randomUUID();
    const reports = this.bus.nats.subscribe(report);
    const timer = setTimeout(() => reports.unsubscribe(), timeoutMs);
    try {
      this.bus.nats.publish(notice, encode({ id, order } satisfies Dispatch));
      for await (const message of reports) {
        if (message.headers?.get(ANSWER_HEADER) !== id) continue;
        const answer = parseInput(answerSchema, decode(message.data));
        if ('error' in answer) throw new Error(answer.error);
        return answer.output;
      }
      throw new Error(`the proxy ${quote(proxyName)} did not answer within ${timeoutMs / 1000} s`);
    } finally {
      clearTimeout(timer);
      reports.unsubscribe();
    }
  }

  notify(proxyName: string): void {
    if (this.bus.isConnected) this.bus.nats.publish(proxySubjects(sourceOf(proxyName)).notice);
  }
}

function senderOf({ subject }: Msg): string {
  return proxyNameOf(sourceIn(subject));
}
