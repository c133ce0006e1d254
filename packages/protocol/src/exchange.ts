import { connect, type Socket } from 'node:net';
import { connect as connectSecurely, type ConnectionOptions, type TLSSocket } from 'node:tls';
import { encodeFrame, FrameReader } from './frame.ts';

export interface Peer {
  readonly host: string;
  readonly port: number;
  readonly localAddress?: string;
  readonly timeoutMs: number;
  readonly maxReplyBytes: number;
  /** `refusal` says why the peer is not the one that is meant, if it is not. */
  readonly tls?: { readonly options: ConnectionOptions; refusal(socket: TLSSocket): string | undefined };
}

/** The peer could not be connected to, or hung up without a word. */
export class Unreachable extends Error {}

/** The peer has taken the connection, and not answered in time. */
export class TimeoutError extends Error {}

/** All plain connections read into this, which spares each a buffer of 64 kB and the machinery of a stream. */
const SCRATCH = Buffer.allocUnsafeSlow(64 * 1024);

/** Sends one frame and returns the body of the one that comes back. The timeout covers all of it. */
export function exchange(
  { host, port, localAddress, timeoutMs, maxReplyBytes, tls }: Peer,
  request: string,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const reader = new FrameReader(maxReplyBytes);
    let isConnected = false;
    const send = (): void => {
      const refusal = tls?.refusal(socket as TLSSocket);
      isConnected = refusal === undefined;
      if (isConnected) socket.write(encodeFrame(request));
      else socket.destroy(new Error(refusal));
    };
    let isWhole = false;
    const receive = (chunk: Buffer): boolean => {
      try {
        isWhole = reader.push(chunk);
      } catch (error) {
        socket.destroy(error as Error);
      }
      // All has been said, and a reset leaves neither side a socket to keep for a minute.
      if (isWhole && !tls) socket.resetAndDestroy();
      else if (isWhole) socket.destroy();
      return true;
    };
    const onread = { buffer: SCRATCH, callback: (length: number) => receive(Buffer.from(SCRATCH.subarray(0, length))) };
    const place = { host, port, localAddress };
    const socket: Socket = tls
      ? connectSecurely({ ...tls.options, ...place }, send).on('data', receive)
      : connect({ ...place, onread }, send);
    const timer = setTimeout(
      () => socket.destroy(new TimeoutError(`no answer within ${timeoutMs / 1000} s`)),
      timeoutMs,
    );

    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (isWhole) return;
      const isOfTls = error.code?.startsWith('ERR_SSL');
      if (!isConnected || isOfTls)
        reject(new Unreachable(isOfTls ? `TLS has failed with ${error.code}` : error.message || error.code));
      else if (error.code !== 'ECONNRESET') reject(error);
    });
    socket.on('close', () => {
      clearTimeout(timer);
      if (isWhole) resolve(reader.frame().then(({ body }) => body));
      else reject(new Unreachable('the connection was closed without an answer; does the peer allow this address?'));
    });
  });
}
