import { QueryClientProvider, useQuery } from '@tanstack/react-query';
import { type ReactNode, useSyncExternalStore } from 'react';
import { type AroundNavHandler, Router } from 'wouter';
import { ErrorMessage } from '../components/page.tsx';
import { sessionToken } from '../data/api.ts';
import { useLiveRefresh } from '../data/changes.ts';
import { queryClient } from '../data/query-client.ts';
import { readSession, SessionContext } from '../data/session.ts';
import { SignInPage } from '../pages/sign-in/sign-in-page.tsx';
import { Shell } from './shell.tsx';

const SESSION_RETRY_MS = 1000;

/** A new page starts at its top. A change of filters keeps the scroll position. */
const navigateAndScroll: AroundNavHandler = (navigate, to, options) => {
  const previousPath = location.pathname;
  navigate(to, options);
  if (location.pathname !== previousPath) scrollTo(0, 0);
};

export function App(): ReactNode {
  const token = useSyncExternalStore(sessionToken.subscribe, sessionToken.get);
  return (
    <QueryClientProvider client={queryClient}>
      <Router aroundNav={navigateAndScroll}>
        {token === '' ? <SignInPage /> : <SignedIn key={token} token={token} />}
      </Router>
    </QueryClientProvider>
  );
}

function SignedIn({ token }: { token: string }): ReactNode {
  const changes = useLiveRefresh();
  const session = useQuery({
    queryKey: ['session', token],
    queryFn: () => readSession(token),
    refetchInterval: ({ state }) => (state.data ? false : SESSION_RETRY_MS),
  });
  // Pages load only after the first poll for changes, or a change between the two would be missed.
  if (!session.data || !changes.isFetched) return <ErrorMessage error={session.error} />;
  return (
    <SessionContext value={session.data}>
      <Shell refreshError={changes.error} />
    </SessionContext>
  );
}
