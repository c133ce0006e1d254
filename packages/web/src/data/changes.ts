import { type QueryClient, useQuery, type UseQueryResult } from '@tanstack/react-query';
import { call } from './api.ts';

/** The reply of `apiinfo.changes`. Each counter rises when something of its kind changes on the server. */
type ChangeCounters = Readonly<Record<'configuration' | 'events', number>>;

export const CHANGES_KEY = ['changes'];

const POLL_MS = 1000;

/**
 * Polls the server for changes, and refetches the queries whose key starts with 'configuration' or 'events'.
 * A change of the configuration refetches both kinds. While the result has an error, the page may be out of date.
 */
export function useLiveRefresh(): UseQueryResult<ChangeCounters> {
  return useQuery({
    queryKey: CHANGES_KEY,
    refetchInterval: POLL_MS,
    async queryFn({ client }) {
      const counters = await call<ChangeCounters>('apiinfo.changes');
      const previous = client.getQueryData<ChangeCounters>(CHANGES_KEY) ?? counters;
      const hasNewConfiguration = counters.configuration !== previous.configuration;
      if (hasNewConfiguration) refetch(client, 'configuration');
      if (hasNewConfiguration || counters.events !== previous.events) refetch(client, 'events');
      return counters;
    },
  });
}

/**
 * A running fetch may have missed the change, so a new one follows it. Cancelling it instead would flood a busy
 * server with requests whose replies are never shown.
 */
function refetch(client: QueryClient, kind: keyof ChangeCounters): void {
  for (const { queryKey, promise } of client.getQueryCache().findAll({ queryKey: [kind] })) {
    void Promise.resolve(promise)
      .catch(() => {}) // The query's own component shows the error.
      .then(() => client.invalidateQueries({ queryKey, exact: true }, { cancelRefetch: false }));
  }
}
