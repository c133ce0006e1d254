import type { ConfigStore, Numbered } from '@tocsin/config';
import type { Operand, Place } from '@tocsin/expression';
import { MAX_NS } from '@tocsin/model';
import type { Watermark } from '../messages.ts';
import { itemsOfCalls, openMacros, vocabularyOf } from '../plans/expression-plans.ts';
import { compileFormula } from '../thread/compiled.ts';
import { EvaluationContext } from '../thread/evaluation-context.ts';
import { type FormulaResult, formulaResult } from '../thread/formula.ts';
import { visitor } from '../thread/partition-registry.ts';
import { noFigures } from '../thread/thread-api.ts';
import { ValueCache } from '../thread/value-cache.ts';
import { ForeachResolver } from './foreach-resolver.ts';
import type { HistoryReader } from './history-reader.ts';
import { Loader } from './loader.ts';

/** Evaluates an expression from what is stored, away from any partition: a far-reaching formula, or a macro in a message. */
export class AdHocEvaluator {
  readonly #loader: Loader;
  readonly #since: number;

  constructor(
    past: HistoryReader,
    private readonly config: ConfigStore,
    private readonly isSupported: (itemid: number) => boolean,
    private readonly now = (): number => Date.now() / 1000,
  ) {
    this.#since = now();
    this.#loader = new Loader(past, config, {
      surveyor: new ForeachResolver(past, config, isSupported, now),
      until: now,
    });
  }

  async evaluate(text: string, of: Place['of'], numbered: Numbered): Promise<Operand> {
    const [{ config }, { hostids }] = [this, numbered];
    const evaluate = compileFormula({
      text,
      of,
      ...vocabularyOf([text], openMacros(config, hostids)),
      globals: [...config.globalExpressions],
    });
    const items = itemsOfCalls(config, text, numbered).map((each) =>
      Object.assign(visitor(each), { supported: this.isSupported(each.itemid) }),
    );
    const viewpoint = new EvaluationContext(new ValueCache(Infinity, noFigures()), noFigures(), this.#since);
    const now = (viewpoint.now = this.now());
    viewpoint.horizon = caughtUp(
      now,
      items.map(({ host }) => host.source),
    );
    for (;;) {
      viewpoint.look(
        { items, origin: hostids[0]!, hasProblem: false, latestClock: 0, latestNs: 0 },
        undefined,
        Math.floor(now),
        MAX_NS,
      );
      const result = evaluate(viewpoint);
      if (!viewpoint.hasMissed) return result;
      viewpoint.fill(await this.#loader.load(viewpoint.misses.take()));
    }
  }

  /** The value of a calculated item, as a collector would report it. */
  async calculate(itemid: number): Promise<FormulaResult> {
    const { params, hostid } = this.config.tables.item.get(itemid);
    return formulaResult(await this.evaluate(params, 'formula', { hostids: [hostid] }));
  }
}

/** The horizon where nothing is still on its way. */
export function caughtUp(now: number, sources: readonly string[]): Watermark {
  return {
    caughtUpAt: now,
    listeningSince: 0,
    collectors: new Map(sources.map((source) => [source, { since: 0, deliveredThrough: now }])),
  };
}
