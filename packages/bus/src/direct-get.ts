import type { MsgRequest, StoredMsg } from '@nats-io/jetstream';
import type { MsgHdrs } from '@nats-io/transport-node';
import { withTimeout } from '@tocsin/runtime';
import { type Bus, REQUEST_TIMEOUT_MS } from './bus.ts';

export type StreamMessage = Pick<StoredMsg, 'seq' | 'subject' | 'header' | 'data'>;

interface StreamRead {
  readonly messages: readonly StreamMessage[];
  readonly waiting: number;
}

const DIRECT_GET_MS = 300;
export const READ_LIMIT = { messages: 256, bytes: 1024 * 1024 };
const END_OF_BATCH = 204;
const NOT_FOUND = 404;

/** Direct gets and announcements both tell a message's place in their headers. */
export function toStreamMessage(header: MsgHdrs, data: Uint8Array): StreamMessage {
  return { seq: Number(header.get('Nats-Sequence')), subject: header.get('Nats-Subject'), header, data };
}

/**
 * Reads the next messages on a subject with one request, and says how many more are waiting. Any replica of the stream
 * may answer, so the newest messages may be missing.
 */
export function readMessages(bus: Bus, stream: string, subject: string, from: number): Promise<StreamRead> {
  return orFromLeader(readFromReplica(bus, stream, subject, from), () => readFromLeader(bus, stream, subject, from));
}

/** Reads only the next message, but never misses it. */
export async function readFromLeader(bus: Bus, stream: string, subject: string, from: number): Promise<StreamRead> {
  const message = await bus.manager.streams.getMessage(stream, { seq: from, next_by_subj: subject } as MsgRequest);
  // The leader does not say whether more are waiting, so the caller must ask again.
  return message ? { messages: [message], waiting: 1 } : { messages: [], waiting: 0 };
}

/**
 * Asks the stream's leader too if a direct get fails or is late, and takes the first answer. NATS goes on sending a
 * share of the direct gets to a paused node for a minute or more.
 */
export async function orFromLeader<T>(direct: Promise<T>, fromLeader: () => Promise<T>): Promise<T> {
  try {
    return await withTimeout(DIRECT_GET_MS, 'a direct get', direct);
  } catch {
    const leader = fromLeader();
    return Promise.race([leader, direct.catch(() => leader)]);
  }
}

async function readFromReplica({ nats }: Bus, stream: string, subject: string, from: number): Promise<StreamRead> {
  const request = { seq: from, batch: READ_LIMIT.messages, max_bytes: READ_LIMIT.bytes, next_by_subj: subject };
  const replies = await nats.requestMany(`$JS.API.DIRECT.GET.${stream}`, JSON.stringify(request), {
    maxWait: REQUEST_TIMEOUT_MS,
  });
  const messages: StreamMessage[] = [];
  for await (const { headers, data } of replies) {
    const code = headers?.code ?? 0;
    if (code === NOT_FOUND) return { messages, waiting: 0 };
    if (code === END_OF_BATCH) return { messages, waiting: Number(headers!.get('Nats-Num-Pending')) };
    if (!headers || code !== 0) throw new Error(`JetStream answered ${code} ${headers?.description ?? ''}`);
    if (Number(headers.get('Nats-Last-Sequence')) !== (messages.at(-1)?.seq ?? 0))
      throw new Error('a reply from JetStream had a gap');
    messages.push(toStreamMessage(headers, data));
  }
  throw new Error('JetStream did not answer');
}
