import { countWork } from '@tocsin/utils';
import { analyze, type SearchHints } from './analysis.ts';
import { RegexError } from './errors.ts';
import { FAILED, Machine } from './machine.ts';
import { compile } from './program.ts';
import { parse } from './syntax/parse.ts';

export interface Match {
  readonly start: number;
  readonly end: number;
  /** The whole match, followed by each group. A group that did not participate is empty. */
  readonly groups: readonly string[];
}

/** The initial options: `i` ignores case, and `m` makes `^` and `$` match at each line. */
export type Flags = '' | 'i' | 'm' | 'im';

const BASE_STEPS = 2_000_000;
const STEPS_PER_CHARACTER = 20;
/** The engine's own string search skips about this many characters in the time of one step. */
const CHARACTERS_PER_STEP = 16;
const MAX_CACHED = 5000;
/** For all searches within `withStepLimit`. Once these are used up, each further search gets only a few. */
const SHARED_STEPS = 3_000_000;
const MIN_STEPS = 2000;

let sharedSteps = Infinity;

/**
 * Runs `work` with one limit on the steps of all its searches, beside the limit on each. A search past it fails, and
 * `work` goes on. `limitWork` is for work that can be dropped and done again: it interrupts all of it.
 */
export function withStepLimit<T>(work: () => T): T {
  if (sharedSteps !== Infinity) return work();
  sharedSteps = SHARED_STEPS;
  try {
    return work();
  } finally {
    sharedSteps = Infinity;
  }
}

/**
 * A compiled PCRE pattern. JavaScript's own engine has different semantics and cannot be stopped. The limit is in
 * steps, not in time, so that a replayed value gives the same result.
 */
export class Regex {
  readonly #machine: Machine;
  readonly #hints: SearchHints;
  readonly #groups: number;

  constructor(source: string, flags: Flags) {
    const pattern = parse(source, flags);
    this.#machine = new Machine(compile(pattern));
    this.#hints = analyze(pattern);
    this.#groups = pattern.groups;
  }

  test(text: string): boolean {
    return this.#search(text, 0) !== FAILED;
  }

  exec(text: string, from = 0): Match | undefined {
    const end = this.#search(text, from);
    if (end === FAILED) return undefined;
    const { registers } = this.#machine;
    const groups = [text.slice(registers[0], end)];
    for (let group = 1; group <= this.#groups; group++)
      groups.push(text.slice(registers[2 * group], registers[2 * group + 1]));
    return { start: registers[0]!, end, groups };
  }

  *matches(text: string): Generator<Match> {
    for (let at = 0; at <= text.length;) {
      const match = this.exec(text, at);
      if (!match) return;
      yield match;
      at = match.end > Math.max(at, match.start) ? match.end : nextIndex(text, match.end);
    }
  }

  #search(text: string, from: number): number {
    const { required, prefix } = this.#hints;
    if (from === 0) countWork(text.length / CHARACTERS_PER_STEP);
    if (required !== prefix && !text.includes(required, from)) return FAILED;
    const steps = Math.min(BASE_STEPS + STEPS_PER_CHARACTER * text.length, Math.max(sharedSteps, MIN_STEPS));
    this.#machine.begin(text, from, steps);
    try {
      const end = this.#attemptFrom(text, from);
      this.#machine.reportWork();
      return end;
    } finally {
      sharedSteps -= steps - this.#machine.stepsLeft;
    }
  }

  #attemptFrom(text: string, from: number): number {
    const { isAnchored, prefix, first, leadingRun } = this.#hints;
    const machine = this.#machine;
    if (isAnchored) return machine.attempt(from);
    for (let at = from; at <= text.length;) {
      if (prefix !== '') at = text.indexOf(prefix, at);
      if (at === -1) break;
      if (first) while (at < text.length && !first.has(text.codePointAt(at)!)) at = nextIndex(text, at);
      const end = machine.attempt(at);
      if (end !== FAILED) return end;
      at = Math.max(nextIndex(text, at), machine.resumeAt, leadingRun ? machine.span(leadingRun, at, text.length) : 0);
    }
    return FAILED;
  }
}

function nextIndex(text: string, at: number): number {
  return at + (text.codePointAt(at)! > 0xffff ? 2 : 1);
}

const cache = new Map<string, Regex>();

/**
 * Compiles a pattern, with a cache. Multiline is the default, as nearly everywhere in Zabbix. Throws a
 * `RegexError`.
 */
export function regex(source: string, flags: Flags = 'm'): Regex {
  const key = `${flags}/${source}`;
  if (cache.size >= MAX_CACHED) cache.clear();
  if (!cache.has(key)) cache.set(key, new Regex(source, flags));
  return cache.get(key)!;
}

/** Runs `work`, and returns a `RegexError` instead of throwing it. */
export function catchRegexError<T>(work: () => T): T | RegexError {
  try {
    return work();
  } catch (error) {
    if (error instanceof RegexError) return error;
    throw error;
  }
}

/** Why a pattern is invalid, or undefined. */
export function regexSyntaxError(source: string): string | undefined {
  const compiled = catchRegexError(() => regex(source));
  return compiled instanceof RegexError ? compiled.message : undefined;
}

/** Replaces `\0` to `\9` in an output template with the groups, and `\\` with a backslash. */
export function substitute(template: string, { groups }: Match): string {
  if (template === '\\1') return groups[1] ?? '';
  return template.replace(/\\([\d\\])/g, (_, escaped: string) =>
    escaped === '\\' ? escaped : (groups[Number(escaped)] ?? ''),
  );
}
