import { ExpressionError } from '@tocsin/expression';
import { Forbidden, InvalidInput, ItemKeyError } from '@tocsin/model';
import { type Fields, isFields, positions } from './node.ts';

export interface Diagnostic {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

const MAX_SHOWN = 200;

export function formatDiagnostics(remarks: readonly Diagnostic[]): string[] {
  const sorted = remarks.toSorted((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
  const lines = [
    ...new Set(
      sorted.map(
        ({ file, line, text }) =>
          `${[file, line > 0 && `line ${line}`].filter(Boolean).join(', ') || 'the file'}: ${text}`,
      ),
    ),
  ];
  return lines.length > MAX_SHOWN ? [...lines.slice(0, MAX_SHOWN), `and ${lines.length - MAX_SHOWN} more`] : lines;
}

/** All that is wrong with some files. */
export class FaultyFiles extends Forbidden {
  constructor(readonly remarks: readonly Diagnostic[]) {
    super(formatDiagnostics(remarks).join('\n'));
  }
}

/** Gathers what is wrong, so that one attempt reports all of it. */
export class Diagnostics {
  readonly errors: Diagnostic[] = [];
  /** What was left out, though the rest can be used. */
  readonly warnings: Diagnostic[] = [];

  error(node: Fields, tag: string | undefined, text: string): void {
    this.errors.push(remark(node, tag, text));
  }

  warn(node: Fields, tag: string | undefined, text: string): void {
    this.warnings.push(remark(node, tag, text));
  }

  /** Undefined if `work` is refused. `tagOf` gives the tag that a field of the API is written as. */
  attempt<T>(node: Fields, what: string, work: () => T, tagOf: (field: string) => string = String): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof ExpressionError || error instanceof ItemKeyError)
        this.error(node, undefined, `${what}: ${error.message}`);
      else if (!(error instanceof InvalidInput)) throw error;
      for (const { path, reason } of error instanceof InvalidInput ? [error, ...error.others] : []) {
        const steps = path.map((step, depth) =>
          typeof step === 'number' ? step : depth === 0 ? tagOf(String(step)) : String(step),
        );
        const place = steps.map((step) => (typeof step === 'number' ? step + 1 : step)).join('/');
        this.error(...descend(node, steps), `${what}: ${place && `${place}: `}${reason}`);
      }
      return undefined;
    }
  }

  check(): void {
    if (this.errors.length > 0) throw new FaultyFiles(this.errors);
  }
}

/** The innermost mapping that a path reaches, and the tag in it. */
function descend(node: Fields, [tag, ...rest]: readonly (string | number)[]): [Fields, string | undefined] {
  const child = node[tag!];
  const [inner, further] = Array.isArray(child) ? [child[rest[0] as number], rest.slice(1)] : [child, rest];
  return isFields(inner) && positions.has(inner) ? descend(inner, further) : [node, tag as string | undefined];
}

function remark(node: Fields, tag: string | undefined, text: string): Diagnostic {
  const { file = '', line = 0, tags } = positions.get(node) ?? {};
  return { file, line: tags?.get(tag ?? '') ?? line, text };
}
