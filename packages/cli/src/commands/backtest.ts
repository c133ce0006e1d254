import { type ClientOptions, withApi } from '@tocsin/api-client';
import { type EvaluationDetails, formatTime, formatValue } from '@tocsin/model';
import { joinLines } from '../run.ts';

interface Options extends ClientOptions {
  readonly recovery?: string;
  readonly zmon?: string;
  readonly trigger?: string;
  readonly from: number;
  readonly till?: number;
}

interface Result {
  readonly values: string;
  readonly errors: readonly { clock: string; error: string }[];
  readonly problems: readonly {
    clock: string;
    r_clock: string;
    functions: EvaluationDetails['functions'];
    captures: { name: string; value: string }[];
  }[];
}

const MAX_ERRORS_LISTED = 5;

export async function backtest(expression: string | undefined, options: Options): Promise<string> {
  const { zmon: item, recovery, trigger, from, till } = options;
  const subject =
    item === undefined ? { expression, recovery_expression: recovery } : { zmon: { item, condition: expression } };
  const { values, errors, problems } = await withApi(options, (call) =>
    call<Result>('trigger.backtest', { ...subject, triggerid: trigger, time_from: from, time_till: till }),
  );
  const time = (clock: string): string => formatTime(Number(clock), '%F %T');
  return joinLines([
    ...problems.map(({ clock, r_clock: end, functions, captures }) => {
      const reasons = [
        ...functions.map((call) => `${call.function} = ${call.value || call.error}`),
        ...captures.map(({ name, value }) => `${name} = ${value}`),
      ];
      const duration = end === '0' ? 'still open' : formatValue(Number(end) - Number(clock), 's');
      return `${time(clock)}  ${duration.padEnd(12)}  ${reasons.join(', ')}`;
    }),
    ...errors.slice(0, MAX_ERRORS_LISTED).map(({ clock, error }) => `${time(clock)}  unknown: ${error}`),
    `${problems.length} ${problems.length === 1 ? 'problem' : 'problems'} from ${values} values since ${time(String(from))}.`,
  ]);
}
