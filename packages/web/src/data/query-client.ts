import { keepPreviousData, MutationCache, QueryClient } from '@tanstack/react-query';
import { CHANGES_KEY } from './changes.ts';

export const queryClient: QueryClient = new QueryClient({
  defaultOptions: {
    queries: {
      // Only what is on screen is cached, so a form never opens with outdated values.
      gcTime: 0,
      // A list stays on screen while its new filter or period loads.
      placeholderData: keepPreviousData,
      // Errors show at once. Refreshing is up to `useLiveRefresh` and each query's `refetchInterval`.
      retry: false,
      refetchOnWindowFocus: false,
      // The server may be reachable although the browser considers itself offline.
      networkMode: 'always',
    },
    mutations: { gcTime: 0, networkMode: 'always' },
  },
  mutationCache: new MutationCache({
    onSuccess() {
      // A user's own change shows without waiting for the next poll.
      void queryClient.invalidateQueries({ queryKey: CHANGES_KEY });
    },
  }),
});
