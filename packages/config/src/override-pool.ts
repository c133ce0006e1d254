import { getOrCreate } from '@tocsin/utils';
import { LRUCache } from 'lru-cache';

/** The settings in which a row differs from the row that it inherits from. */
export type Overrides = Readonly<Record<string, unknown>>;

/** The total length of the remembered overrides, as JSON. */
const MAX_POOL_CHARACTERS = 4_000_000;

/**
 * Lets rows with equal overrides share them. Discovery creates the same items and triggers on every host that has an
 * `eth0` or a `/var`, and with one definition for all of them, whatever is derived from a definition is shared too.
 */
export class OverridePool {
  readonly #byContent = new LRUCache<string, Overrides>({
    maxSize: MAX_POOL_CHARACTERS,
    sizeCalculation: (_, json) => json.length,
  });
  readonly #definitions = new WeakMap<object, WeakMap<Overrides, object>>();

  /** Returns an earlier object with the same content, if the pool still has one. */
  share(overrides: Overrides): Overrides {
    const json = JSON.stringify(overrides);
    const known = this.#byContent.get(json);
    if (!known) this.#byContent.set(json, overrides);
    return known ?? overrides;
  }

  /** An object that has the overrides, and `inherited` as its prototype. */
  extend<Definition extends object>(inherited: Definition, overrides: Overrides): Definition {
    const shared = this.share(overrides);
    const children = getOrCreate(this.#definitions, inherited, () => new WeakMap<Overrides, object>());
    return getOrCreate(children, shared, () => Object.assign(Object.create(inherited) as object, shared)) as Definition;
  }
}
