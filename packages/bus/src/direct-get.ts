import type { StoredMsg } from '@nats-io/jetstream';
import type { MsgHdrs } from '@nats-io/transport-node';
import { type Bus, REQUEST_TIMEOUT_MS } from './bus.ts';

export type StreamMessage = Pick<StoredMsg, 'seq' | 'subject' | 'header' | 'data'>;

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
export async function readMessages(
  { nats }: Bus,
  stream: string,
  subject: string,
  from: number,
): Promise<{ messages: StreamMessage[]; waiting: number }> {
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
