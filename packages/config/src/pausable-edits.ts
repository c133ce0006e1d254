import { within } from '@tocsin/model';
import { asPausable, type Pausable, runToEnd } from '@tocsin/runtime';

const pausableForms = new WeakMap<object, unknown>();

/**
 * Makes a plain function of an edit that may reach very many rows, such as a link of a template. Most callers simply
 * call it. A caller that can pause uses `callPausably`.
 */
export function withPausableForm<Arguments extends unknown[], T>(
  work: (...parameters: Arguments) => Pausable<T>,
): (...parameters: Arguments) => T {
  const plain = (...parameters: Arguments): T => runToEnd(work(...parameters));
  pausableForms.set(plain, work);
  return plain;
}

/** Calls any edit, in its pausable form if it has one. */
export function callPausably<Arguments extends unknown[], T>(
  edit: (...parameters: Arguments) => T,
  ...parameters: Arguments
): Pausable<T> {
  const work = pausableForms.get(edit) as ((...parameters: Arguments) => Pausable<T>) | undefined;
  return work ? work(...parameters) : asPausable(() => edit(...parameters));
}

/** Like `within`: puts `step` in front of the path of any InvalidInput. */
export function* withinPausable<T>(step: PropertyKey, work: Pausable<T>): Pausable<T> {
  try {
    return yield* work;
  } catch (error) {
    return within(step, () => {
      throw error;
    });
  }
}
