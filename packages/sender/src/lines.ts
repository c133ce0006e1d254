import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { messageOf, StartupError } from '@tocsin/runtime';

export interface Line {
  /** Such as `data.tsv:12`. */
  readonly place: string;
  readonly text: string;
}

const MAX_LINE_LENGTH = 16 * 1024 * 1024;

export function openInput(path: string): Readable {
  return path === '-' ? process.stdin : createReadStream(path);
}

function encodingOf(start: Buffer): string {
  if (start.length < 2) return 'utf-8';
  const pair = start.readUInt16BE();
  return pair === 0xfffe || start[1] === 0 ? 'utf-16le' : pair === 0xfeff || start[0] === 0 ? 'utf-16be' : 'utf-8';
}

/** The lines that are not blank, in the batches in which they arrive. A line that cannot be read goes to `refuse`. */
export async function* readLines(
  name: string,
  input: Readable,
  refuse: (place: string, reason: string) => void,
): AsyncGenerator<Line[]> {
  let [decoder, rest, number] = [undefined as InstanceType<typeof TextDecoder> | undefined, '', 0];
  const numbered = (texts: readonly string[]): Line[] =>
    texts.flatMap((raw) => {
      const [place, text] = [`${name === '-' ? 'line ' : `${name}:`}${++number}`, raw.replace(/^\uFEFF|\r$/g, '')];
      const fault =
        text.length > MAX_LINE_LENGTH
          ? `it is longer than ${MAX_LINE_LENGTH} characters`
          : text.includes('\uFFFD')
            ? 'it is not UTF-8 or UTF-16 text'
            : undefined;
      if (fault) refuse(place, fault);
      return fault || text.trim() === '' ? [] : { place, text };
    });
  try {
    for await (const chunk of input as AsyncIterable<Buffer>) {
      const [first, ...more] = (decoder ??= new TextDecoder(encodingOf(chunk)))
        .decode(chunk, { stream: true })
        .split(/\n|\r(?!\n|$)/);
      const texts = [rest.length > MAX_LINE_LENGTH ? rest : rest + first, ...more];
      rest = texts.pop()!;
      yield numbered(texts);
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).syscall
      ? new StartupError(`cannot read ${name}: ${messageOf(error)}.`)
      : error;
  }
  yield numbered([rest]);
}
