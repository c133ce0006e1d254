import type { ConfigStore, IndexedMacroIds } from '@tocsin/config';
import { EvaluationError, type ExpressionUsage, type Operand } from '@tocsin/expression';
import { MAX_NS } from '@tocsin/model';
import { TimeSlices } from '@tocsin/runtime';
import { clearWorkLimit, Interrupted, limitWork } from '@tocsin/utils';
import { emptyThreadMetrics } from '../messages.ts';
import { bindingsOfMacros, itemsOfCalls, nonSecretMacros } from '../plans/expression-plans.ts';
import { compileFormula } from '../thread/compiled.ts';
import { EvaluationContext } from '../thread/evaluation-context.ts';
import { MAX_ATTEMPTS, MAX_STEPS } from '../thread/evaluator.ts';
import { type FormulaResult, toFormulaResult } from '../thread/formula.ts';
import { historyOnlyItem } from '../thread/state.ts';
import { ValueCache } from '../thread/value-cache.ts';
import { caughtUpWatermark } from './caught-up-watermark.ts';
import { ForeachResolver } from './foreach-resolver.ts';
import type { HistoryReader } from './history-reader.ts';
import { Loader } from './loader.ts';

/**
 * Evaluates an expression against stored history, outside any partition. Servers use this for calculated items that
 * read other hosts, and for expression macros in messages.
 */
export class AdHocEvaluator {
  readonly #loader: Loader;
  readonly #since: number;

  constructor(
    reader: HistoryReader,
    private readonly config: ConfigStore,
    private readonly isSupported: (itemid: number) => boolean,
    private readonly now = (): number => Date.now() / 1000,
  ) {
    this.#since = now();
    this.#loader = new Loader(reader, config, {
      foreachResolver: new ForeachResolver(reader, config, isSupported, now),
      until: now,
    });
  }

  async evaluate(text: string, of: ExpressionUsage['of'], numbered: IndexedMacroIds): Promise<Operand> {
    const { config } = this;
    const { hostids } = numbered;
    const evaluate = compileFormula({
      text,
      of,
      ...bindingsOfMacros([text], nonSecretMacros(config, hostids)),
      globals: [...config.globalExpressions],
    });
    const items = itemsOfCalls(config, text, numbered).map((item) =>
      Object.assign(historyOnlyItem(item), { supported: this.isSupported(item.itemid) }),
    );
    const context = new EvaluationContext(
      new ValueCache(Infinity, emptyThreadMetrics()),
      emptyThreadMetrics(),
      this.#since,
    );
    const now = this.now();
    context.now = now;
    context.progress = caughtUpWatermark(
      now,
      items.map(({ host }) => host.source),
    );
    // Each pass records the values that it lacks. They are loaded, and the expression runs again.
    const slices = new TimeSlices();
    for (let attempts = 0; attempts < MAX_ATTEMPTS;) {
      context.setTarget(
        { items, origin: hostids[0]!, hasProblem: false, latestClock: 0, latestNs: 0 },
        undefined,
        Math.floor(now),
        MAX_NS,
      );
      const result = unlessInterrupted(() => evaluate(context));
      if (context.hasMissed) context.fill(await this.#loader.load(context.misses.take()));
      else if (result === undefined) attempts++;
      else return result;
      if (slices.isDue) await slices.pause();
    }
    return new EvaluationError('it takes too long');
  }

  /** The value of a calculated item, as a collector would report it. */
  async calculate(itemid: number): Promise<FormulaResult> {
    const { params, hostid } = this.config.tables.item.get(itemid);
    return toFormulaResult(await this.evaluate(params, 'formula', { hostids: [hostid] }));
  }
}

/** This runs on the main thread, so an evaluation gets a limited amount of work at a time. */
function unlessInterrupted(evaluate: () => Operand): Operand | undefined {
  limitWork(MAX_STEPS);
  try {
    return evaluate();
  } catch (error) {
    if (error instanceof Interrupted) return undefined;
    throw error;
  } finally {
    clearWorkLimit();
  }
}
