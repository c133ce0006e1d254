import { randomUUID } from 'node:crypto';
import { headers as natsHeaders } from '@nats-io/transport-node';
import { type RemoteTask, truncate } from '@tocsin/model';
import { messageOf } from '@tocsin/runtime';
import type { Bus } from '../bus.ts';
import { decode, encode } from '../codec.ts';
import type { Heartbeat } from '../heartbeat.ts';
import { END_HEADER, EndMarker, type ProxyConfig, type ProxyConfigRequest, unpackProxyConfig } from './proxy-config.ts';
import { ELECTION_HEADER, proxySubjects, RECONNECT_HEADER } from './subjects.ts';
import { ANSWER_HEADER, MAX_ANSWER_LENGTH, type TaskMessage } from './tasks.ts';

/** A slow link may take long for a whole configuration, but not for one part of it. */
const PART_TIMEOUT_MS = 8000;
const NO_RESPONDERS = 503;

/**
 * A proxy's end of the control channel to the servers: heartbeats, its configuration and remote tasks. ProxyChannel is
 * the other end. Values go separately, through a ValueStream.
 */
export class ServerChannel {
  readonly #subjects: ReturnType<typeof proxySubjects>;

  constructor(
    readonly bus: Bus,
    source: string,
  ) {
    this.#subjects = proxySubjects(source);
  }

  sendHeartbeat(heartbeat: Heartbeat): void {
    if (this.bus.isConnected) this.bus.nats.publish(this.#subjects.heartbeat, encode(heartbeat));
  }

  /** A notification that the configuration has changed. Notifications can be lost, so a proxy also polls. */
  onConfigChange(listener: () => void): () => void {
    return this.bus.onMessage(this.#subjects.notice, async ({ headers }) => {
      if (headers?.has(RECONNECT_HEADER)) await this.bus.nats.reconnect();
      else if (headers?.has(ELECTION_HEADER)) this.bus.requests.interrupt(headers.get(ELECTION_HEADER));
      else listener();
    });
  }

  /** Runs each task that a server sends, and answers with its output or error. */
  onTask(runTask: (task: RemoteTask) => Promise<string>): () => void {
    return this.bus.onMessage(this.#subjects.notice, async ({ data }) => {
      if (data.length === 0) return;
      const { id, order: task } = decode<TaskMessage>(data);
      const answer = await runTask(task).then(
        (output) => ({ output: truncate(output, MAX_ANSWER_LENGTH) }),
        (error: unknown) => ({ error: truncate(messageOf(error), MAX_ANSWER_LENGTH) }),
      );
      const answerHeaders = natsHeaders();
      answerHeaders.set(ANSWER_HEADER, id);
      this.bus.nats.publish(this.#subjects.heartbeat, encode(answer), { headers: answerHeaders });
    });
  }

  /** Asks any server for the proxy's configuration. */
  async fetchConfig(request: ProxyConfigRequest): Promise<ProxyConfig> {
    const inbox = `${this.#subjects.inbox}.${randomUUID()}`;
    const replies = this.bus.nats.subscribe(inbox);
    const idleTimer = setTimeout(() => replies.unsubscribe(), PART_TIMEOUT_MS);
    const parts: Uint8Array[] = [];
    try {
      this.bus.nats.publish(this.#subjects.config, encode(request), { reply: inbox });
      for await (const { data, headers } of replies) {
        if (headers?.code === NO_RESPONDERS) break;
        const marker = headers?.get(END_HEADER);
        if (marker === EndMarker.refusal) throw new Error(Buffer.from(data).toString());
        if (marker === EndMarker.config) return await unpackProxyConfig(Buffer.concat([...parts, data]));
        parts.push(data);
        idleTimer.refresh();
      }
      throw new Error('no server answered');
    } finally {
      clearTimeout(idleTimer);
      replies.unsubscribe();
    }
  }
}
