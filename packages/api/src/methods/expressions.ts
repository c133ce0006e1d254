import {
  type Access,
  bindExpressions,
  copiesOf,
  templateChainOf,
  expandZmonShorthand,
  Transaction,
  withinField,
} from '@tocsin/config';
import { prepareBacktest } from '@tocsin/engine';
import { convertAggregate, convertOldExpression, convertOldFormula, functionReference } from '@tocsin/expression';
import {
  DAY,
  entities,
  InvalidInput,
  itemKeyError,
  parseInput,
  RecoveryMode,
  schema,
  type Trigger,
} from '@tocsin/model';
import { nowSeconds } from '@tocsin/runtime';
import { z } from 'zod';
import { type ApiContext, forUsers, type Methods } from '../context.ts';
import { readParams, toReplyForm, unixTime } from '../get/options.ts';
import { runOnThread, testRegexp } from '../threads/pool.ts';

const DEFAULT_DAYS = 7;
const MAX_DAYS = 366;
const BACKTEST_SECONDS = 300;

const backtestParams = z.strictObject({
  triggerid: schema.id.optional(),
  expression: schema.text(65_535).optional(),
  recovery_expression: schema.text(65_535).optional(),
  time_from: unixTime.optional(),
  time_till: unixTime.optional(),
});

/** The trigger to backtest: an existing one, optionally with other expressions, or a new one. Nothing is saved. */
function triggerToTest(
  { config }: ApiContext,
  access: Access,
  { triggerid, ...input }: z.infer<typeof backtestParams>,
): Trigger {
  return Transaction.dryRun(
    config,
    0,
    (transaction) => {
      const existing = triggerid === undefined ? undefined : transaction.require('trigger', triggerid);
      if (existing && input.expression === undefined) return existing;
      if (input.expression === undefined) throw new InvalidInput('one of expression, zmon and triggerid is required');
      const [expression, recovery] = (['expression', 'recovery_expression'] as const).map((field) =>
        withinField(field, () => convertOldExpression(input[field] ?? '')),
      );
      const written = {
        expression: expression!,
        recovery_expression: recovery!,
        recovery_mode: recovery ? RecoveryMode.recoveryExpression : RecoveryMode.expression,
      };
      // With the trigger's id, ZMON's entity functions read every host that has it from the same template.
      const { trigger: triggers } = transaction.tables;
      const origin = templateChainOf(triggers, existing?.id ?? 0).at(-1)!;
      const readsCopies = existing && copiesOf(triggers, origin).every((id) => transaction.canRead('trigger', id));
      return {
        ...entities.trigger.complete({
          description: '',
          ...existing,
          ...written,
          ...bindExpressions(transaction, written),
        }),
        id: readsCopies ? existing.id : 0,
      };
    },
    access,
  ).result;
}

/** Methods that help to write expressions. Zabbix does not have them. */
export function expressionMethods(context: ApiContext): Methods {
  const { config } = context;
  return {
    'trigger.backtest': forUsers(async (params, { access, work, storage }) => {
      const input = parseInput(backtestParams, expandZmonShorthand(readParams(params).params));
      // A backtest keeps a day of values in memory.
      await work.admitAsLarge();
      const trigger = triggerToTest(context, access, input);
      const till = Math.min(input.time_till ?? Infinity, nowSeconds());
      const from = input.time_from ?? till - DEFAULT_DAYS * DAY;
      if (from > till || till - from > MAX_DAYS * DAY)
        throw new InvalidInput(`must be before time_till, by at most ${MAX_DAYS} days`, ['time_from']);
      const run = prepareBacktest(config, storage, trigger, from, till);
      const { problems, ...rest } = await runOnThread(work, run, BACKTEST_SECONDS);
      const problemObjects = problems.map(({ clock, ns, r_clock, evidence }) => ({
        clock,
        ns,
        r_clock,
        functions: evidence?.functions ?? [],
        captures: evidence?.captures.map(([name, value]) => ({ name, value })) ?? [],
      }));
      return toReplyForm({
        time_from: from,
        time_till: till,
        itemids: trigger.items,
        ...rest,
        problems: problemObjects,
      });
    }),

    'expression.convert': forUsers((params) => {
      const { expression, formula } = parseInput(
        z.strictObject({ expression: schema.text(65_535).optional(), formula: schema.text(65_535).optional() }),
        params,
      );
      return {
        expression: expression && withinField('expression', () => convertOldExpression(expression)),
        formula:
          formula &&
          withinField(
            'formula',
            () =>
              (formula.startsWith('grp') && !itemKeyError(formula) && convertAggregate(formula)) ||
              convertOldFormula(formula),
          ),
      };
    }),
    'expression.functions': forUsers(() => functionReference()),
    'regexp.test': forUsers((params, { work }) => testRegexp(work, readParams(params).params)),
  };
}
