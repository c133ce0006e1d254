import { Exposition, parseMetricPattern, parseMetricValue, ResultSize } from '@tocsin/formats';
import { sum } from '@tocsin/utils';
import { memoizeParser } from '../parse-cache.ts';
import { Failure, handOn, type StepKind, textStep } from '../step.ts';

const expositionOf = memoizeParser((text) => new Exposition(text));
const MALFORMED = new Failure('the pattern must be like name{label="value"}, with an optional == number');

const total = (numbers: readonly number[]): number => sum(numbers, (number) => number);

const AGGREGATES = new Map<string, (numbers: readonly number[]) => number>([
  ['count', (numbers) => numbers.length],
  ['sum', total],
  ['avg', (numbers) => total(numbers) / numbers.length],
  ['min', (numbers) => numbers.reduce((a, b) => Math.min(a, b))],
  ['max', (numbers) => numbers.reduce((a, b) => Math.max(a, b))],
]);

/** Only finite numbers are values. The others become strings, which a numeric item refuses. */
function spellInfinity(number: number): number | string {
  if (Number.isFinite(number)) return number;
  if (Number.isNaN(number)) return '-NAN';
  return number > 0 ? 'INF' : '-INF';
}

export const prometheusPattern: StepKind = {
  label: 'Prometheus pattern',
  compile({ params, valueType }) {
    const [text = '', second = '', third] = params.split('\n');
    // Before Zabbix 6.0 there was only a label, or none.
    const [output, name] =
      third === undefined && second !== 'value' ? [second ? 'label' : 'value', second] : [second, third ?? ''];
    const pattern = text === '' ? undefined : parseMetricPattern(text);
    const aggregate = output === 'function' && AGGREGATES.get(name);
    if (!pattern) return MALFORMED;
    if (!aggregate && output !== 'value' && (output !== 'label' || name === '')) {
      return new Failure(
        `the output must be "value", "label" with a name, or "function" with one of ${[...AGGREGATES.keys()].join(', ')}`,
      );
    }
    const noMatch = new Failure(`no metric matches ${text}`);
    return textStep((exposition) => {
      const metrics = expositionOf(exposition).select(pattern);
      if (aggregate) {
        const numbers = metrics.map(({ value }) => parseMetricValue(value)).filter((number) => !Number.isNaN(number));
        return numbers.length === 0 && name !== 'count'
          ? noMatch
          : handOn(valueType, spellInfinity(aggregate(numbers)));
      }
      if (metrics.length !== 1)
        return metrics.length === 0
          ? noMatch
          : new Failure(`${metrics.length} metrics match ${text}, but exactly one must match`);
      return output === 'value'
        ? metrics[0]!.value
        : (metrics[0]!.labels.get(name) ?? new Failure(`the metric has no label "${name}"`));
    });
  },
};

export const prometheusToJson: StepKind = {
  label: 'Prometheus to JSON',
  compile({ params }) {
    const pattern = parseMetricPattern(params);
    if (!pattern) return MALFORMED;
    return textStep((text) => {
      const exposition = expositionOf(text);
      const metrics = exposition.select(pattern).map(({ name, value, line, labels }) => ({
        name,
        value,
        line_raw: line,
        labels: labels.size > 0 ? Object.fromEntries(labels) : undefined,
        type: exposition.types.get(name) ?? 'untyped',
        help: exposition.help.get(name),
      }));
      const size = new ResultSize();
      return `[${metrics.map((metric) => size.of(JSON.stringify(metric))).join()}]`;
    });
  },
};
