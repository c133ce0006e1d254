import type { Resolvers } from '@tocsin/macros';
import { getOrCreate } from '@tocsin/utils';

type MacroLookup = (resolvers: Resolvers) => string | undefined;

const MAX_VARIANTS = 1000;

/**
 * Caches a result derived from a definition and its macros. Hosts with the same macro values share one result, so ten
 * thousand hosts of one template need one object.
 */
export class MacroMemo<Definition extends object, Result> {
  readonly #cache = new WeakMap<Definition, { lookups: MacroLookup[]; variants: Map<string, Result> }>();

  /** `derive` must look up the same macros whatever their values are. */
  constructor(private readonly derive: (definition: Definition, resolvers: Resolvers) => Result) {}

  of(definition: Definition, resolvers: Resolvers): Result {
    const { lookups, variants } = getOrCreate(this.#cache, definition, () => this.#recordLookups(definition));
    const macroValues = lookups.length === 0 ? '' : JSON.stringify(lookups.map((lookup) => lookup(resolvers)));
    if (variants.size >= MAX_VARIANTS) variants.clear();
    return getOrCreate(variants, macroValues, () => this.derive(definition, resolvers));
  }

  #recordLookups(definition: Definition): { lookups: MacroLookup[]; variants: Map<string, Result> } {
    const lookups: MacroLookup[] = [];
    this.derive(definition, {
      user(macro, written) {
        lookups.push(({ user }) => user?.(macro, written));
        return undefined;
      },
      builtIn(macro) {
        lookups.push(({ builtIn }) => builtIn?.(macro));
        return undefined;
      },
    });
    return { lookups, variants: new Map() };
  }
}
