/** A string in localStorage that components can subscribe to, also across tabs. An empty string means "not set". */
export class StoredValue {
  readonly #listeners = new Set<() => void>();

  constructor(private readonly key: string) {
    addEventListener('storage', (event) => {
      if (event.key === key) this.#notify();
    });
  }

  readonly get = (): string => localStorage.getItem(this.key) ?? '';

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  set(value: string): void {
    localStorage.setItem(this.key, value);
    this.#notify();
  }

  #notify(): void {
    for (const listener of this.#listeners) listener();
  }
}
