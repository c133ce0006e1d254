import { groupBy } from '@tocsin/utils';
import { Component, type ReactNode, useEffect, useState } from 'react';
import { call, sessionToken } from '../data/api.ts';
import { changes, followChanges } from '../data/changes.ts';
import { useQuery } from '../data/query.ts';
import { readSession, SessionContext, useSession } from '../data/session.ts';
import { useSignal } from '../data/signal.ts';
import { Empty, Failure, Page } from '../parts/page.tsx';
import { Link, useAddress } from '../parts/router.tsx';
import { placesFor } from './places.tsx';
import { SearchBox } from './search-box.tsx';
import { Brand, SignIn } from './sign-in.tsx';
import { shownTheme, switchTheme } from './theme.ts';

export function App(): ReactNode {
  const token = useSignal(sessionToken);
  return token === '' ? <SignIn /> : <SignedIn key={token} token={token} />;
}

function SignedIn({ token }: { token: string }): ReactNode {
  useEffect(followChanges, []);
  const trouble = useSignal(changes.trouble);
  const { data: session, error } = useQuery(() => readSession(token), [token, trouble === ''], 'once');
  return session ? (
    <SessionContext value={session}>
      <Shell trouble={trouble} />
    </SessionContext>
  ) : (
    <Failure error={error} />
  );
}

function Shell({ trouble }: { trouble: string }): ReactNode {
  const [session, theme, [isMenuOpen, setMenuOpen]] = [useSession(), useSignal(shownTheme), useState(false)];
  const path = useAddress().pathname.replace(/\/$/, '') || '/problems';
  const places = placesFor(session);
  const place = places.find((each) => path === each.path || path.startsWith(`${each.path}/`));
  const id = path.slice((place?.path.length ?? 0) + 1);
  const sections = groupBy(
    places.filter(({ section }) => section !== ''),
    ({ section }) => section,
  );
  const signOut = (): void =>
    void call('user.logout')
      .catch(() => {})
      .then(() => sessionToken.set(''));
  useEffect(() => setMenuOpen(false), [path]);
  const account = (
    <div className="account">
      <Link className="button quiet" to={`/config/profile/${session.userid}`}>
        {session.username}
      </Link>
      <button className="quiet" onClick={switchTheme}>
        {theme === 'dark' ? 'Light' : 'Dark'} theme
      </button>
      <button className="quiet" onClick={signOut}>
        Sign out
      </button>
    </div>
  );
  return (
    <div className="shell">
      <a className="skip" href="#main">
        Skip to the content
      </a>
      <header className="top">
        <button className="menu" aria-expanded={isMenuOpen} aria-label="Menu" onClick={() => setMenuOpen(!isMenuOpen)}>
          ☰
        </button>
        <Link to="/problems" aria-label="Tocsin">
          <Brand />
        </Link>
        <SearchBox />
        {account}
      </header>
      <nav className={isMenuOpen ? 'side open' : 'side'} aria-label="Pages">
        {Array.from(sections, ([section, some]) => (
          <div key={section} role="group" aria-label={section}>
            <small>{section}</small>
            {some.map((each) => (
              <Link key={each.path} to={each.path} aria-current={each === place ? 'page' : undefined}>
                {each.title}
              </Link>
            ))}
          </div>
        ))}
        {account}
      </nav>
      <main id="main" tabIndex={-1}>
        <Failure error={trouble && `What you see may be out of date. ${trouble}`} />
        <Guard key={path}>
          {(id === '' ? place?.list() : place?.one?.(id)) ?? (
            <Page title="Not found">
              <Empty>
                There is no such page, or you lack the right to it. Go to the <Link to="/problems">problems</Link>.
              </Empty>
            </Page>
          )}
        </Guard>
      </main>
    </div>
  );
}

/** A page that breaks must not take the menu along. */
class Guard extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError = (error: Error): object => ({ error });

  override render(): ReactNode {
    return this.state.error ? (
      <Failure error={`This page cannot be shown: ${this.state.error.message}`} />
    ) : (
      this.props.children
    );
  }
}
