import { quote } from '@tocsin/model';
import { regex } from '@tocsin/regex';
import { ensure } from '@tocsin/utils';
import { MalformedDocument } from './errors.ts';

export interface Metric {
  readonly name: string;
  readonly labels: ReadonlyMap<string, string>;
  /** As it is written. */
  readonly value: string;
  readonly line: string;
}

const NAME = String.raw`[a-zA-Z_:][\w:]*`;
const STRING = String.raw`"((?:[^"\\]|\\.)*)"`;
const NUMBER = String.raw`[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[iI]nf|[nN]a[nN])`;
const BRACES = String.raw`(?:\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)\}[ \t]*)?`;
const LINE_START = new RegExp(String.raw`^[ \t]*(?:(${NAME})|#[ \t]*(HELP|TYPE)[ \t]+(${NAME})[ \t]*(.*)|#|\r?$)`);
const SAMPLE = new RegExp(String.raw`^[ \t]*${NAME}(?![\w:])[ \t]*${BRACES}(${NUMBER})(?:[ \t].*)?$`);
const PATTERN = new RegExp(String.raw`^(${NAME})? *${BRACES}(?:== *(${NUMBER}))?$`);
const LABEL = new RegExp(String.raw`[ \t]*([a-zA-Z_]\w*)[ \t]*(=~|!~|!=|=)[ \t]*${STRING}[ \t]*(?:,[ \t]*|$)`, 'y');

const unescaped = (text: string): string =>
  text.replace(/\\(["\\n])/g, (_, letter: string) => (letter === 'n' ? '\n' : letter));

export const metricNumber = (text: string): number => Number(text.replace(/inf/i, 'Infinity'));

/** Undefined if the text is no list of labels. */
function labelsIn(text: string): { name: string; operator: string; value: string }[] | undefined {
  const labels = [];
  for (LABEL.lastIndex = 0; LABEL.lastIndex < text.length && text.trim() !== '';) {
    const found = LABEL.exec(text);
    if (!found) return undefined;
    labels.push({ name: found[1]!, operator: found[2]!, value: unescaped(found[3]!) });
  }
  return labels;
}

/** Which metrics are wanted, as in `name{label=~"pattern"} == 1`. Each part is optional. */
export interface MetricPattern {
  readonly name: string | undefined;
  readonly accepts: (metric: Metric) => boolean;
}

/** Undefined if it is malformed. */
export function parseMetricPattern(text: string): MetricPattern | undefined {
  const [whole, name, braces, value] = PATTERN.exec(text.trim()) ?? [];
  const conditions = labelsIn(braces ?? '');
  if (whole === undefined || !conditions || (value !== undefined && (name ?? braces) === undefined)) return undefined;
  const tests = conditions.map(({ name: label, operator, value: wanted }) => {
    const pattern = operator.endsWith('~') ? regex(wanted) : undefined;
    return (metric: Metric): boolean => {
      const actual = label === '__name__' ? metric.name : metric.labels.get(label);
      return actual !== undefined && (pattern ? pattern.test(actual) : actual === wanted) !== operator.startsWith('!');
    };
  });
  if (value !== undefined) tests.push((metric) => Object.is(metricNumber(metric.value), metricNumber(value)));
  return { name, accepts: (metric) => tests.every((test) => test(metric)) };
}

/** A text in Prometheus's format. A line is read whole only when its metric is asked for. */
export class Exposition {
  readonly help = new Map<string, string>();
  readonly types = new Map<string, string>();
  readonly #lines: string[];
  readonly #metrics: (Metric | undefined)[] = [];
  readonly #places = new Map<string, number[]>();
  readonly #allPlaces: number[] = [];

  constructor(text: string) {
    this.#lines = text.split('\n');
    this.#lines.forEach((line, place) => {
      const [start, name, hint, subject, remark] = LINE_START.exec(line) ?? [];
      if (hint) (hint === 'HELP' ? this.help : this.types).set(subject!, unescaped(remark!));
      if (name) ensure(this.#places, name, () => []).push(place);
      if (name ?? start === undefined) this.#allPlaces.push(place);
    });
  }

  select({ name, accepts }: MetricPattern): Metric[] {
    const places = name === undefined ? this.#allPlaces : (this.#places.get(name) ?? []);
    return places.map((place) => (this.#metrics[place] ??= this.#read(place))).filter(accepts);
  }

  #read(place: number): Metric {
    const line = this.#lines[place]!.trimStart();
    const [, braces = '', value] = SAMPLE.exec(line) ?? [];
    const labels = labelsIn(braces);
    if (value === undefined || !labels?.every(({ operator }) => operator === '=')) {
      throw new MalformedDocument(`line ${place + 1} is not a metric of Prometheus: ${quote(line)}`);
    }
    return {
      name: LINE_START.exec(line)![1]!,
      labels: new Map(labels.map((label) => [label.name, label.value])),
      value,
      line,
    };
  }
}
