import type { IncomingMessage } from 'node:http';
import { TimeSlices } from '@tocsin/runtime';

const MIB = 1024 * 1024;
const MAX_BODY_BYTES = 32 * MIB;
/** For the bodies of all requests that are arriving, waiting or running. */
const MAX_TOTAL_BYTES = 256 * MIB;
/** A body up to this size needs no login, and waits in no queue. */
export const SMALL_BODY_BYTES = 64 * 1024;
/** Only small bodies may use this on top of the total, so that large ones cannot keep them out. */
const RESERVED_BYTES = 16 * MIB;
/** What a request counts as without its body. This bounds the number of requests. */
const OVERHEAD_BYTES = 16 * 1024;

/** A body that was not received. */
export class BodyRefused extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

const tooLarge = (): BodyRefused =>
  new BodyRefused(413, `Request body is too large. The limit is ${MAX_BODY_BYTES} bytes.`);

/** Node reads megabytes from each fast sender in every turn of the event loop, which makes all turns long. */
function readInSlices(request: IncomingMessage): void {
  const slices = new TimeSlices();
  let bytes = 0;
  request.on('data', ({ length }: Buffer) => {
    bytes += length;
    if (bytes <= SMALL_BODY_BYTES || !slices.isDue) return;
    request.pause();
    void slices.pause().then(() => request.resume());
  });
}

/**
 * Receives request bodies within one budget of memory. A body counts by the bytes that have arrived, not by those that
 * it announces, and the oldest unfinished one gives way first. So a stalled upload keeps nobody out.
 */
export class ArrivingBodies {
  #totalBytes = 0;
  /** For each unfinished body, oldest first, the function that refuses it. */
  readonly #unfinished = new Set<(reason: BodyRefused) => void>();

  /** The body counts against the budget until `use` has finished. */
  async receive<T>(request: IncomingMessage, use: (body: Buffer) => Promise<T>): Promise<T> {
    readInSlices(request);
    if (Number(request.headers['content-length']) > MAX_BODY_BYTES) throw tooLarge();
    const body = await this.#read(request);
    try {
      return await use(body);
    } finally {
      this.#totalBytes -= OVERHEAD_BYTES + body.length;
    }
  }

  #read(request: IncomingMessage): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      let bytes = 0;
      const refuse = (reason: BodyRefused): void => {
        if (!this.#unfinished.delete(refuse)) return;
        this.#totalBytes -= OVERHEAD_BYTES + bytes;
        chunks.length = 0;
        reject(reason);
      };
      this.#unfinished.add(refuse);
      this.#totalBytes += OVERHEAD_BYTES;
      this.#shrinkTo(MAX_TOTAL_BYTES + RESERVED_BYTES);
      // The rest of a refused body is read and dropped, because many clients read no reply before they have sent it all.
      request.on('data', (chunk: Buffer) => {
        if (!this.#unfinished.has(refuse)) return;
        chunks.push(chunk);
        bytes += chunk.length;
        this.#totalBytes += chunk.length;
        if (bytes > MAX_BODY_BYTES) refuse(tooLarge());
        this.#shrinkTo(MAX_TOTAL_BYTES + (bytes <= SMALL_BODY_BYTES ? RESERVED_BYTES : 0));
      });
      request.on('end', () => {
        if (this.#unfinished.delete(refuse)) resolve(Buffer.concat(chunks.splice(0)));
      });
      request.on('close', () => refuse(new BodyRefused(400, 'The request did not arrive completely.')));
    });
  }

  #shrinkTo(maxBytes: number): void {
    for (const refuse of this.#unfinished) {
      if (this.#totalBytes <= maxBytes) return;
      refuse(new BodyRefused(503, 'Too many large requests are in progress. Nothing was changed. Try again shortly.'));
    }
  }
}
