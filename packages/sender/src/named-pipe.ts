import { constants, openSync, readSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { StartupError } from '@tocsin/runtime';

/** The most that a writer without privileges can have Linux hold in a pipe. */
const MAX_PIPE_BYTES = 1024 * 1024;

/** It outlasts its writers. A signal aborts `stopping`, and ends it after all that has been written until then. */
export async function openPipe(path: string, stopping: AbortController): Promise<Readable> {
  if (!(await stat(path).catch(() => undefined))?.isFIFO())
    throw new StartupError(`${path} is not a named pipe. Make one with mkfifo.`);
  // It is opened for writing too, so that it does not end when a writer leaves.
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  const [socket, input] = [new Socket({ fd, writable: false }), new PassThrough()];
  socket.on('error', (error) => input.destroy(error)).pipe(input);
  input.on('close', () => socket.destroy());
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stopping.abort());
  stopping.signal.addEventListener('abort', () => {
    if (socket.destroyed) return;
    socket.unpipe(input);
    for (let chunk: unknown; (chunk = socket.read()) !== null;) input.write(chunk);
    input.end(unread(fd));
    socket.destroy();
  });
  return input;
}

function unread(fd: number): Buffer {
  const bytes = Buffer.alloc(MAX_PIPE_BYTES);
  try {
    return bytes.subarray(0, readSync(fd, bytes));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return bytes.subarray(0, 0);
    throw error;
  }
}
