import { catchRegexError, regex } from '@tocsin/regex';
import { macroIdentity, parseUserMacro, type UserMacro } from './user-macro.ts';

export interface MacroDefinition {
  readonly macro: string;
  readonly value: string;
  readonly secret: boolean;
}

/** The macros of one host, one template or the whole installation. */
export class MacroLevel {
  readonly secrets: readonly string[];
  readonly #exact = new Map<string, MacroDefinition>();
  readonly #patterns: { name: string; pattern: string; definition: MacroDefinition }[] = [];

  constructor(definitions: readonly MacroDefinition[]) {
    this.secrets = definitions.filter(({ secret, value }) => secret && value !== '').map(({ value }) => value);
    for (const definition of definitions.toSorted((a, b) => (a.macro < b.macro ? -1 : 1))) {
      const macro = parseUserMacro(definition.macro)!;
      if (macro.isRegex) this.#patterns.push({ name: macro.name, pattern: macro.context!, definition });
      else this.#exact.set(macroIdentity(macro), definition);
    }
  }

  find(macro: UserMacro): MacroDefinition | undefined {
    const exact = this.#exact.get(macroIdentity(macro));
    const { name, context } = macro;
    if (exact || context === undefined) return exact;
    return this.#patterns.find(
      (candidate) => candidate.name === name && catchRegexError(() => regex(candidate.pattern).test(context)) === true,
    )?.definition;
  }
}

/** The user macros visible to a host, nearest level first. */
export class MacroScope {
  constructor(private readonly levels: readonly MacroLevel[]) {}

  /** The values of all secret macros, longest first. */
  get secrets(): string[] {
    return this.levels.flatMap((level) => level.secrets).sort((a, b) => b.length - a.length);
  }

  /** A macro with a matching context, at any level, takes precedence over one without a context. */
  resolve(macro: UserMacro): MacroDefinition | undefined {
    for (const level of this.levels) {
      const found = level.find(macro);
      if (found) return found;
    }
    return macro.context === undefined ? undefined : this.resolve({ name: macro.name, isRegex: false });
  }
}
