import type { EventEmitter } from 'node:events';
import { MessageChannel, type MessagePort, parentPort, receiveMessageOnPort } from 'node:worker_threads';
import { Cookies, type HttpReply, type HttpRequest, sendHttp } from '@tocsin/http-client';
import { messageOf } from '@tocsin/runtime';
import { LRUCache } from 'lru-cache';

interface HttpCall {
  /** Requests of one session share their cookies. */
  readonly session: string;
  readonly request: HttpRequest;
  readonly port: MessagePort;
  readonly done: Int32Array;
}

type HttpCallResult = { readonly reply: HttpReply } | { readonly error: string };

const GRACE_MS = 1000;
const MAX_SESSIONS = 1000;

/** Scripts expect a request to block, so the script's thread sleeps while the main thread sends the request. */
export function requestFromThread(run: string, session: number, request: HttpRequest): HttpReply {
  if (!parentPort) throw new Error('HTTP requests are not available to scripts on the main thread');
  const { port1, port2 } = new MessageChannel();
  const done = new Int32Array(new SharedArrayBuffer(4));
  parentPort.postMessage({ session: `${run} ${session}`, request, port: port2, done } satisfies HttpCall, [port2]);
  Atomics.wait(done, 0, 0, request.timeoutMs + GRACE_MS);
  const result = (receiveMessageOnPort(port1)?.message as HttpCallResult | undefined) ?? { error: 'timed out' };
  port1.close();
  if ('error' in result) throw new Error(`the request failed: ${result.error}`);
  return result.reply;
}

/** Sends HTTP requests on behalf of the scripts that run in a thread pool. */
export function serveRequests(pool: EventEmitter): void {
  const cookieJars = new LRUCache<string, Cookies>({ max: MAX_SESSIONS, memoMethod: () => new Cookies() });
  const run = async ({ session, request, port, done }: HttpCall): Promise<void> => {
    const result: HttpCallResult = await sendHttp({ ...request, cookies: cookieJars.memo(session) }).then(
      (reply) => ({ reply }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    port.postMessage(result);
    Atomics.store(done, 0, 1);
    Atomics.notify(done, 0);
  };
  pool.on('message', (call: HttpCall) => void run(call));
}
