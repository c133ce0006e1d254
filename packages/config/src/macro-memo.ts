import type { Resolvers } from '@tocsin/macros';
import { ensure } from '@tocsin/utils';

type MacroLookup = (resolvers: Resolvers) => string | undefined;

const MAX_VARIANTS = 1000;

/**
 * Something made from a definition and the macros in it. It is made once for all hosts on which those macros
 * have the same values, so ten thousand hosts of one template share one object.
 */
export class MacroMemo<Definition extends object, Result> {
  readonly #known = new WeakMap<Definition, { questions: MacroLookup[]; variants: Map<string, Result> }>();

  /** `derive` must ask for the same macros whatever their values are. */
  constructor(private readonly derive: (definition: Definition, resolvers: Resolvers) => Result) {}

  of(definition: Definition, resolvers: Resolvers): Result {
    const { questions, variants } = ensure(this.#known, definition, () => this.#study(definition));
    const answers = questions.length === 0 ? '' : JSON.stringify(questions.map((ask) => ask(resolvers)));
    if (variants.size >= MAX_VARIANTS) variants.clear();
    return ensure(variants, answers, () => this.derive(definition, resolvers));
  }

  #study(definition: Definition): { questions: MacroLookup[]; variants: Map<string, Result> } {
    const questions: MacroLookup[] = [];
    this.derive(definition, {
      user: (macro, written) => void questions.push(({ user }) => user?.(macro, written)),
      builtIn: (macro) => void questions.push(({ builtIn }) => builtIn?.(macro)),
    });
    return { questions, variants: new Map() };
  }
}
