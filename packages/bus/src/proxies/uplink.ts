import { randomUUID } from 'node:crypto';
import { headers as natsHeaders } from '@nats-io/transport-node';
import { type RemoteTask, truncate } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import type { Bus } from '../bus.ts';
import { decode, encode } from '../codec.ts';
import type { Heartbeat } from '../heartbeat.ts';
import { type ProxyConfig, type ProxyConfigVersion, unpackProxyConfig } from './proxy-config.ts';
import { proxySubjects } from './subjects.ts';
import { ANSWER_HEADER, type Dispatch, MAX_ANSWER_LENGTH } from './tasks.ts';

export interface ProxyConfigRequest extends ProxyConfigVersion {
  readonly secret: string;
}

/** Marks the last message of a reply. With a refusal, the message says why. */
export const END_HEADER = 'Tocsin-End';
/** A slow link may take long for a share, but not for one chunk of it. */
const CHUNK_TIMEOUT_MS = 8000;

/** A proxy's end of its talk with the servers, beside the values. */
export class Uplink {
  readonly #subjects: ReturnType<typeof proxySubjects>;

  constructor(
    readonly bus: Bus,
    source: string,
  ) {
    this.#subjects = proxySubjects(source);
  }

  report(report: Heartbeat): void {
    if (this.bus.isConnected) this.bus.nats.publish(this.#subjects.report, encode(report));
  }

  /** A hint that the share has changed. It may be lost, so a proxy also polls. */
  onNotice(listener: () => void): () => void {
    return this.bus.onMessage(this.#subjects.notice, listener);
  }

  onOrder(carryOut: (order: RemoteTask) => Promise<string>): () => void {
    return this.bus.onMessage(this.#subjects.notice, async ({ data }) => {
      if (data.length === 0) return;
      const { id, order } = decode<Dispatch>(data);
      const answer = await carryOut(order).then(
        (output) => ({ output: truncate(output, MAX_ANSWER_LENGTH) }),
        (error: unknown) => ({ error: truncate(messageOf(error), MAX_ANSWER_LENGTH) }),
      );
      const marked = natsHeaders();
      marked.set(ANSWER_HEADER, id);
      this.bus.nats.publish(this.#subjects.report, encode(answer), { headers: marked });
    });
  }

  async share(request: ProxyConfigRequest): Promise<ProxyConfig> {
    const inbox = `${this.#subjects.inbox}.${randomUUID()}`;
    const replies = this.bus.nats.subscribe(inbox);
    const silence = setTimeout(() => replies.unsubscribe(), CHUNK_TIMEOUT_MS);
    const chunks: Uint8Array[] = [];
    try {
      this.bus.nats.publish(this.#subjects.share, encode(request), { reply: inbox });
      for await (const { data, headers } of replies) {
        if (headers?.code === 503) break;
        if (headers?.get(END_HEADER) === 'refusal') throw new Error(Buffer.from(data).toString());
        if (headers?.get(END_HEADER) === 'share') return await unpackProxyConfig(Buffer.concat([...chunks, data]));
        chunks.push(data);
        silence.refresh();
      }
      throw new Error('no server answered');
    } finally {
      clearTimeout(silence);
      replies.unsubscribe();
    }
  }
}
