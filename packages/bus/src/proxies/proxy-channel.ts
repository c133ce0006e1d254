import { randomUUID } from 'node:crypto';
import { headers, type Msg } from '@nats-io/transport-node';
import { parseInput, quote, type RemoteTask } from '@tocsin/model';
import { DROP_REASONS, type DropReason } from '@tocsin/telemetry';
import { z } from 'zod';
import { proxyNameOf, sourceOf } from '../batch/sources.ts';
import type { Bus } from '../bus.ts';
import { decode, encode } from '../codec.ts';
import type { Heartbeat } from '../heartbeat.ts';
import { END_HEADER, EndMarker, packProxyConfig, type ProxyConfig, type ProxyConfigRequest } from './proxy-config.ts';
import { ELECTION_HEADER, proxySubjects, RECONNECT_HEADER, sourceIn } from './subjects.ts';
import { ANSWER_HEADER, answerSchema, type TaskMessage } from './tasks.ts';

const PART_BYTES = 16 * 1024;

// Whatever a proxy sends is validated, because it ends up in metrics and API replies.
const name = z.string().max(256);
const amount = z.number().min(0);
const heartbeatSchema = z.object({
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
    .transform((drops) =>
      drops.filter((drop): drop is typeof drop & { reason: DropReason } => Object.hasOwn(DROP_REASONS, drop.reason)),
    ),
  progress: z.object({ since: amount, deliveredThrough: amount }),
  queue: z.array(z.tuple([amount, amount])),
});
const configRequestSchema = z.object({ installation: name, revision: amount, secret: name });

/**
 * The cluster's end of the control channel to the proxies: heartbeats, proxy configurations and remote tasks.
 * ServerChannel is the other end. Each `on` method returns a function that unsubscribes.
 */
export class ProxyChannel {
  constructor(private readonly bus: Bus) {}

  onHeartbeat(listener: (proxyName: string, heartbeat: Required<Heartbeat>) => void): () => void {
    return this.bus.onMessage(proxySubjects('*').heartbeat, (message) => {
      if (!message.headers?.has(ANSWER_HEADER))
        listener(senderOf(message), parseInput(heartbeatSchema, decode(message.data)));
    });
  }

  /** Each request goes to one server. `answer` returns a proxy configuration, or the reason for refusing one. */
  onConfigRequest(
    answer: (proxyName: string, request: ProxyConfigRequest) => Promise<ProxyConfig | string>,
  ): () => void {
    const reply = async (message: Msg): Promise<void> => {
      const config = await answer(senderOf(message), parseInput(configRequestSchema, decode(message.data)));
      const endHeaders = headers();
      endHeaders.set(END_HEADER, typeof config === 'string' ? EndMarker.refusal : EndMarker.config);
      let rest = typeof config === 'string' ? Buffer.from(config) : await packProxyConfig(config);
      for (; rest.length > PART_BYTES; rest = rest.subarray(PART_BYTES)) message.respond(rest.subarray(0, PART_BYTES));
      message.respond(rest, { headers: endHeaders });
    };
    return this.bus.onMessage(proxySubjects('*').config, reply, 'servers');
  }

  /** Runs a task on a proxy. The task is not queued for a disconnected proxy, because a late command may do harm. */
  async runTask(proxyName: string, task: RemoteTask, timeoutMs: number): Promise<string> {
    const { notice, heartbeat } = proxySubjects(sourceOf(proxyName));
    const id = randomUUID();
    const replies = this.bus.nats.subscribe(heartbeat);
    const timer = setTimeout(() => replies.unsubscribe(), timeoutMs);
    try {
      this.bus.nats.publish(notice, encode({ id, order: task } satisfies TaskMessage));
      for await (const message of replies) {
        if (message.headers?.get(ANSWER_HEADER) !== id) continue;
        const answer = parseInput(answerSchema, decode(message.data));
        if ('error' in answer) throw new Error(answer.error);
        return answer.output;
      }
      throw new Error(`the proxy ${quote(proxyName)} did not answer within ${timeoutMs / 1000} s`);
    } finally {
      clearTimeout(timer);
      replies.unsubscribe();
    }
  }

  /** Tells a proxy that its configuration has changed. */
  notifyConfigChange(proxyName: string): void {
    if (this.bus.isConnected) this.bus.nats.publish(proxySubjects(sourceOf(proxyName)).notice);
  }

  /** Asks a proxy to connect again, so that its address is checked now, and not when its session expires. */
  requestReconnect(proxyName: string): void {
    this.#notify(proxyName, RECONNECT_HEADER, 'true');
  }

  /** Tells a proxy that a stream has a new leader, so that it sends again what the former one has not acknowledged. */
  notifyElection(proxyName: string, stream: string): void {
    this.#notify(proxyName, ELECTION_HEADER, stream);
  }

  #notify(proxyName: string, header: string, value: string): void {
    const noticeHeaders = headers();
    noticeHeaders.set(header, value);
    if (this.bus.isConnected)
      this.bus.nats.publish(proxySubjects(sourceOf(proxyName)).notice, undefined, { headers: noticeHeaders });
  }
}

function senderOf({ subject }: Msg): string {
  return proxyNameOf(sourceIn(subject));
}
