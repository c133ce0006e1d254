import { quote } from '@tocsin/model';
import { regex } from '@tocsin/regex';
import { countWork, getOrCreate } from '@tocsin/utils';
import { MalformedDocument } from './errors.ts';

/** One sample line of the Prometheus text format. */
export interface Metric {
  readonly name: string;
  readonly labels: ReadonlyMap<string, string>;
  /** The value as written. */
  readonly value: string;
  readonly line: string;
}

const STEPS_PER_LINE = 10;
const NAME = String.raw`[a-zA-Z_:][\w:]*`;
const STRING = String.raw`"((?:[^"\\]|\\.)*)"`;
const NUMBER = String.raw`[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|[iI]nf|[nN]a[nN])`;
const BRACES = String.raw`(?:\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)\}[ \t]*)?`;
const LINE_START = new RegExp(String.raw`^[ \t]*(?:(${NAME})|#[ \t]*(HELP|TYPE)[ \t]+(${NAME})[ \t]*(.*)|#|\r?$)`);
const SAMPLE = new RegExp(String.raw`^[ \t]*${NAME}(?![\w:])[ \t]*${BRACES}(${NUMBER})(?:[ \t].*)?$`);
const PATTERN = new RegExp(String.raw`^(${NAME})? *${BRACES}(?:== *(${NUMBER}))?$`);
const LABEL = new RegExp(String.raw`[ \t]*([a-zA-Z_]\w*)[ \t]*(=~|!~|!=|=)[ \t]*${STRING}[ \t]*(?:,[ \t]*|$)`, 'y');

const unescape = (text: string): string =>
  text.replace(/\\(["\\n])/g, (_, letter: string) => (letter === 'n' ? '\n' : letter));

export const parseMetricValue = (text: string): number => Number(text.replace(/inf/i, 'Infinity'));

/** Undefined if the text is not a list of labels. */
function parseLabels(text: string): { name: string; operator: string; value: string }[] | undefined {
  const labels = [];
  for (LABEL.lastIndex = 0; LABEL.lastIndex < text.length && text.trim() !== '';) {
    const match = LABEL.exec(text);
    if (!match) return undefined;
    labels.push({ name: match[1]!, operator: match[2]!, value: unescape(match[3]!) });
  }
  return labels;
}

/** Selects metrics, as in `name{label=~"pattern"} == 1`. Each part is optional. */
export interface MetricPattern {
  readonly name: string | undefined;
  readonly accepts: (metric: Metric) => boolean;
}

/** Undefined if the pattern is malformed. */
export function parseMetricPattern(text: string): MetricPattern | undefined {
  const [match, name, braces, value] = PATTERN.exec(text.trim()) ?? [];
  const conditions = parseLabels(braces ?? '');
  if (match === undefined || !conditions || (value !== undefined && (name ?? braces) === undefined)) return undefined;
  const tests = conditions.map(({ name: label, operator, value: expected }) => {
    const pattern = operator.endsWith('~') ? regex(expected) : undefined;
    return (metric: Metric): boolean => {
      const actual = label === '__name__' ? metric.name : metric.labels.get(label);
      return (
        actual !== undefined && (pattern ? pattern.test(actual) : actual === expected) !== operator.startsWith('!')
      );
    };
  });
  if (value !== undefined) tests.push((metric) => Object.is(parseMetricValue(metric.value), parseMetricValue(value)));
  return { name, accepts: (metric) => tests.every((test) => test(metric)) };
}

/** A document in the Prometheus text format. A line is fully parsed only when its metric is selected. */
export class Exposition {
  readonly help = new Map<string, string>();
  readonly types = new Map<string, string>();
  readonly #lines: string[];
  readonly #metrics: (Metric | undefined)[] = [];
  readonly #linesByName = new Map<string, number[]>();
  readonly #sampleLines: number[] = [];

  constructor(text: string) {
    this.#lines = text.split('\n');
    this.#lines.forEach((line, lineIndex) => {
      countWork(STEPS_PER_LINE);
      const [start, name, keyword, metricName, content] = LINE_START.exec(line) ?? [];
      if (keyword) (keyword === 'HELP' ? this.help : this.types).set(metricName!, unescape(content!));
      if (name) getOrCreate(this.#linesByName, name, () => []).push(lineIndex);
      // An unrecognised line is included, so that selecting every metric reports it.
      if (name ?? start === undefined) this.#sampleLines.push(lineIndex);
    });
  }

  select({ name, accepts }: MetricPattern): Metric[] {
    const lineIndexes = name === undefined ? this.#sampleLines : (this.#linesByName.get(name) ?? []);
    countWork(lineIndexes.length);
    return lineIndexes.map((lineIndex) => (this.#metrics[lineIndex] ??= this.#parseLine(lineIndex))).filter(accepts);
  }

  #parseLine(lineIndex: number): Metric {
    const line = this.#lines[lineIndex]!.trimStart();
    countWork(STEPS_PER_LINE + line.length);
    const [, braces = '', value] = SAMPLE.exec(line) ?? [];
    const labels = parseLabels(braces);
    if (value === undefined || !labels?.every(({ operator }) => operator === '=')) {
      throw new MalformedDocument(`line ${lineIndex + 1} is not a metric of Prometheus: ${quote(line)}`);
    }
    return {
      name: LINE_START.exec(line)![1]!,
      labels: new Map(labels.map((label) => [label.name, label.value])),
      value,
      line,
    };
  }
}
