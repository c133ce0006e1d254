import { constants, openSync, readSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { StartupError } from '@tocsin/runtime';

/** The largest pipe buffer that Linux grants an unprivileged process. */
const MAX_PIPE_BYTES = 1024 * 1024;

/**
 * Reads a named pipe across writers. SIGTERM or SIGINT aborts `stopping`; the stream then ends after the pending
 * data.
 */
export async function openPipe(path: string, stopping: AbortController): Promise<Readable> {
  if (!(await stat(path).catch(() => undefined))?.isFIFO())
    throw new StartupError(`${path} is not a named pipe. Make one with mkfifo.`);
  // Opened for writing too, so that the pipe does not reach its end when the last writer closes it.
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
  const socket = new Socket({ fd, writable: false });
  const input = new PassThrough();
  socket.on('error', (error) => input.destroy(error)).pipe(input);
  input.on('close', () => socket.destroy());
  for (const signal of ['SIGTERM', 'SIGINT']) process.once(signal, () => stopping.abort());
  stopping.signal.addEventListener('abort', () => {
    if (socket.destroyed) return;
    socket.unpipe(input);
    for (let chunk: unknown = socket.read(); chunk !== null; chunk = socket.read()) input.write(chunk);
    input.end(readPending(fd));
    socket.destroy();
  });
  return input;
}

function readPending(fd: number): Buffer {
  const bytes = Buffer.alloc(MAX_PIPE_BYTES);
  try {
    return bytes.subarray(0, readSync(fd, bytes));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return bytes.subarray(0, 0);
    throw error;
  }
}
