import { connect } from 'node:net';
import { encodeFrame, FrameReader } from './frame.ts';

export interface Peer {
  readonly host: string;
  readonly port: number;
  readonly timeoutMs: number;
  readonly maxReplyBytes: number;
}

/** The peer could not be connected to, or hung up without a word. */
export class Unreachable extends Error {}

/** Sends one frame and returns the body of the one that comes back. The timeout covers all of it. */
export function exchange({ host, port, timeoutMs, maxReplyBytes }: Peer, request: string): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const reader = new FrameReader(maxReplyBytes);
    let isConnected = false;
    const socket = connect({ host, port }, () => {
      isConnected = true;
      socket.write(encodeFrame(request));
    });
    const timer = setTimeout(() => socket.destroy(new Error(`no answer within ${timeoutMs / 1000} s`)), timeoutMs);
    let isWhole = false;
    socket.on('data', (chunk) => {
      try {
        isWhole = reader.push(chunk);
      } catch (error) {
        socket.destroy(error as Error);
      }
      if (isWhole) socket.destroy();
    });
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (!isConnected) reject(new Unreachable(error.message || error.code));
      else if (error.code !== 'ECONNRESET') reject(error);
    });
    socket.on('close', () => {
      clearTimeout(timer);
      if (isWhole) resolve(reader.frame().then(({ body }) => body));
      else reject(new Unreachable('the connection was closed without an answer; does the peer allow this address?'));
    });
  });
}
