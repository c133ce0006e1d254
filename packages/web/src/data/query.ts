import { useEffect, useRef, useState } from 'react';
import { sessionToken } from './api.ts';
import { changes, lookForChanges } from './changes.ts';

export interface Query<T> {
  /** It stays while a newer one is on its way. */
  readonly data?: T;
  readonly error?: string;
}

/** When to read again: on a kind of change, every so many seconds, or not at all. */
export type Freshness = 'configuration' | 'events' | number | 'once';

/** Runs `read` whenever `key` differs. A refresh waits for the one before it, so a busy server is not flooded. */
export function useQuery<T>(read: () => Promise<T>, key: unknown, freshness: Freshness = 'configuration'): Query<T> {
  const [query, setQuery] = useState<Query<T>>({});
  const latest = useRef(read);
  latest.current = read;

  useEffect(() => {
    let [isWanted, isReading, isStale] = [true, false, false];
    async function refresh(): Promise<void> {
      isStale = true;
      if (isReading) return;
      for (isReading = true; isStale && isWanted;) {
        isStale = false;
        const next = await latest.current().then(
          (data): Query<T> => ({ data }),
          (error: Error): Query<T> => ({ error: error.message }),
        );
        if (isWanted) setQuery((before) => ({ data: before.data, ...next }));
      }
      isReading = false;
    }
    void refresh();
    const stop = watch(freshness, () => void refresh());
    return () => ((isWanted = false), stop());
  }, [JSON.stringify(key), freshness]);
  return query;
}

function watch(freshness: Freshness, refresh: () => void): () => void {
  if (freshness === 'once') return () => {};
  if (typeof freshness === 'number') {
    const timer = setInterval(() => document.hidden || refresh(), freshness * 1000);
    return () => clearInterval(timer);
  }
  const signal = changes[freshness];
  let seen = signal.get();
  return signal.subscribe(() => seen !== (seen = signal.get()) && refresh());
}

export interface Task<T> extends Query<T> {
  readonly isBusy: boolean;
  readonly run: (work: () => Promise<T>) => void;
}

/** Something that a person starts. What it has changed shows at once. */
export function useTask<T = unknown>(): Task<T> {
  const [state, setState] = useState<Query<T> & { isBusy: boolean }>({ isBusy: false });
  function run(work: () => Promise<T>): void {
    setState({ isBusy: true });
    work().then(
      (data) => {
        setState({ data, isBusy: false });
        if (sessionToken.get() !== '') void lookForChanges();
      },
      (error: Error) => setState({ error: error.message, isBusy: false }),
    );
  }
  return { ...state, run };
}
