import { useSyncExternalStore } from 'react';

/** A value that components can follow. */
export class Signal<T> {
  readonly #listeners = new Set<() => void>();

  constructor(private value: T) {}

  readonly get = (): T => this.value;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  set(value: T): void {
    this.value = value;
    for (const listener of this.#listeners) listener();
  }
}

export function useSignal<T>(signal: Signal<T>): T {
  return useSyncExternalStore(signal.subscribe, signal.get);
}

/** One that outlasts the page. An empty text is none. */
export function remembered(name: string): Signal<string> {
  const signal = new Signal(localStorage.getItem(name) ?? '');
  signal.subscribe(() => localStorage.setItem(name, signal.get()));
  addEventListener('storage', ({ key, newValue }) => key === name && signal.set(newValue ?? ''));
  return signal;
}
