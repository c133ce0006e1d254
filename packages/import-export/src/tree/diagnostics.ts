import { ExpressionError } from '@tocsin/expression';
import { Forbidden, InvalidInput, ItemKeyError } from '@tocsin/model';
import { asPausable, type Pausable, runToEnd } from '@tocsin/runtime';
import { type Fields, isFields, positions } from './node.ts';

/** An error or warning, with its location. Line 0 means that the line is unknown. */
export interface Diagnostic {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

const MAX_LINES = 200;
/** An import gives up at this many errors, and stops recording warnings at this many. */
const MAX_RECORDED = 10_000;

function formatDiagnostic({ file, line, text }: Diagnostic): string {
  const location = [file, line > 0 && `line ${line}`].filter(Boolean).join(', ') || 'the file';
  return `${location}: ${text}`;
}

export function formatDiagnostics(diagnostics: readonly Diagnostic[]): string[] {
  const sorted = diagnostics.toSorted((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
  const lines = [...new Set(sorted.map(formatDiagnostic))];
  return lines.length > MAX_LINES ? [...lines.slice(0, MAX_LINES), `and ${lines.length - MAX_LINES} more`] : lines;
}

/** Thrown with all the errors found in a set of files. */
export class InvalidFiles extends Forbidden {
  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(formatDiagnostics(diagnostics).join('\n'));
  }
}

/** Collects errors and warnings, so that one import reports all of them. */
export class Diagnostics {
  readonly errors: Diagnostic[] = [];
  /** What was skipped without failing the import. */
  readonly warnings: Diagnostic[] = [];

  error(node: Fields, tag: string | undefined, text: string): void {
    if (this.errors.length >= MAX_RECORDED) this.check();
    this.errors.push(diagnosticAt(node, tag, text));
  }

  warn(node: Fields, tag: string | undefined, text: string): void {
    if (this.warnings.length < MAX_RECORDED) this.warnings.push(diagnosticAt(node, tag, text));
  }

  /**
   * Runs `work`. If the input is invalid, records the errors and returns undefined. `tagOf` maps an API field to its
   * tag.
   */
  attempt<T>(node: Fields, subject: string, work: () => T): T | undefined {
    return runToEnd(this.attemptPausably(node, subject, asPausable(work)));
  }

  *attemptPausably<T>(
    node: Fields,
    subject: string,
    work: Pausable<T>,
    tagOf: (field: string) => string = String,
  ): Pausable<T | undefined> {
    const stepName = (step: string, depth: number): string => (depth === 0 ? tagOf(step) : step);
    try {
      return yield* work;
    } catch (error) {
      if (error instanceof InvalidFiles) throw error;
      if (error instanceof ExpressionError || error instanceof ItemKeyError)
        this.error(node, undefined, `${subject}: ${error.message}`);
      else if (!(error instanceof InvalidInput)) throw error;
      for (const { path, reason } of error instanceof InvalidInput ? [error, ...error.others] : []) {
        const steps = path.map((step, depth) => (typeof step === 'number' ? step : stepName(String(step), depth)));
        const location = steps.map((step) => (typeof step === 'number' ? step + 1 : step)).join('/');
        this.error(...descend(node, steps), `${subject}: ${location && `${location}: `}${reason}`);
      }
      return undefined;
    }
  }

  /** Throws if any error was recorded. */
  check(): void {
    if (this.errors.length > 0) throw new InvalidFiles(this.errors);
  }
}

/** The innermost mapping that a path reaches, and the tag in it. */
function descend(node: Fields, [tag, ...rest]: readonly (string | number)[]): [Fields, string | undefined] {
  const child = node[tag!];
  const inner = Array.isArray(child) ? child[rest[0] as number] : child;
  const innerPath = Array.isArray(child) ? rest.slice(1) : rest;
  return isFields(inner) && positions.has(inner) ? descend(inner, innerPath) : [node, tag as string | undefined];
}

function diagnosticAt(node: Fields, tag: string | undefined, text: string): Diagnostic {
  const { file = '', line = 0, tags } = positions.get(node) ?? {};
  return { file, line: tags?.get(tag ?? '') ?? line, text };
}
