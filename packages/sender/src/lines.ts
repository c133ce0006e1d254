import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf, StartupError } from '@tocsin/runtime';

export interface Line {
  /** Such as `data.tsv:12`. */
  readonly location: string;
  readonly text: string;
}

const MAX_LINE_LENGTH = 16 * 1024 * 1024;

export function openInput(path: string): Readable {
  return path === '-' ? process.stdin : createReadStream(path);
}

/** Detects UTF-16 by its byte-order mark, or by the zero byte of an ASCII character. */
function detectEncoding(start: Buffer): string {
  if (start.length < 2) return 'utf-8';
  const mark = start.readUInt16BE();
  if (mark === 0xfffe || start[1] === 0) return 'utf-16le';
  return mark === 0xfeff || start[0] === 0 ? 'utf-16be' : 'utf-8';
}

function lineError(text: string): string | undefined {
  if (text.length > MAX_LINE_LENGTH) return `the line is longer than ${MAX_LINE_LENGTH} characters`;
  return text.includes('\uFFFD') ? 'the line is not UTF-8 or UTF-16 text' : undefined;
}

/** Yields the non-blank lines, in batches as they arrive. An unreadable line is reported to `onRefused`. */
export async function* readLines(
  name: string,
  input: Readable,
  onRefused: (location: string, reason: string) => void,
): AsyncGenerator<Line[]> {
  const locationPrefix = name === '-' ? 'line ' : `${name}:`;
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let partialLine = '';
  let lineNumber = 0;
  const toLines = (texts: readonly string[]): Line[] =>
    texts.flatMap((raw) => {
      lineNumber++;
      const location = `${locationPrefix}${lineNumber}`;
      const text = raw.replace(/^\uFEFF|\r$/g, '');
      const error = lineError(text);
      if (error) onRefused(location, error);
      return error || text.trim() === '' ? [] : { location, text };
    });
  try {
    for await (const chunk of input as AsyncIterable<Buffer>) {
      decoder ??= new TextDecoder(detectEncoding(chunk));
      const [first, ...others] = decoder.decode(chunk, { stream: true }).split(/\n|\r(?!\n|$)/);
      // A line over the limit stops growing, since it will be refused anyway.
      const texts = [partialLine.length > MAX_LINE_LENGTH ? partialLine : partialLine + first, ...others];
      partialLine = texts.pop()!;
      yield toLines(texts);
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).syscall
      ? new StartupError(`cannot read ${name}: ${messageOf(error)}.`)
      : error;
  }
  yield toLines([partialLine]);
}
