import type { EventEmitter } from 'node:events';
import { MessageChannel, type MessagePort, parentPort, receiveMessageOnPort } from 'node:worker_threads';
import { Cookies, type HttpReply, type HttpRequest, sendHttp } from '@tocsin/http-client';
import { messageOf } from '@tocsin/runtime';
import { ensure } from '@tocsin/utils';

interface HttpCall {
  /** Requests of one session share their cookies. */
  readonly session: string;
  readonly request: HttpRequest;
  readonly port: MessagePort;
  readonly done: Int32Array;
}

type Answer = { readonly reply: HttpReply } | { readonly error: string };

const GRACE_MS = 1000;
const MAX_SESSIONS = 1000;

/** Scripts expect a request to block, so their thread sleeps while the main one makes it. */
export function requestFromThread(run: string, session: number, request: HttpRequest): HttpReply {
  if (!parentPort) throw new Error('scripts have no network here');
  const [{ port1, port2 }, done] = [new MessageChannel(), new Int32Array(new SharedArrayBuffer(4))];
  parentPort.postMessage({ session: `${run} ${session}`, request, port: port2, done } satisfies HttpCall, [port2]);
  Atomics.wait(done, 0, 0, request.timeoutMs + GRACE_MS);
  const answer = (receiveMessageOnPort(port1)?.message as Answer | undefined) ?? { error: 'no answer in time' };
  port1.close();
  if ('error' in answer) throw new Error(`the request failed: ${answer.error}`);
  return answer.reply;
}

/** Makes the requests of the scripts that run in a pool of threads. */
export function serveRequests(pool: EventEmitter): void {
  const jars = new Map<string, Cookies>();
  const run = async ({ session, request, port, done }: HttpCall): Promise<void> => {
    if (jars.size > MAX_SESSIONS) jars.delete(jars.keys().next().value!);
    const answer: Answer = await sendHttp({ ...request, cookies: ensure(jars, session, () => new Cookies()) }).then(
      (reply) => ({ reply }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    port.postMessage(answer);
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  };
  pool.on('message', (errand: HttpCall) => void run(errand));
}
